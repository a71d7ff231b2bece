"""Merit order: from every unit's minimum, load blocks of constant incremental cost, the cheapest first."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from powerdispatch.classical.dispatch.fleet import Fleet, PeriodDispatch
from powerdispatch.core.errors import InfeasibleError, NotApplicableError


def merit_order(fleet: Fleet, demand: float) -> PeriodDispatch:
    fleet.require_lossless("merit-order")
    blocks = sorted(_blocks(fleet))
    p, price = np.array(fleet.low), blocks[0][0] if blocks else np.nan
    rows: list[dict[str, object]] = []
    for cost, unit, width in blocks:
        if (wanted := demand - p.sum()) <= 0:
            break
        taken, price = min(width, wanted), cost
        p[unit] += taken
        step = {"name": fleet.names[unit], "block_mw": taken, "total_mw": float(p.sum()), "lambda": cost}
        rows.append({"iteration": len(rows) + 1, **step})
    if abs(p.sum() - demand) > 1e-9 * max(abs(demand), 1):
        raise InfeasibleError(f"Demand is {demand:.10g} MW, and the nearest the units give is {p.sum():.10g}.")
    return PeriodDispatch(p, price, rows)


def _blocks(fleet: Fleet) -> Iterator[tuple[float, int, float]]:
    """(cost per MWh, unit, MW) for each straight stretch of each cost curve."""
    for unit, (curve, low, high) in enumerate(zip(fleet.curves, fleet.low, fleet.high, strict=True)):
        if any(curve.coefficients[2:]):
            raise NotApplicableError(
                f"merit-order needs linear or piecewise-linear costs, which {fleet.names[unit]} has not"
            )
        for start, end in pairwise([low, *(mw for mw, _ in curve.points[1:-1] if low < mw < high), high]):
            if end > start:
                yield float(curve.slope(start)), unit, float(end - start)
