"""The state of the ties or the network behind a schedule: as it gives them, and otherwise as suits it best.

A model only proposes the missing values. Whether they meet the constraints is still for the audit to say.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.io.decisions import Decisions
from powerdispatch.models.base import new_model, origin_of, seal
from powerdispatch.models.blocks.balance import add_power_balance
from powerdispatch.models.blocks.objective import add_objective
from powerdispatch.models.readout import read_schedule
from powerdispatch.models.relaxations.elastic import ElasticModel
from powerdispatch.solvers import solve_model

_VARIABLES = {
    **{column: column for column in ("p_mw", "q_mvar", "vm_pu", "tap")},
    "va_deg": "va_rad",
    "shift_deg": "shift_rad",
    "forward_mw": "tie_forward_mw",
    "reverse_mw": "tie_reverse_mw",
    "p_from_mw": "dc_mw",
    "from_mvar": "dc_from_mvar",
    "to_mvar": "dc_to_mvar",
}
# Kirchhoff's laws come before limits. On an AC network a surplus could be burnt by wild voltages, so less strictly.
_BALANCE_WEIGHT = {"ac": 10.0, "dc": 1000.0, "areas": 1000.0}
_COST_WEIGHT = 1e-5


def with_flows(case: Case, given: Decisions) -> tuple[Schedule, list[str]]:
    """The whole schedule, and the columns in which values had to be chosen."""
    if case.balance_kind in ("copper-plate", "kron"):
        return Schedule(given.values("p_mw")), []
    model = new_model(case)
    add_power_balance(model, case)
    add_objective(model, case, goal=0.0)
    seal(model, "audit")
    missing = [column for column, name in _VARIABLES.items() if fix_as_given(model.component(name), column, given)]
    if missing:
        _choose(model, case, missing)
    schedule = read_schedule(model, case, {})
    if state := schedule.network:
        settings: dict[str, Any] = {
            name: _setting(given.values(name), getattr(state, name), case, name) for name in ("tap", "shift_deg")
        }
        return Schedule(schedule.p_mw, network=replace(state, price=None, price_mvar=None, **settings)), missing
    assert schedule.areas is not None
    return Schedule(schedule.p_mw, areas=replace(schedule.areas, price=None)), missing


def fix_as_given(variable: Any, column: str, given: Decisions) -> bool:
    """Hold a variable to the values given. Says whether any of it is still free."""
    if variable is None:
        return False
    values = np.radians(given.values(column)) if column.endswith("_deg") else given.values(column)
    position = {name: k for k, name in enumerate(given.names(column))}
    for (place, t), item in variable.items():
        if not np.isnan(value := values[t - 1, position[str(place)]]):
            item.bounds = None, None
            item.fix(float(value), skip_validation=True)
    return not all(item.fixed for item in variable.values())


def _setting(stated: Array, chosen: Array | None, case: Case, name: str) -> Array | None:
    """A transformer that may not move is audited at the setting stated, and found out."""
    if np.isnan(stated).all():
        return chosen
    return np.where(np.isnan(stated), getattr(case.grid.branches, name) if chosen is None else chosen, stated)


def _choose(model: Any, case: Case, missing: list[str]) -> None:
    for index, rule in model.power_factor.items() if case.balance_kind == "ac" else ():
        if model.q_mvar[index].fixed:
            rule.deactivate()
    for name, limit in origin_of(model).limits.items():
        if limit.balance:
            origin_of(model).limits[name] = replace(limit, size=3 / _BALANCE_WEIGHT[case.balance_kind])
    elastic = ElasticModel(model)
    goal = elastic.model.elastic.objective
    goal.expr = goal.expr + _COST_WEIGHT * elastic.model.operating_cost
    outcome = solve_model(elastic.model, "highs" if elastic.is_linear and goal.polynomial_degree() == 1 else "ipopt")
    if outcome.status != "optimal":
        raise CaseError(f"the schedule lacks {', '.join(missing)}, and none could be found to suit it: give them too")
    elastic.copy_values_back()
