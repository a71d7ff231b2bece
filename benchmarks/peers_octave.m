% Times MATPOWER for peers.py. Arguments: MATPOWER's folder, a case to warm up on, and the case to time.
given = argv();
for folder = {'lib', 'mips/lib', 'mp-opt-model/lib', 'mptest/lib'}
  addpath(fullfile(given{1}, folder{1}));
end
options = mpoption('verbose', 0, 'out.all', 0);
runopf(loadcase(given{2}), options);

started = tic;
cpu = cputime;
network = loadcase(given{3});
read = toc(started);
result = runopf(network, options);
seconds = toc(started);
printf('{"solved": %d, "cost": %.12g, "seconds": %g, "cpu_seconds": %g, "phases": {"read": %g, "solve": %g}}\n', ...
       result.success, merge(isfinite(result.f), result.f, 0), seconds, cputime - cpu, read, seconds - read);
