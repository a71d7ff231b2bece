"""Times one tool on one PGLib-UC file for commitment.py, in that tool's environment. Arguments: tool, file, gap."""

import json
import sys
import time


def powerdispatch():
    import powerdispatch as pdx
    import powerdispatch.studies.commitment

    def solve(path, gap):
        result = pdx.solve(path, gap=gap)
        return result.ok and result.status == "solved", result.cost, result.lower_bound

    return solve


def egret():
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.solver.common.results import TerminationCondition
    from pyomo.contrib.solver.solvers.highs import Highs

    def solve(path, gap):
        model = create_tight_unit_commitment_model(create_ModelData(path), network_constraints="copperplate_power_flow")
        found = Highs().solve(model, rel_gap=gap, threads=1)
        solved = found.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
        return solved, found.incumbent_objective, found.objective_bound

    return solve


def main(tool, path, gap):
    solve = {"powerdispatch": powerdispatch, "egret": egret}[tool]()
    started, cpu = time.perf_counter(), time.process_time()
    solved, cost, bound = solve(path, float(gap))
    seconds = {"seconds": time.perf_counter() - started, "cpu_seconds": time.process_time() - cpu}
    print("\n" + json.dumps({"solved": solved, "cost": cost, "bound": bound, **seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
