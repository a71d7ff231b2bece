% Times MATPOWER for power_flow.py.
% Arguments: MATPOWER's folder, runpf or rundcopf, the number of runs, a case to warm up on, and the case to time.
given = argv();
for folder = {'lib', 'mips/lib', 'mp-opt-model/lib', 'mptest/lib'}
  addpath(fullfile(given{1}, folder{1}));
end
options = mpoption('verbose', 0, 'out.all', 0);
feval(given{2}, loadcase(given{4}), options);

seconds = Inf;
for attempt = 1:str2double(given{3})
  % Octave keeps a file that it has parsed, so that a second run would not read it.
  [~, name] = fileparts(given{5});
  clear(name);
  started = tic;
  result = feval(given{2}, loadcase(given{5}), options);
  seconds = min(seconds, toc(started));
end
if strcmp(given{2}, 'runpf')
  answer = sum(result.branch(:, 14) + result.branch(:, 16));
else
  answer = result.f;
end
printf('{"solved": %d, "figure": %.12g, "seconds": %g}\n', result.success, merge(isfinite(answer), answer, 0), seconds);
