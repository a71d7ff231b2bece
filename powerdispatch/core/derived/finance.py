"""The figures of merit of a series of yearly cash flows. The first falls now, and each other a year later."""

from math import nan

import numpy as np

from powerdispatch.core.part import Array


def discounted(flows: Array, rate: float) -> Array:
    return flows / (1 + rate) ** np.arange(len(flows))


def rates_of_return(flows: Array) -> list[float]:
    """Every rate above -100% at which the present value is zero: the positive roots of a polynomial in 1 + rate."""
    roots = np.roots(flows)
    return sorted(float(root.real) - 1 for root in roots if root.real > 0 and abs(root.imag) <= 1e-9 * abs(root))


def payback_years(flows: Array) -> float:
    """When the running total stops being negative for good, a year's flow coming in evenly; NaN if it never does."""
    totals = np.cumsum(flows)
    owing = np.flatnonzero(totals < -1e-12 * np.abs(flows).sum())
    if not len(owing):
        return 0.0
    last = int(owing[-1])
    return nan if last == len(flows) - 1 else last - float(totals[last] / flows[last + 1])
