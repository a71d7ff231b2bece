"""The AC block on a network large enough for the solver to leave limits out, and its starting point."""

import numpy as np
import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from powerdispatch.solvers.lazy import LazyRows
from powerdispatch.solvers.structure import kept_with
from tests.support import cell

SIDE = 7


def lattice(folder, rating=70, shift=0, tap=0, x=0.05):
    """Made up: loads on a square mesh, with a unit in each corner. `shift`, `tap` and `x` are those of one branch."""
    count, corners = SIDE**2, (1, SIDE, SIDE**2 - SIDE + 1, SIDE**2)
    buses = [f"{k} {3 if k == 1 else 1} {5 + k % 4} 2 0 0 1 1 0 138 1 1.06 0.94" for k in range(1, count + 1)]
    pairs = [(k, k + 1) for k in range(1, count) if k % SIDE] + [(k, k + SIDE) for k in range(1, count - SIDE + 1)]
    branches = [f"{i} {j} 0.01 0.05 0.01 {rating} 0 0 0 0 1 -30 30" for i, j in pairs]
    branches[20] = f"{pairs[20][0]} {pairs[20][1]} 0 {x} 0 {rating} 0 0 {tap} {shift} 1 -30 30"
    tables = {
        "bus": buses,
        "gen": [f"{bus} 0 0 100 -100 1 100 1 250 0" for bus in corners],
        "branch": branches,
        "gencost": [f"2 0 0 3 0.01 {20 + 3 * k} 0" for k in range(4)],
    }
    body = "".join(f"mpc.{name} = [\n{';'.join(rows)}\n];\n" for name, rows in tables.items())
    (folder / "lattice.m").write_text(f"function mpc = lattice\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}")
    return pdx.load(folder / "lattice.m")


def with_every_limit(model, case):
    model.del_component("lazy_fraction")


def assert_same(result, expected):
    assert (result.status, expected.status) == ("solved", "solved")
    assert result.cost == pytest.approx(expected.cost, rel=1e-8)
    assert result.tables["buses"].price.tolist() == pytest.approx(expected.tables["buses"].price.tolist(), abs=1e-4)


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("demand_mw", [None, [250, 340]])
def test_leaving_limits_out_changes_neither_cost_nor_prices(blind, demand_mw, tmp_path, monkeypatch):
    case = lattice(tmp_path).replace(demand_mw=demand_mw)
    expected, model, left_out = pdx.solve(case, extend=with_every_limit), pdx.build(case), []
    if blind:  # a start that shows no limit to be near
        model.va_rad.set_values(dict.fromkeys(model.va_rad, 0.0))
    check = LazyRows.are_violated
    monkeypatch.setattr(
        LazyRows, "are_violated", lambda lazy, x: left_out.append(lazy.left_out.sum()) or check(lazy, x)
    )
    result = pdx.solve(model)
    assert_same(result, expected)
    assert min(left_out) > 200
    assert result.tables["branches"].loading.max() == pytest.approx(1)


def test_a_limit_that_the_user_tightens_is_obeyed(tmp_path):
    model = pdx.build(lattice(tmp_path, rating=500))
    flow = cell(pdx.solve(model), "branches", "p_from_mw", branch=2)
    model.from_limit[2, 1].set_value(model.p_from_mw[2, 1] ** 2 <= (flow / 2) ** 2)
    assert cell(pdx.solve(model), "branches", "p_from_mw", branch=2) == pytest.approx(flow / 2)


def test_solving_again_after_demand_changes(tmp_path):
    case = lattice(tmp_path)
    model = pdx.build(case)
    pdx.solve(model)
    translation = kept_with(model)["ipopt"]
    for load in (model.load_mw, model.load_mvar):
        load.store_values({index: 1.2 * amount for index, amount in load.extract_values().items()})
    assert_same(pdx.solve(model), pdx.solve(case.replace(demand_mw=1.2 * case.demand[0])))
    assert kept_with(model)["ipopt"] is translation


def test_diagnosis_sees_the_limits_that_were_left_out(tmp_path):
    result = pdx.solve(lattice(tmp_path, rating=30))
    assert result.status == "infeasible"
    assert "is rated 30" in result.message


@pytest.mark.parametrize(
    "branch", [{"shift": 3, "x": 1e-4}, {"tap": 1.04, "x": 1e-4}, {"x": -0.01}], ids=["shifter", "tap", "capacitor"]
)
def test_the_start_is_near_a_power_flow(branch, tmp_path):
    """From a flat start, the first two would carry tens of thousands of MW or Mvar."""
    case = lattice(tmp_path, rating=500, **branch)
    model = pdx.build(case)
    balances = [*model.p_balance.values(), *model.q_balance.values()]
    assert np.abs([pyo.value(row.body) - row.ub for row in balances]).max() < 60
    assert pdx.solve(model).status == "solved"


def test_the_start_keeps_a_guess_that_the_case_gives(tmp_path):
    case = lattice(tmp_path)
    units = [case.thermal[0].replace(initial_guess_mw=33), *(unit.replace(max_mw=None) for unit in case.thermal[1:])]
    outputs = [output.value for output in pdx.build(case.replace(thermal=units)).p_mw.values()]
    assert outputs[0] == 33
    assert sum(outputs) == pytest.approx(1.01 * case.demand[0])
    assert outputs[1] > outputs[2] > outputs[3] > 0
