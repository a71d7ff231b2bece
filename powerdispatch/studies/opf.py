"""AC optimal power flow."""

from powerdispatch.checks.capacity import screen_operation
from powerdispatch.checks.operation import audit_operation
from powerdispatch.models.dispatch import build_dispatch
from powerdispatch.studies import keys
from powerdispatch.studies.network.opf_methods import METHODS
from powerdispatch.studies.shared.operation import solve_operation
from powerdispatch.studies.shared.preparation import prepare_operation, with_network
from powerdispatch.studies.study import Study

STUDY = Study(
    name="opf",
    reads=(*keys.RAMPS, *keys.GOALS, *keys.NETWORK, *keys.SUPPLY, *keys.START_COSTS),
    leaves_aside=(*keys.COMMITMENT, *keys.LOSSES),
    prepare=lambda case: prepare_operation(with_network(case, "opf", "ac")),
    screen=screen_operation,
    build=build_dispatch,
    solve=solve_operation,
    audit=audit_operation,
    methods=METHODS,
)
