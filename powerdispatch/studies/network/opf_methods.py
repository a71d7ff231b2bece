"""The classical methods of the optimal power flow."""

from collections.abc import Callable
from functools import partial
from typing import Any

from powerdispatch.checks.operation import audit_operation
from powerdispatch.classical.opf.kron_loop import kron_loop
from powerdispatch.classical.opf.loss_coefficients import loss_coefficients
from powerdispatch.classical.opf.passes import Loop, solve_each_period
from powerdispatch.classical.opf.reduced_gradient import MAX_ITERATIONS, TOLERANCE, reduced_gradient
from powerdispatch.classical.power_flow.gauss_seidel import PAPER_ACCELERATION
from powerdispatch.core.case import Case
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.result import Result
from powerdispatch.studies import keys
from powerdispatch.studies.network.flow_options import check_options, flow_method
from powerdispatch.studies.shared.tables import result_of
from powerdispatch.studies.study import Method, Settings

_COMMON = (*keys.SUPPLY, *keys.START_COSTS, "discount_rate")
_LOOP_HANDLES = (*_COMMON, "opf.hold_voltages", "*.max_mva", "*.capability*")
_LOOP_OPTIONS = {
    "power_flow": "newton",
    "acceleration": PAPER_ACCELERATION,
    "start_mw": None,
    "tolerance_pu": 1e-7,
    "max_passes": 200,
    "max_buses": 300,
}


def _run_kron_loop(case: Case, settings: Settings) -> Result:
    return _run_loop("kron-loop", kron_loop, case, settings)


def _run_loss_coefficients(case: Case, settings: Settings) -> Result:
    reactive = settings.options["reactive"]
    if reactive and case.opf.hold_voltages:
        raise NotApplicableError("loss-coefficients cannot choose Q while opf.hold_voltages holds the voltages")
    return _run_loop("loss-coefficients", partial(loss_coefficients, reactive=reactive), case, settings)


def _run_loop(name: str, method: Callable[..., Any], case: Case, settings: Settings) -> Result:
    options = settings.options
    check_options(name, case, options)
    flows = flow_method(options["power_flow"], options, tolerance_pu=min(options["tolerance_pu"] / 100, 1e-8))
    loop = Loop(name, flows, options["tolerance_pu"], options["max_passes"], options["start_mw"])
    result = result_of(case, solve_each_period(case, loop, method), "approximate")
    # Only a limit is a reason to decline. Broken physics goes on to fail the audit.
    violations = audit_operation(case, result).violations
    if violations and not any("balance" in v.constraint or "reported" in v.constraint for v in violations):
        raise NotApplicableError(
            f"{name} cannot enforce a limit that binds here: {violations[0]}; try reduced-gradient"
        )
    return result


def _run_reduced_gradient(case: Case, settings: Settings) -> Result:
    options = settings.options
    check_options("reduced-gradient", case, options)
    schedule = reduced_gradient(case, options["step"], options["tolerance"], options["max_iterations"])
    return result_of(case, schedule, "local")


METHODS = {
    "kron-loop": Method(_run_kron_loop, _LOOP_HANDLES, _LOOP_OPTIONS, exact=False, cost_tolerance=None),
    "loss-coefficients": Method(
        _run_loss_coefficients, _LOOP_HANDLES, _LOOP_OPTIONS | {"reactive": False}, exact=False, cost_tolerance=None
    ),
    "reduced-gradient": Method(
        _run_reduced_gradient,
        (*_COMMON, *keys.NETWORK, "objective"),
        {"step": "quasi-newton", "tolerance": TOLERANCE, "max_iterations": MAX_ITERATIONS, "max_buses": 200},
        cost_tolerance=1e-4,
    ),
}
