"""An operating policy for uncertain inflows, by stochastic dual dynamic programming."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.checks.capacity import proved
from powerdispatch.core.case import Case
from powerdispatch.core.derived.linear_form import COST_CHORDS, is_linear, linear_form
from powerdispatch.core.derived.months import MonthlyCase, in_blocks
from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.core.errors import CaseError, InfeasibleError
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import AreaState, Schedule
from powerdispatch.models.base import origin_of
from powerdispatch.models.edits import added_constraints, has_own_objective
from powerdispatch.models.readout import read_schedule, values_of
from powerdispatch.solvers import Outcome
from powerdispatch.solvers.sddp import Policy, Simulation
from powerdispatch.solvers.stages import Noise
from powerdispatch.studies.annual.policy_tables import VOLUMES_VALUED, Paths, policy_tables, water_value_table
from powerdispatch.studies.shared.solving import model_result
from powerdispatch.studies.study import Model, Settings
from powerdispatch.studies.water.tables import read_water

LINEAR_NOTE = (
    f"Solved in linear form: the heads of half-full reservoirs, straight losses, and {COST_CHORDS} chords for each "
    "curved cost. Costs and bounds are those of that form."
)
_EXACT_GAP, _SAMPLED_GAP = 1e-6, 1e-4
_STALL_ITERATIONS = 20
# At 95%, one seed in forty would have a perfect policy look unfinished for ever.
_HALF_WIDTHS_ALLOWED = 2.0
_SECONDS_BETWEEN_NEWS = 5.0


@dataclass
class _Training:
    policy: Policy
    bounds: list[float] = field(default_factory=list)
    stopped_by: str = ""


def solve_uncertain(model: Model, stated: MonthlyCase, settings: Settings) -> Result:
    """`model` is the year in its linear form, as for known inflows; it is cut into one programme for each month."""
    if settings.solver not in (None, "highs") or settings.options:
        raise CaseError("uncertain inflows are solved by SDDP on HiGHS, which takes no other solver and no options")
    if not has_own_objective(model):
        raise CaseError("with uncertain inflows the objective is the expected cost, and cannot be replaced")
    if curved := [row.name for row in added_constraints(model) if row.body.polynomial_degree() not in (0, 1)]:
        raise CaseError(f"{curved[0]} is not linear, as every constraint must be with uncertain inflows")
    tree = ScenarioTree(linear_form(stated))
    if faults := list(_lost_edits(origin_of(model).case, tree)):
        raise CaseError(*faults)
    training = _Training(
        Policy(model, lambda x: _month_of(tree.case, x), list(_noises(model, tree)), tree.settings.seed)
    )
    try:
        simulation = _train(training, tree, settings)
    except InfeasibleError as error:
        hint = (
            "The driest or the wettest months may follow one another: see to unserved energy, min_flow and max_spill."
        )
        raise InfeasibleError(f"{proved(str(error))} {hint}") from None
    result = _result(model, tree, training, simulation)
    if result.status == "solved" and tree.is_enumerated and is_linear(stated) and (result.gap or 0) <= _EXACT_GAP:
        result = result.replace(optimality="global")
    return result if is_linear(stated) else result.with_note(LINEAR_NOTE)


def _lost_edits(built: Case, tree: ScenarioTree) -> Iterator[str]:
    """What a user has set in the model, and the policy would not follow."""
    edited, form = tree.case, linear_form(in_blocks(built))
    drawn, first = {entry.reservoir for entry in tree.settings.inflow}, tree.settings.known_months * edited.blocks
    for old, new in zip(form.reservoir, edited.reservoir, strict=True):
        if new.name in drawn and not np.array_equal(form.series(old.inflow)[first:], form.series(new.inflow)[first:]):
            yield f"the inflow of {new.name} is drawn from its scenarios, so change those and not model.inflow"
        if (old.evaporation, old.seepage) != (new.evaporation, new.seepage):
            yield f"the straight losses of {new.name} follow its initial_volume, so change that in the case"
    for before, after in zip((*form.thermal, *form.hydro), (*edited.thermal, *edited.hydro), strict=True):
        if before != after:
            yield (
                f"the linear form of {after.name} follows the peak demand or a first volume that was changed in the "
                "model: change it in the case, or give the unit a max_mw and its reservoir a max_volume"
            )


def _month_of(case: MonthlyCase, variable: Any) -> int:
    """A user's variable whose last index is no period is decided in the first month."""
    index = variable.index()
    period = index[-1] if isinstance(index, tuple) else index
    return (period - 1) // case.blocks if isinstance(period, int) and 1 <= period <= case.periods else 0


def _noises(model: Model, tree: ScenarioTree) -> Iterator[Noise]:
    case = tree.case
    in_model = case.monthly_mean(values_of(model.inflow, case.periods))
    for m, periods in enumerate(case.by_month(np.arange(1, case.periods + 1)).tolist()):
        rows = [model.water_balance[lake.name, t] for lake in case.reservoir for t in periods]
        shifts = np.kron(tree.inflows[m] - in_model[m], case.by_month(case.hours)[m])
        yield Noise(rows, shifts, tree.probabilities[m])


