"""What the operating studies need of a case before they can start."""

from collections.abc import Iterator

from powerdispatch.core.case import Balance, Case
from powerdispatch.core.errors import CaseError


def prepare_operation(case: Case, objectives: tuple[str, ...] = ("cost", "emissions", "losses")) -> Case:
    """Refuse what is missing, and derive Kron's coefficients where the case asks for the network's."""
    if faults := [*_missing(case), *_objective_faults(case, objectives), *_concave_kinks(case), *_misplaced(case)]:
        raise CaseError(*faults)
    if case.balance_kind == "kron" and case.losses and case.losses.from_network:
        from powerdispatch.classical.power_flow.kron import losses_from_network

        return case.replace(losses=losses_from_network(case))
    return case


def with_network(case: Case, study: str, balance: Balance) -> Case:
    if case.network is None:
        raise CaseError(f'the {study} study needs a network: give a MATPOWER file, or network = "grid.m"')
    return case if case.balance_kind == balance else case.replace(balance=balance)


def copper_plate_by_default(case: Case) -> Case:
    """A network is only a source of units, demand and perhaps loss coefficients, unless `balance` asks for more."""
    return case.replace(balance="copper-plate") if case.balance is None and case.balance_kind == "ac" else case


def _missing(case: Case) -> Iterator[str]:
    if not case.units:
        yield "the case has no units"
    if case.demand_mw is None and not case.network and not case.area:
        yield "demand_mw is missing"
    if case.objective == "cost":
        unpriced = [unit.name for unit in case.thermal if not unit.has_cost]
        if unpriced and len(unpriced) == len(case.thermal) and case.network:
            yield "the units have no costs (a MATPOWER file gives them in gencost); the power-flow study needs none"
        else:
            yield from (f'thermal "{name}": cost is missing' for name in unpriced)


def _objective_faults(case: Case, objectives: tuple[str, ...]) -> Iterator[str]:
    if case.objective not in objectives:
        yield f'objective = "{case.objective}" does not apply to this study; choose from {", ".join(objectives)}'
    wants_emissions = case.objective == "emissions" or case.emissions_cap is not None
    if wants_emissions and not any(unit.emissions for unit in case.thermal):
        yield "emissions are to be capped or minimised, and no unit has an emissions curve"
    if case.objective == "losses" and case.balance_kind in ("copper-plate", "dc"):
        yield 'objective = "losses" needs loss coefficients or an AC network'


def _concave_kinks(case: Case) -> Iterator[str]:
    curves = [(f'thermal "{unit.name}": cost', unit.cost_curve) for unit in case.thermal]
    curves += [(f'thermal "{unit.name}": emissions', unit.emissions) for unit in case.thermal if unit.emissions]
    curves += [(f'unit "{unit.name}": mvar_cost', unit.mvar_cost) for unit in case.units if unit.mvar_cost]
    if case.network:
        curves += [(f"DC line {k}: cost", curve) for k, curve in enumerate(case.network.dc_line_costs, 1)]
    for place, curve in curves:
        if curve.points and curve.least_curvature(0, 0) < 0:
            yield f"{place}: the slope between points must not fall as output rises; give such a cost as fuels"


def _misplaced(case: Case) -> Iterator[str]:
    kind = case.balance_kind
    for key, needs in (
        ("tap", "ac"),
        ("hold_voltages", "ac"),
        ("voltage_penalty", "ac"),
        ("phase_shift", "dc"),
        ("export", "dc"),
    ):
        if getattr(case.opf, key) and kind not in ("ac", needs):
            yield f'opf.{key} has no meaning with balance = "{kind}"'
