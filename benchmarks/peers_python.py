"""Times PYPOWER or Egret for peers.py, in the peer's own environment. Arguments: peer, case to warm up on, case."""

import json
import os
import sys
import time


def pypower(path, lap):
    import numpy as np
    from matpowercaseframes import CaseFrames
    from pypower.api import ppoption, runopf

    tables = CaseFrames(path)  # PYPOWER reads no .m file itself
    case = {name: getattr(tables, name).to_numpy(float) for name in ("bus", "gen", "branch", "gencost")}
    # It takes a generator table of fewer than 21 columns for format 1, and then drops the angle limits.
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 21 - case["gen"].shape[1])))
    lap("read")
    result = runopf({**case, "version": "2", "baseMVA": float(tables.baseMVA)}, ppoption(VERBOSE=0, OUT_ALL=0))
    lap("solve")
    return bool(result["success"]), float(result["f"])


def egret(path, lap):
    import pyomo_pounce  # noqa: F401  (registers the solver)
    from egret.models.acopf import solve_acopf
    from egret.parsers.matpower_parser import create_ModelData
    from pyomo.environ import SolverFactory, check_optimal_termination

    case = create_ModelData(path)
    lap("read")
    solved, results = solve_acopf(case, SolverFactory("pounce"), solver_tee=False, return_results=True)
    lap("build and solve")
    return check_optimal_termination(results), solved.data["system"]["total_cost"]


def cpu_seconds():
    return sum(os.times()[:4])  # with that of a solver's executable


def main(peer, warm_up, path):
    solve = {"pypower": pypower, "egret": egret}[peer]
    solve(warm_up, lambda phase: None)
    phases, started, cpu = {}, time.perf_counter(), cpu_seconds()

    def lap(phase):
        phases[phase] = time.perf_counter() - started - sum(phases.values())

    solved, cost = solve(path, lap)
    record = {"solved": solved, "cost": cost, "seconds": sum(phases.values()), "cpu_seconds": cpu_seconds() - cpu}
    print("\n" + json.dumps({**record, "phases": phases}))


if __name__ == "__main__":
    main(*sys.argv[1:])
