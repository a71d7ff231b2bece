"""Equal incremental cost across areas: move power along the route with the widest price gap, until none is left."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.dispatch.equal_lambda import equal_incremental_cost
from powerdispatch.classical.dispatch.fleet import Fleet
from powerdispatch.core.areas import Tie
from powerdispatch.core.errors import InfeasibleError, NoAnswerError, NotApplicableError
from powerdispatch.core.part import Array

_MOST_ROUTES, _MOST_MOVES = 2000, 5000
_PRICE_TOLERANCE = 1e-7  # relative to the prices
_NUDGE = 1e-9  # relative to demand: how far to look to either side of a kink

# From one area to another: (tie, 1 if it is crossed forward or else -1) for each tie on the way.
Route = tuple[int, int, tuple[tuple[int, int], ...]]


@dataclass(frozen=True)
class Exchange:
    tie_mw: Array  # what is sent, negative in reverse
    p_mw: list[Array]  # by area
    price: Array  # by area; NaN where any price in a range would do
    iterations: list[dict[str, Any]] = field(default_factory=list)


def share_between_areas(names: Sequence[str], fleets: Sequence[Fleet], demand: Array, ties: Sequence[Tie]) -> Exchange:
    market = _Market(names, fleets, demand, ties)
    routes = list(islice(market.routes(), _MOST_ROUTES + 1))
    if len(routes) > _MOST_ROUTES:
        raise NotApplicableError(f"equal-lambda tries every route between the areas, and there are over {_MOST_ROUTES}")
    flows, rows = np.zeros(len(ties)), []
    for move in range(1, _MOST_MOVES + 1):
        check_clock()
        # 1. Each area quotes the cost of its next MWh, and what its last MWh costs it.
        last, following = market.quotes(flows)
        # 2. Find the route on which a MWh gains most, after the losses and charges of its ties.
        moves = [m for m in (market.move_along(route, flows) for route in routes) if m.room > market.nudge]
        gains = [-m.charge - m.output @ np.where(m.output > 0, following, last) for m in moves]
        gap = max([*gains, 0.0])
        rows.append({"iteration": move, "price_mismatch": float(gap)} | market.flows_row(flows))
        if gap <= _PRICE_TOLERANCE * market.price_scale:
            return market.close(flows, rows)
        # 3. Send power along it until the gain is gone or a tie is full.
        best = moves[int(np.argmax(gains))]
        flows = flows + best.flow * market.best_step(best, flows)
    raise NoAnswerError(f"equal-lambda did not bring the areas' prices together in {_MOST_MOVES} moves.")


@dataclass(frozen=True)
class _Move:
    """What one more MW along a route does to each tie's flow, each area's output and the ties' charges."""

    flow: Array
    output: Array
    charge: float
    room: float


