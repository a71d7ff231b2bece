"""The audit of a network: Kirchhoff's laws from the reported voltages, then every limit."""

import numpy as np

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.reading import Tables, has_column, matrix
from powerdispatch.core.case import Case
from powerdispatch.core.derived.flows import Flows, ac_flows, dc_flows, sum_at_buses
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import NetworkState, Schedule

# A radian is to angles what the base is to power.
_ANGLE_SCALE = float(np.degrees(1))


class _Names:
    def __init__(self, case: Case) -> None:
        self.network = case.grid

    def bus(self, position: int) -> str:
        return f"bus {self.network.buses.number[position]}"

    def branch(self, position: int) -> str:
        return f"branch {self.network.branch_name(position)}"

    def dc_line(self, position: int) -> str:
        return f"DC line {self.network.dc_lines.number[position]}"


def check_network_physics(ledger: Ledger, case: Case, schedule: Schedule, tables: Tables) -> Flows:
    network, state, names = case.grid, schedule.network, _Names(case)
    assert state is not None
    flows = dc_flows(network, state) if state.q_mvar is None else ac_flows(network, state)
    leaving = flows.leaving_buses(network)
    delivered = sum_at_buses(network, case.unit_buses, schedule.p_mw) - leaving.real
    ledger.equal("active power balance", delivered, case.bus_loads[0], names.bus)
    reported = {"p_from_mw": flows.branch_from.real, "p_to_mw": flows.branch_to.real}
    reported["loss_mw"] = (flows.branch_from + flows.branch_to).real
    if state.q_mvar is not None:
        delivered = sum_at_buses(network, case.unit_buses, state.q_mvar) - leaving.imag
        ledger.equal("reactive power balance", delivered, case.bus_loads[1], names.bus, "Mvar")
        reported |= {"q_from_mvar": flows.branch_from.imag, "q_to_mvar": flows.branch_to.imag}
    for column, true in reported.items():
        if has_column(tables, "branches", column):
            stated = matrix(case, tables, "branches", column, "branch", network.branches.number)
            ledger.equal(f"reported {column}", stated, true, names.branch, "")
    if has_column(tables, "dc_lines", "p_to_mw"):
        stated = matrix(case, tables, "dc_lines", "p_to_mw", "dc_line", network.dc_lines.number)
        ledger.equal("reported p_to_mw", stated, flows.dc_to.real, names.dc_line, "")
    _check_transformers(ledger, case, state)
    return flows


def _check_transformers(ledger: Ledger, case: Case, state: NetworkState) -> None:
    branches = case.grid.branches
    taps = [(control, (control.min_ratio, control.max_ratio)) for control in case.opf.tap]
    shifts = [(control, (control.min_deg, control.max_deg)) for control in case.opf.phase_shift]
    for what, setting, fixed, controls, unit, scale in (
        ("tap", state.tap, branches.tap, taps if state.q_mvar is not None else [], "", 1.0),
        ("phase shift", state.shift_deg, branches.shift_deg, shifts, "degrees", _ANGLE_SCALE),
    ):
        low, high = fixed.astype(float), fixed.astype(float)
        for control, limits in controls:
            position = control.position(case.grid)
            low[position], high[position] = limits
        ledger.within(what, fixed if setting is None else setting, low, high, _Names(case).branch, unit, scale)


def check_network_limits(ledger: Ledger, case: Case, schedule: Schedule, flows: Flows, on: Array | None = None) -> None:
    network, state, names = case.grid, schedule.network, _Names(case)
    assert state is not None
    branches, lines = network.branches, network.dc_lines
    carried = np.maximum(np.abs(flows.branch_from), np.abs(flows.branch_to))
    ledger.within("flow", carried, 0, branches.max_mva, names.branch, "MW" if state.q_mvar is None else "MVA")
    angle = state.va_deg[:, network.ends[0]] - state.va_deg[:, network.ends[1]]
    ledger.within("angle", angle, branches.min_angle_deg, branches.max_angle_deg, names.branch, "degrees", _ANGLE_SCALE)
    ledger.within("flow", flows.dc_from.real, lines.min_mw, lines.max_mw, names.dc_line)
    for export in case.opf.export:
        exported = flows.export_mw(network, export.area)[:, None]
        ledger.equal("export", exported, case.series(export.mw)[:, None], [f"area {export.area}"])
    if state.q_mvar is None:
        return
    for end, power, low, high in (
        ("from", flows.dc_from, lines.from_min_mvar, lines.from_max_mvar),
        ("to", flows.dc_to, lines.to_min_mvar, lines.to_max_mvar),
    ):
        ledger.within(f"reactive power at the {end} end", -power.imag, low, high, names.dc_line, "Mvar")
    _check_voltages(ledger, case, state.vm_pu)
    _check_reactive_output(ledger, case, schedule.p_mw, state.q_mvar, on)


def _check_voltages(ledger: Ledger, case: Case, vm_pu: Array) -> None:
    buses = case.grid.buses
    low, high = buses.min_pu.astype(float), buses.max_pu.astype(float)
    if case.opf.voltage_penalty:
        low[:], high[:] = 0, np.inf
    if case.opf.hold_voltages:
        held = case.grid.positions(list(case.voltage_setpoints))
        low[held] = high[held] = list(case.voltage_setpoints.values())
    ledger.within("voltage", vm_pu, low, high, _Names(case).bus, "pu", 1.0)


def _check_reactive_output(ledger: Ledger, case: Case, p_mw: Array, q_mvar: Array, on: Array | None) -> None:
    running = np.ones(p_mw.shape, dtype=bool)
    if on is not None:
        running[:, : len(case.thermal)] = on
    low, high = np.array([unit.mvar_range for unit in case.units]).reshape(-1, 2).T
    ledger.within(
        "reactive output", q_mvar, np.where(running, low, 0), np.where(running, high, 0), case.unit_names, "Mvar"
    )
    for column, unit in enumerate(case.units):
        if unit.max_mva or unit.mvar_per_mw is not None or unit.capability:
            p, q = p_mw[:, [column]], q_mvar[:, [column]]
            ledger.within("apparent power", np.hypot(p, q), 0, unit.max_mva or np.inf, [unit.name], "MVA")
            if unit.mvar_per_mw is not None:
                ledger.equal("reactive power at constant power factor", q, unit.mvar_per_mw * p, [unit.name], "Mvar")
            for side in unit.capability:
                limit = np.where(running[:, [column]], side.limit, np.inf)
                ledger.within("capability chart", side.mw * p + side.mvar * q, -np.inf, limit, [unit.name], "")
