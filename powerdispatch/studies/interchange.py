"""Block sales between areas that each run at their own optimum, and the optimum of all of them together."""

from collections.abc import Iterator

from powerdispatch.checks.trade import audit_interchange
from powerdispatch.core.case import Case
from powerdispatch.core.derived.interconnection import own_loads
from powerdispatch.core.derived.pool import JointSchedule
from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.base import seal
from powerdispatch.models.edits import edits_keep_convexity
from powerdispatch.models.interchange import build_interchange
from powerdispatch.studies import keys
from powerdispatch.studies.shared.optimality import least_curvatures
from powerdispatch.studies.shared.preparation import prepare_operation
from powerdispatch.studies.shared.resolving import Resolver, require_optimum
from powerdispatch.studies.shared.solving import model_result
from powerdispatch.studies.study import Model, Settings, Study
from powerdispatch.studies.trade.classical import KEYS, METHODS, differences
from powerdispatch.studies.trade.evaluation import Means, with_trade
from powerdispatch.studies.trade.joint import joint_tables, solve_joint

NAME = "interchange"
_MOST_AREAS_SPLIT = 12


def prepare(case: Case) -> Case:
    if len(case.area) < 2:
        raise CaseError("the interchange study needs two or more [[area]] sections")
    if faults := list(_faults(case)):
        raise CaseError(*faults)
    if case.balance is not None:
        # Each area is a copper plate, and its network only a source of units and demand.
        plates = [area.replace(network=None, demand_mw=own_loads(case, area)[0].sum(axis=1)) for area in case.area]
        case = case.replace(area=plates, balance="areas")
    return prepare_operation(case)


def _faults(case: Case) -> Iterator[str]:
    networks = {area.name: area.network for area in case.area}
    for area in case.area:
        if area.network and area.demand_mw is not None and area.network.buses.load_mw.sum() <= 0:
            yield f'area "{area.name}": demand_mw scales the loads of its network, which add up to nothing'
    for number, tie in enumerate(case.tie if case.balance is None else (), 1):
        for key, name, bus in (("from_bus", tie.from_area, tie.from_bus), ("to_bus", tie.to_area, tie.to_bus)):
            if (network := networks[name]) is None:
                if bus is not None:
                    yield f"tie {number}: {key} is given, and area {name} has no network"
            elif bus is None:
                yield f"tie {number}: {key} is missing, and area {name} has a network"
            elif bus not in network.buses.number:
                yield f"tie {number}: {key}: the network of area {name} has no bus {bus} in service"
    if case.interchange and case.interchange.shapley and len(case.area) > _MOST_AREAS_SPLIT:
        yield f"interchange.shapley solves every group of areas, so it takes at most {_MOST_AREAS_SPLIT} of them"


def joint_optimum(model: Model, settings: Settings) -> Result:
    outcome, joint, is_unchanged = solve_joint(model, settings)
    is_convex = not any(area.network for area in joint.case.area) and least_curvatures(joint.case).min() >= 0
    optimality = "global" if is_convex and is_unchanged and edits_keep_convexity(model) else "local"
    return model_result(model, joint.case, outcome, joint_tables(joint), optimality, settings.solver or "ipopt")  # type: ignore[arg-type]


def solve_edited(model: Model, case: Case, settings: Settings) -> Result:
    note = "This is the joint optimum alone: edits to the joint model do not say what each area would do by itself."
    return joint_optimum(model, settings).with_note(note)


def solve_case(case: Case, settings: Settings) -> Result:
    model = seal(build_interchange(case), NAME)
    if settings.extend:
        settings.extend(model, case)
        return solve_edited(model, case, settings)
    result = joint_optimum(model, settings)
    if result.status != "solved":
        return result
    resolver = Resolver(NAME, settings)

    def area_optimum(name: str, own: Case) -> Schedule:
        return resolver.solve((name, tuple(supply.price for supply in own.supplies)), own)

    def group_optimum(group: Case) -> JointSchedule:
        outcome, joint, _ = solve_joint(seal(build_interchange(group), NAME), settings)
        require_optimum(outcome)
        return joint

    return with_trade(result, case, Means(area_optimum, group_optimum, is_model=True), settings)


STUDY = Study(
    name=NAME,
    reads=KEYS,
    leaves_aside=keys.COMMITMENT,
    prepare=prepare,
    build=build_interchange,
    solve=solve_edited,
    solve_case=solve_case,
    audit=audit_interchange,
    methods=METHODS,
    differences=differences,
)
