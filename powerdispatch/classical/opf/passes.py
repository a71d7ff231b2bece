"""What the two methods with a loss formula share: a power flow and a dispatch, in turn, until they agree."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from powerdispatch.classical.dispatch.fleet import Fleet, PeriodDispatch, fleet_of
from powerdispatch.classical.dispatch.lambda_iteration import lambda_iteration
from powerdispatch.classical.opf.threads import one_thread
from powerdispatch.classical.power_flow.kron import require_one_island
from powerdispatch.classical.power_flow.load_flow import DivergedError, Flow, FlowMethod, schedule_of, solve_flow
from powerdispatch.core.case import Case
from powerdispatch.core.derived.setpoints import Setpoints, setpoints_of
from powerdispatch.core.errors import CaseError, NoAnswerError, NotApplicableError
from powerdispatch.core.losses import Losses
from powerdispatch.core.network import PQ
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule


@dataclass(frozen=True)
class Loop:
    name: str
    flow_method: FlowMethod
    tolerance_pu: float
    max_passes: int
    start_mw: Any = None  # one output for each unit; the slack's is not used


@dataclass(frozen=True)
class Period:
    """One period's data, and the two calculations that every pass makes."""

    loop: Loop
    case: Case
    index: int
    setpoints: Setpoints
    fleet: Fleet

    @property
    def slack(self) -> int:
        return int(self.setpoints.slack_units[0])

    def flow(self, p_mw: Array, start: Flow | None, setpoints: Setpoints | None = None) -> Flow:
        """Units hold their voltages as far as their Q limits allow, or at all costs if the case says so."""
        given = (setpoints or self.setpoints).replace(mw=np.tile(p_mw, (self.case.periods, 1)))
        q_limits = not self.case.opf.hold_voltages
        try:
            return solve_flow(self.case, self.index, given, self.loop.flow_method, q_limits, start)
        except DivergedError as error:
            raise NotApplicableError(f"{self.loop.name} needs a power flow at each dispatch. {error}") from None

    def dispatch(self, losses: Losses, near: Array) -> PeriodDispatch:
        try:
            return lambda_iteration(replace(self.fleet, losses=losses, guess=near), float(self.case.demand[self.index]))
        except NoAnswerError as error:
            raise NotApplicableError(f"{self.loop.name} cannot dispatch with its loss formula here. {error}") from None

    def first_outputs(self) -> Array:
        """`start_mw`, else the units' set-points, brought within their limits and to the period's demand."""
        if self.loop.start_mw is not None:
            return np.array(self.loop.start_mw, dtype=float)
        guess = np.array([unit.setpoint_mw for unit in self.case.units], dtype=float)
        fleet, demand = replace(self.fleet, guess=guess), float(self.case.demand[self.index])
        return fleet.balanced(fleet.first_guess(demand), float(np.clip(demand, fleet.low.sum(), fleet.high.sum())))

    def row(self, flow: Flow, dispatch: PeriodDispatch) -> dict[str, Any]:
        """Losses are the flow's; lambda, the cost and the outputs are the dispatch's."""
        return {
            "flow_iterations": flow.rows[-1]["iteration"],
            "lambda_iterations": len(dispatch.iterations),
            "losses_mw": float(flow.mw.sum() - self.case.demand[self.index]),
            "lambda": dispatch.price,
            "cost": self.fleet.cost(dispatch.p_mw),
            "slack_error_mw": float(abs(dispatch.p_mw - flow.mw)[self.slack]),
            **self.fleet.outputs_row(dispatch.p_mw),
        }

    def agree(self, flow: Flow, dispatch: PeriodDispatch) -> bool:
        """On the slack. Units that trade output among themselves hardly move it, so they must have settled too."""
        apart, tolerance = np.abs(dispatch.p_mw - flow.mw) / self.case.grid.base_mva, self.loop.tolerance_pu
        return bool(apart[self.slack] <= tolerance and apart.max() <= tolerance**0.5)

    def unsettled(self, rows: list[dict[str, Any]]) -> NoAnswerError:
        return NoAnswerError(
            f"{self.loop.name} did not settle in {len(rows)} passes: the power flow and the dispatch "
            f"still differ by {rows[-1]['slack_error_mw']:.3g} MW at the slack."
        )


class Damping:
    """Once the moves swing to and fro, as straight costs make them, takes only the part that Aitken's rule gives."""

    def __init__(self) -> None:
        self._share = 1.0
        self._last: Array | None = None

    def towards(self, now: Array, wanted: Array) -> Array:
        move, last = wanted - now, self._last
        if last is not None and (self._share < 1 or move @ last < -0.5 * last @ last):
            change = move - last
            gain = -(last @ change) / (change @ change) if last @ change < 0 else 2.0
            self._share = float(np.clip(self._share * min(gain, 2), 1e-3, 1))
        self._last = move
        return now + self._share * move


def solve_each_period(case: Case, loop: Loop, method: Callable[[Period], tuple[Flow, float]]) -> Schedule:
    """`method` gives the last flow, with the trace of the passes as its rows, and lambda."""
    setpoints = _checked_setpoints(case, loop)
    flows, prices = [], []
    for index in range(case.periods):
        fleet = fleet_of(case, index)
        fleet.require_quadratic(loop.name)
        with one_thread():
            flow, price = method(Period(loop, case, index, setpoints, fleet))
        flows.append(flow)
        prices.append(price)
    return schedule_of(case, flows, price=np.array(prices))


def _checked_setpoints(case: Case, loop: Loop) -> Setpoints:
    buses = case.grid.buses
    require_one_island(case, loop.name, NotApplicableError)
    if len(case.grid.dc_lines):
        raise NotApplicableError(f"{loop.name} cannot choose the flow on a DC line")
    if not np.all(np.isfinite(case.output_range[0])):
        raise NotApplicableError(f"{loop.name} needs a finite min_mw for every unit")
    if loop.start_mw is not None and not _is_list_of_numbers(loop.start_mw, len(case.units)):
        raise CaseError(f"option start_mw takes a list of {len(case.units)} numbers, one for each unit")
    setpoints = setpoints_of(case, np.zeros((case.periods, len(case.units))))
    if len(setpoints.slack_units) > 1:
        raise NotApplicableError(f"{loop.name} cannot handle several reference buses")
    is_free = (buses.kind == PQ) | (not case.opf.hold_voltages)
    return setpoints.replace(
        vm_pu=np.where(is_free, np.clip(setpoints.vm_pu, buses.min_pu, buses.max_pu), setpoints.vm_pu),
        mvar=np.clip(setpoints.mvar, setpoints.min_mvar, setpoints.max_mvar),
    )


def _is_list_of_numbers(values: Any, length: int) -> bool:
    if not isinstance(values, list | tuple | np.ndarray) or len(values) != length:
        return False
    return all(isinstance(value, int | float | np.number) and np.isfinite(value) for value in values)