def _train(training: _Training, tree: ScenarioTree, settings: Settings) -> Simulation:
    """Iterates until the bound has stalled and the simulated cost confirms it, or until a limit."""
    policy, bounds = training.policy, training.bounds
    exact_gap = _EXACT_GAP if settings.gap is None else max(settings.gap, 1e-9)
    gap = exact_gap if tree.is_enumerated else max(settings.gap or 0.0, _SAMPLED_GAP)
    next_test, last_news = _STALL_ITERATIONS + 1, time.monotonic()
    while True:
        policy.iterate()
        bounds.append(policy.lower_bound)
        if settings.progress and time.monotonic() >= last_news + _SECONDS_BETWEEN_NEWS:
            settings.progress(f"iteration {len(bounds)}: lower bound {bounds[-1]:.10g}")
            last_news = time.monotonic()
        limit, margin = _limit_reached(tree, settings, bounds), gap * max(abs(bounds[-1]), 1.0)
        has_stalled = len(bounds) >= next_test and bounds[-1] - bounds[-1 - _STALL_ITERATIONS] <= margin < math.inf
        if limit or has_stalled:
            simulation = policy.simulate(tree.paths)
            noise = _HALF_WIDTHS_ALLOWED * tree.half_width(simulation.costs)
            is_close = tree.mean(simulation.costs) - noise - policy.lower_bound <= margin < math.inf
            if is_close and (has_stalled or tree.is_enumerated):
                return simulation
            if limit:
                training.stopped_by = limit
                return simulation
            next_test = len(bounds) + max(_STALL_ITERATIONS, len(bounds) // 2)


def _limit_reached(tree: ScenarioTree, settings: Settings, bounds: list[float]) -> str:
    if tree.settings.stop_at_bound is not None and bounds[-1] >= tree.settings.stop_at_bound:
        return "the bound passed stop_at_bound"
    if len(bounds) >= tree.settings.max_iterations:
        return "max_iterations was reached"
    return "the time limit was reached" if settings.is_out_of_time else ""


def _result(model: Model, tree: ScenarioTree, training: _Training, simulation: Simulation) -> Result:
    case, policy = tree.case, training.policy
    paths, duals = _read_paths(model, case, simulation), simulation.load_mean(tree.path_weights)
    water = read_water(model, case, duals)
    summary = {"lower_bound": policy.lower_bound, "iterations": len(training.bounds)}
    tables = policy_tables(tree, paths, read_schedule(model, case, duals), water.water_value, **summary)
    tables["water_values"] = water_value_table(tree, list(_value_curves(model, case, policy, paths.water.volume)))
    tables["cuts"] = _cuts(case, policy)
    tables["iterations"] = pd.DataFrame(
        {"iteration": range(1, len(training.bounds) + 1), "lower_bound": training.bounds}
    )
    result = model_result(model, case, Outcome("optimal", True, duals=duals), tables, "approximate", "highs")
    cost, bound = float(tree.mean(paths.costs)), policy.lower_bound
    result = result.replace(cost=cost, lower_bound=bound if math.isfinite(bound) else None)
    if training.stopped_by:
        result = result.replace(
            status="stopped", message=f"Stopped before the policy converged: {training.stopped_by}."
        )
    return result.with_note(cost_note(tree, paths.costs))


def cost_note(tree: ScenarioTree, costs: Array) -> str:
    if tree.is_enumerated:
        return f"The cost is the expectation over all {len(costs)} paths."
    return f"The cost is the mean of {len(costs)} paths, within {tree.half_width(costs):.4g} at 95% confidence."


def _read_paths(model: Model, case: MonthlyCase, simulation: Simulation) -> Paths:
    def read(variables: Any) -> Array:
        values = simulation.values(list(variables.values()))
        return values.reshape(len(values), len(variables) // case.periods, case.periods).transpose(0, 2, 1)

    areas = AreaState(read(model.tie_forward_mw), read(model.tie_reverse_mw)) if case.balance_kind == "areas" else None
    water = WaterState(read(model.flow), read(model.volume), read(model.spill), np.empty((case.periods, 0)))
    return Paths(Schedule(read(model.p_mw), areas=areas), water, simulation.costs)


def _value_curves(model: Model, case: MonthlyCase, policy: Policy, volumes: Array) -> Iterator[Any]:
    """The slope of the future cost along each volume's simulated range, with the rest of the state at its mean."""
    for m, t in enumerate(case.month_ends[:-1].tolist()):
        state, cuts = policy.cuts(m)
        if not (cuts := [cut for cut in cuts if not cut.of_feasibility]):
            continue
        constants, slopes = np.array([cut.constant for cut in cuts]), np.array([cut.slopes for cut in cuts])
        for k, lake in enumerate(case.reservoir):
            own = [variable is model.volume[lake.name, t + 1] for variable in state]
            levels = np.unique(np.linspace(volumes[:, t, k].min(), volumes[:, t, k].max(), VOLUMES_VALUED))
            points = np.where(own, levels[:, None], [variable.value for variable in state])
            yield m, lake.name, levels, -slopes[np.argmax(constants + points @ slopes.T, axis=1)] @ own


def _cuts(case: MonthlyCase, policy: Policy) -> pd.DataFrame:
    rows = []
    for m in range(case.months - 1):
        state, cuts = policy.cuts(m)
        names = [variable.name for variable in state]
        for number, cut in enumerate(cuts, 1):
            heading = m + 1, number, "feasibility" if cut.of_feasibility else "cost", float(cut.constant)
            rows += [(*heading, name, slope) for name, slope in zip(names, cut.slopes.tolist(), strict=True)]
    return pd.DataFrame(rows, columns=["month", "cut", "kind", "constant", "variable", "slope"])
