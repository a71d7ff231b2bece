"""The power flow: voltages and flows at given set-points."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.checks.power_flow import audit_power_flow, exceeded_limits, voltage_differences
from powerdispatch.classical.power_flow.gauss_seidel import PAPER_ACCELERATION
from powerdispatch.classical.power_flow.load_flow import DivergedError, Flow, schedule_of, solve_flow
from powerdispatch.core.case import Case
from powerdispatch.core.controls import Controls
from powerdispatch.core.derived.setpoints import Setpoints, setpoints_of
from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array
from powerdispatch.core.result import Comparison, Result
from powerdispatch.studies import keys
from powerdispatch.studies.network.flow_options import FLOW_METHODS, Options, check_options, flow_method
from powerdispatch.studies.network.loss_tables import alpha_beta_table, kron_table
from powerdispatch.studies.shared.preparation import with_network
from powerdispatch.studies.shared.tables import result_of
from powerdispatch.studies.study import Method, Model, Settings, Study

_LOSS_TABLES = {"kron": kron_table, "alpha_beta": alpha_beta_table}
_FINDINGS = ["period", "constraint", "place", "value", "limit", "unit"]
_PLANTS = [f"{kind}{key}" for kind in ("hydro", "pumped_storage") for key in ("", ".name", ".min_mw", ".max_mw")]
_READS = (*keys.REACTIVE, *keys.SUPPLY, *keys.START_COSTS, *keys.NON_CONVEX, *_PLANTS, "discount_rate")


def prepare(case: Case) -> Case:
    case = with_network(case, "power-flow", "ac")
    return case if case.opf == Controls() else case.replace(opf=Controls())


def build(case: Case) -> Model:
    # The classical methods start sooner without Pyomo's blocks.
    from powerdispatch.models.power_flow import build_power_flow

    return build_power_flow(case)


def solve(model: Model, case: Case, settings: Settings) -> Result:
    from powerdispatch.studies.network.power_flow_model import solve_square_model

    wanted = {name: settings.options.get(name, False) for name in _LOSS_TABLES}
    if faults := [f"option {k} takes true or false, not {v!r}" for k, v in wanted.items() if not isinstance(v, bool)]:
        raise CaseError(*faults)
    for_solver = {key: value for key, value in settings.options.items() if key not in _LOSS_TABLES}
    setpoints = setpoints_of(case)
    solved = solve_square_model(model, case, setpoints, settings.replace(options=for_solver))
    result = _result(case, setpoints, solved.flows, wanted, solved.edited)
    tables = {**result.tables, **solved.tables}
    return result.replace(tables=tables, solver=settings.solver or "ipopt", seconds=solved.seconds)


def _classical(name: str, **own_options: Any) -> Method:
    def run(case: Case, settings: Settings) -> Result:
        options = settings.options
        check_options(name, case, options)
        method = flow_method(name, options, **{key: options[key] for key in limits})
        setpoints, flows = setpoints_of(case), []
        for t in range(case.periods):
            try:
                flows.append(solve_flow(case, t, setpoints, method, settings.q_limits))
            except DivergedError as error:
                raise DivergedError(f"Period {t + 1}: {error}" if case.periods > 1 else str(error)) from None
        return _result(case, setpoints, flows, options)

    limits = {key: getattr(FLOW_METHODS[name], key) for key in ("tolerance_pu", "max_iterations")}
    return Method(run, _READS, limits | own_options | dict.fromkeys(_LOSS_TABLES, False))


def _result(case: Case, setpoints: Setpoints, flows: list[Flow], options: Options, edited: Any = False) -> Result:
    schedule = schedule_of(case, flows)
    result = result_of(case, schedule, None)
    tables = dict(result.tables)
    tables["buses"].insert(2, "kind", _bus_kinds(setpoints, flows, edited).ravel())
    tables["units"] = tables["units"].drop(columns=["limit", "incremental_cost"])
    if not all(unit.has_cost for unit in case.thermal):
        tables |= {name: tables[name].drop(columns="cost_per_hour") for name in ("units", "periods")}
        result = result.replace(cost=None)
    findings = exceeded_limits(case, schedule)
    tables["exceeded_limits"] = pd.DataFrame(map(asdict, findings), columns=_FINDINGS)
    if findings:
        count = "1 limit is" if len(findings) == 1 else f"{len(findings)} limits are"
        result = result.with_note(f"{count} exceeded. The worst: {findings[0]}.")
    tables |= {name: table(case, setpoints, flows) for name, table in _LOSS_TABLES.items() if options[name]}
    return result.replace(tables=tables)


def _bus_kinds(setpoints: Setpoints, flows: list[Flow], edited: Any) -> Array:
    side = np.array([flow.limit_side for flow in flows])
    is_slack = np.isin(np.arange(side.shape[1]), setpoints.slack_buses)
    kinds = {"edited": edited, "max Q": side > 0, "min Q": side < 0, "slack": is_slack, "PV": setpoints.is_regulated}
    return np.select(np.broadcast_arrays(*kinds.values()), list(kinds), "PQ")


def _without_convergence(case: Case, model: Result, other: Result) -> Comparison | None:
    """Only Newton's method is expected to converge wherever the model does. An answer that fails its audit is wrong."""
    if model.ok and other.method != "newton" and not other.ok and other.audit is None:
        return Comparison(other.method, "not applicable", other.message)
    return None


STUDY = Study(
    name="power-flow",
    reads=_READS,
    leaves_aside=(*keys.RAMPS, *keys.GOALS, *keys.LOSSES, *keys.COMMITMENT, *keys.WATER, "opf.*"),
    prepare=prepare,
    build=build,
    solve=solve,
    audit=audit_power_flow,
    differences=voltage_differences,
    compare=_without_convergence,
    methods={
        "newton": _classical("newton"),
        "fast-decoupled": _classical("fast-decoupled"),
        "gauss-seidel": _classical("gauss-seidel", acceleration=PAPER_ACCELERATION, max_buses=300),
    },
)
