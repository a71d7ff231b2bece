"""Benefit curves of the three networks, for 21 block sizes in both orders, with the rest of the study.

    python benchmarks/interchange.py                 the curves, which have a target, and the other examples
    python benchmarks/interchange.py curves

Imports are not timed. `solved` counts the areas' optima, and `twice` those that were solved more than once.
"""

import argparse
import sys
import time
from collections import Counter
from unittest.mock import patch

import numpy as np

import powerdispatch as pdx
from powerdispatch.studies.shared.resolving import Resolver

SIZES = np.linspace(0, 200, 21)
TARGET_SECONDS = {"curves": 10.0}
CASES = {
    "curves": lambda: pdx.load("three-areas").replace(interchange={"sizes_mw": SIZES.tolist()}),
    **{name: lambda name=name: pdx.load(name) for name in ("three-areas", "three-areas-day", "new-plant")},
}


def measure(name):
    solves, solve = Counter(), Resolver.solve

    def counted(resolver, system, case):
        solves[system, (case.bus_loads[0] if case.network else case.demand).round(6).tobytes()] += 1
        return solve(resolver, system, case)

    started, cpu = time.perf_counter(), time.process_time()
    with patch.object(Resolver, "solve", counted):
        result = pdx.solve(CASES[name]())
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    repeats, target = solves.total() - len(solves), TARGET_SECONDS.get(name)
    passed = result.ok and not repeats and (target is None or seconds < target)
    if passed and name == "curves":
        passed = len(result.tables["benefit_curves"].groupby(["order", "mw"])) == 2 * len(SIZES)
    verdict = "ok" if passed else "MISSED"
    print(f"{name:16} {seconds:8.2f} {cpu:8.2f} {target or '':>8} {solves.total():7} {repeats:6}  {verdict}")
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(CASES)}")
    names = parser.parse_args().names or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"unknown case {', '.join(unknown)}")
    pdx.solve("saadat-26")
    print(f"{'case':16} {'seconds':>8} {'CPU':>8} {'target':>8} {'solved':>7} {'twice':>6}")
    return int(not all([measure(name) for name in names]))  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