class _Market:
    def __init__(self, names: Sequence[str], fleets: Sequence[Fleet], demand: Array, ties: Sequence[Tie]) -> None:
        self.names, self.fleets, self.demand, self.ties = names, fleets, demand, ties
        self.ends = [(names.index(tie.from_area), names.index(tie.to_area)) for tie in ties]
        self.ranges = [(fleet.low.sum(), fleet.high.sum()) for fleet in fleets]
        self.size = max(float(np.abs(demand).sum() + sum(np.abs(fleet.low).sum() for fleet in fleets)), 1.0)
        self.nudge = _NUDGE * self.size
        self.price_scale = max([1e-9, *(abs(self._lambda(k, mw)) for k, mw in enumerate(demand) if fleets[k].names)])
        # Dearer than any unit, so that an area which cannot meet its own demand is served first.
        dearest = max(np.abs(f.linear).max(initial=0) + 2 * f.quadratic.max(initial=0) * self.size for f in fleets)
        self.scarcity = 1e3 * (1 + dearest + sum(tie.cost_per_mwh for tie in ties))

    def routes(self) -> Iterator[Route]:
        """Every path between two areas, and every loop."""

        def onward(visited: list[int], crossed: tuple[tuple[int, int], ...]) -> Iterator[Route]:
            for k, ends in enumerate(self.ends):
                for way, (here, there) in ((1, ends), (-1, ends[::-1])):
                    if here == visited[-1] and there not in visited[1:] and (k, -way) not in crossed:
                        yield visited[0], there, (*crossed, (k, way))
                        if there != visited[0]:
                            yield from onward([*visited, there], (*crossed, (k, way)))

        for start in range(len(self.names)):
            yield from onward([start], ())

    def move_along(self, route: Route, flows: Array) -> _Move:
        start, end, crossed = route
        flow, output, carried, charge, room = np.zeros(len(flows)), np.zeros(len(self.names)), 1.0, 0.0, np.inf
        for k, way in crossed:
            tie, kept = self.ties[k], 1 - self.ties[k].loss_fraction
            if way * flows[k] < -self.nudge:
                # Against the flow: less is sent, which spares its losses and its charge.
                carried /= kept
                flow[k], charge = way * carried, charge - tie.cost_per_mwh * carried
                room = min(room, abs(flows[k]) / carried)
            else:
                flow[k], charge = way * carried, charge + tie.cost_per_mwh * carried
                room = min(room, (tie.limits_mw[way < 0] - way * flows[k]) / carried)
                carried *= kept
        output[start] += 1.0
        output[end] -= carried
        return _Move(flow, output, charge, room)

    def outputs(self, flows: Array) -> Array:
        total = np.array(self.demand, dtype=float)
        for tie, ends, mw in zip(self.ties, self.ends, flows, strict=True):
            source, sink = ends if mw > 0 else ends[::-1]
            total[source] += abs(mw)
            total[sink] -= (1 - tie.loss_fraction) * abs(mw)
        return total

    def _dispatch(self, area: int, mw: float) -> tuple[Array, float]:
        fleet = self.fleets[area]
        if not len(fleet.names):
            return np.zeros(0), np.nan
        low, high = self.ranges[area]
        return equal_incremental_cost(fleet.linear, fleet.quadratic, fleet.low, fleet.high, min(max(mw, low), high))

    def _lambda(self, area: int, mw: float) -> float:
        return self._dispatch(area, mw)[1]

    def _price(self, area: int, mw: float) -> float:
        low, high = self.ranges[area]
        return -self.scarcity if mw <= low else self.scarcity if mw >= high else self._lambda(area, mw)

    def quotes(self, flows: Array) -> tuple[Array, Array]:
        outputs = self.outputs(flows)
        below, above = (
            [self._price(k, mw + side * 10 * self.nudge) for k, mw in enumerate(outputs)] for side in (-1, 1)
        )
        return np.array(below), np.array(above)

    def best_step(self, move: _Move, flows: Array) -> float:
        outputs, moving = self.outputs(flows), np.flatnonzero(move.output).tolist()

        def slope(mw: float) -> float:
            return move.charge + sum(move.output[k] * self._price(k, outputs[k] + mw * move.output[k]) for k in moving)

        return _where_it_turns(slope, min(move.room, 1e3 * self.size), self.nudge)

    def flows_row(self, flows: Array) -> dict[str, float]:
        return {f"tie_mw[{k}]": mw for k, mw in enumerate(flows.tolist(), 1)}

    def close(self, flows: Array, rows: list[dict[str, Any]]) -> Exchange:
        outputs = self.outputs(flows)
        for name, mw, (low, high) in zip(self.names, outputs, self.ranges, strict=True):
            if not low - 20 * self.nudge <= mw <= high + 20 * self.nudge:
                need = f"With all that the ties can carry, area {name} must give {mw:.8g} MW"
                raise InfeasibleError(f"{need}, and its units give {low:.10g} to {high:.10g}.")
        p_mw = [self._dispatch(k, mw)[0] for k, mw in enumerate(outputs)]
        return Exchange(flows, p_mw, self._prices(flows), rows)

    def _prices(self, flows: Array) -> Array:
        """An area with no unit at the margin takes its price from a neighbour, over a tie that is not full."""
        last, following = self.quotes(flows)
        at_the_margin = (following - last <= 1e-5 * self.price_scale) & (np.abs(last) < self.scarcity)
        price = np.where(at_the_margin, following, np.nan)
        for tie, ends, mw in [*zip(self.ties, self.ends, flows, strict=True)] * len(price):
            (source, sink), kept = ends if mw > 0 else ends[::-1], 1 - tie.loss_fraction
            is_open = -tie.limits_mw[1] + self.nudge < mw < tie.limits_mw[0] - self.nudge
            if is_open and (tie.is_free or abs(mw) > self.nudge):
                if np.isnan(price[sink]):
                    price[sink] = (price[source] + tie.cost_per_mwh) / kept
                elif np.isnan(price[source]):
                    price[source] = price[sink] * kept - tie.cost_per_mwh
        return price


def _where_it_turns(slope: Callable[[float], float], most: float, precision: float) -> float:
    """Bisection for the point at which a rising slope, negative just above 0, stops being negative."""
    low, high = 0.0, most
    if slope(high) < 0:
        return high
    while high - low > precision / 4:
        middle = (low + high) / 2
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    return high
