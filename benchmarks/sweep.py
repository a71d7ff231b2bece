"""Sweeps: the rate on two cores against one, and the memory of a worker over 1000 variations."""

import os
import sys
import time

import numpy as np

import powerdispatch as pdx

CASE, ROUNDS = "saadat-26", 3
LEAST_SPEED_UP, MOST_GROWTH = 1.7, 1.02


def resident_mb(_=None):
    with open("/proc/self/statm") as file:
        return {"resident_mb": int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20}


def timed_sweep(variations, workers):
    started = time.perf_counter()
    levels = {"demand_scale": np.linspace(0.7, 1.05, variations)}
    table = pdx.sweep(CASE, levels, workers=workers, measure=resident_mb, progress=False)
    assert (table["status"] == "solved").all()
    return table, variations / (time.perf_counter() - started)


def main():
    pdx.solve(CASE)
    rates = np.array([[timed_sweep(400, workers)[1] for workers in (1, 2)] for _ in range(ROUNDS)])
    speed_up = np.median(rates[:, 1] / rates[:, 0])
    one, two = np.median(rates, axis=0)
    print(f"variations a second: {one:.1f} on one worker, {two:.1f} on two; median ratio {speed_up:.2f}")

    before = resident_mb()["resident_mb"]
    memory = timed_sweep(1000, 1)[0]["resident_mb"]
    early, late = memory[50:100].max(), memory[950:].max()
    print(f"worker: {early:.1f} MB after 100 variations, {late:.1f} MB after 1000")
    print(f"caller: {before:.1f} MB before, {resident_mb()['resident_mb']:.1f} MB after")
    return int(speed_up < LEAST_SPEED_UP or late > MOST_GROWTH * early)


if __name__ == "__main__":
    sys.exit(main())
