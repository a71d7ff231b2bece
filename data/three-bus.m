function mpc = three_bus
% Two units feed one load: the network of Germond and Puttgen (1975), section 5.6, with made-up data.
% As in the paper, the voltage of bus 1 is given, P and Q of the second unit are the controls
% (so bus 2 is a PQ bus), and no limit binds.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.05	0	220	1	1.05	1.05;
	2	1	0	0	0	0	1	1	0	220	1	1.15	0.85;
	3	1	240	80	0	0	1	1	0	220	1	1.15	0.85;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	180	0	200	-200	1.05	100	1	300	0;
	2	60	20	200	-200	1	100	1	300	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	3	0.02	0.08	0.04	0	0	0	0	0	1	-360	360;
	2	3	0.03	0.1	0.05	0	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.02	18	150;
	2	0	0	3	0.025	17	120;
];
