import json

import numpy as np
import pandas as pd
import pytest

import powerdispatch as pdx
from tests.fleets import unit
from tests.support import CASES, cell, corrupted, run, run_json

TWO_HOURS = pdx.Case(thermal=[unit("G1", 10), unit("G2", 20)], demand_mw=[120, 150])


def outputs_of(result):
    return result.tables["units"][["period", "name", "p_mw"]].copy()


def broken(result):
    return set(zip(result.tables["violations"]["constraint"], result.tables["violations"]["place"], strict=True))


def written(tmp_path, text, name="schedule.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def test_a_schedule_below_the_optimum_is_found_to_overspend_water():
    case = pdx.load("hydrothermal-1")
    wetter = pdx.solve(case.replace(hydro=[case.hydro[0].replace(water_volume=2561.4)]))
    for schedule in (wetter, outputs_of(wetter)):
        result = pdx.audit(case, schedule)
        assert (result.status, result.ok, result.optimality) == ("failed", False, None)
        assert broken(result) == {("water used", "H1")}
        assert cell(result, "violations", "size") == pytest.approx(1.8, abs=1e-5)
        assert result.cost == pytest.approx(wetter.cost)
        assert cell(result, "optimum", "optimal_cost") == pytest.approx(96024.3718, abs=1e-3)
        assert cell(result, "optimum", "difference") == pytest.approx(-1.8 * 28.177, rel=2e-3)
        assert "only its violations make possible" in result.message


def test_every_violation_is_listed_with_its_size():
    schedule = pd.DataFrame({"name": [f"G{k}" for k in range(1, 7)], "p_mw": [360, 205, 270, 140, 170, 90]})
    result = pdx.audit("gaing-6", schedule)
    sizes = result.tables["violations"].set_index(["constraint", "place"])["size"].to_dict()
    losses = pdx.load("gaing-6").losses.total(schedule["p_mw"].to_numpy())
    assert sizes == pytest.approx(
        {
            ("output in the prohibited zone 350 to 380", "G1"): 10,
            ("output", "G2"): 5,
            ("ramp", "G3"): 5,
            ("power delivered", ""): 1263 - 1235 + losses,
        }
    )


@pytest.mark.parametrize(
    "text",
    [
        "period,name,p_mw\n1,G1,90\n1,G2,30\n2,G2,50.5\n2,G1,99.5\n",
        "\ufeffHour;Unit;P (MW)\n0;g1;90\n0;g2;30\n1;g1;99,5\n1;g2;50,5\n",
        "G2,G1\n30,90\n50.5,99.5\n",
        "Table 4\nHour,Demand,G1 (MW),G2 (MW),Cost\n2,150,99.5,50.5,2005\n1,120,90,30,1500\n",
        "time\tp_mw[G1]\tp_mw[G2]\n08:00\t90\t30\n09:00\t99.5\t50.5\n",
        "Unit,1,2\nG1,90,99.5\nG2,30,50.5\nLosses,0,0\n",
        ",h1,h2\nG1,90,99.5\nG2,30,50.5\n",
    ],
)
def test_tables_as_people_lay_them_out(tmp_path, text):
    result = pdx.audit(TWO_HOURS, written(tmp_path, text))
    assert (result.ok, result.optimality, result.cost) == (True, "approximate", 3505)
    assert (cell(result, "optimum", "difference"), result.lower_bound) == pytest.approx((105, 3400))


@pytest.mark.parametrize("text", ["Hour,P1,P2\n1,90,30\n2,99.5,50.5\n", "Unit,t1,t2\n1,90,99.5\n2,30,50.5\n"])
def test_a_papers_numbered_units_are_taken_in_order_with_a_warning(tmp_path, text):
    with pytest.warns(pdx.CaseWarning, match="in the case's order"):
        assert pdx.audit(TWO_HOURS, written(tmp_path, text)).cost == 3505


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("G1\n90\n100\n", "no output for G2"),
        ("G1,G2\n90,30\n100,\n", "no output for G2 in period 2"),
        ("G1,G2\n90,30\n", "has 1 rows, and the case has 2 periods"),
        ("G1,G2\n90,30\n100,many\n", 'cell B3 .G2.: "many"'),
        ("name,p_mw\nG1,90\nG2,30\n", "needs a column headed period"),
        ("period,name,p_mw\n1,G1,90\n1,G1,80\n", "p_mw of G1 in period 1 was already given"),
        ("period,name,p_mw\n1,G1,90\n2,G1,80\n3,G1,80\n", "has 3 periods"),
        ("period,name,p_mw,on\n1,G1,90,1\n1,G2,0,0\n2,G1,90,1\n2,G2,60,1\n", "only the commitment study"),
        ("north,south\n90,30\n100,50\n", "no column is headed by a unit's name"),
        ("G1,90,100\nG2,30,50\n", "needs a first row"),
    ],
)
def test_a_table_that_cannot_be_read_for_sure_is_refused(tmp_path, text, fault):
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.audit(TWO_HOURS, written(tmp_path, text))


def test_a_column_that_names_nothing_draws_a_warning(tmp_path):
    with pytest.warns(pdx.CaseWarning, match="G9"):
        pdx.audit(TWO_HOURS, written(tmp_path, "G1,G2,G9\n100,20,1\n100,50,1\n"))


def test_data_frames_in_either_layout():
    long = outputs_of(pdx.solve(TWO_HOURS))
    wide = long.pivot(index="period", columns="name", values="p_mw")
    for frame in (long[::-1], wide, wide.T, wide.reset_index(drop=True)):
        assert pdx.audit(TWO_HOURS, frame).optimality == "global"


def test_our_own_saved_files_with_odd_names(tmp_path):
    names = ["=SUM(A1)", "Éole; nord", "7", "hour"]
    case = pdx.Case(thermal=[unit(name, 10 + k) for k, name in enumerate(names)], demand_mw=[150, 320.5])
    solved = pdx.solve(case)
    solved.save(tmp_path)
    for saved in (tmp_path, tmp_path / "result.json", tmp_path / "units.csv"):
        result = pdx.audit(case, saved)
        assert (result.ok, result.optimality, result.cost) == (True, "global", pytest.approx(solved.cost))


def test_an_edited_result_is_judged_by_its_outputs_and_not_by_its_claims():
    result = pdx.audit(
        "hydrothermal-1", corrupted(pdx.solve("hydrothermal-1"), "units", "p_mw", 5, row=1).replace(cost=1)
    )
    assert broken(result) == {("water used", "H1"), ("power delivered", "")}
    assert "states a cost of 1," in result.message


@pytest.mark.parametrize(
    ("source", "study"),
    [
        *((name, None) for name in ("cascade-4", "variable-head", "pumped-storage", "annual-reservoir")),
        ("four-units-commitment", None),
        (CASES / "matpower" / "dc_line.m", "opf"),
        (CASES / "matpower" / "phase_shifter.m", "dc-opf"),
    ],
)
def test_an_optimum_passes_from_its_outputs_alone_and_whole(source, study):
    solved = pdx.solve(source, study=study)
    for schedule in (solved, outputs_of(solved)):
        result = pdx.audit(source, schedule, study=study)
        assert result.ok, result.message
        assert result.cost == pytest.approx(solved.cost, rel=1e-7)


def test_rounded_outputs_miss_the_water_by_no_more_than_rounding():
    result = pdx.audit("cascade-4", outputs_of(pdx.solve("cascade-4")).round(2))
    assert 0 < result.tables["violations"]["size"].max() < 0.1


def test_spill_is_found_that_feeds_a_plant_downstream():
    case = pdx.Case(
        demand_mw=[10, 10],
        thermal=[unit("G", 10)],
        hydro=[{"name": "H", "discharge": {"linear": 1}, "reservoir": "low"}],
        reservoir=[{"name": "high", "initial_volume": 15, "downstream": "low"}, {"name": "low", "initial_volume": 0}],
    )
    assert pdx.audit(case, pd.DataFrame({"G": [3, 3], "H": [7, 7]})).ok
    assert ("volume", "low") in broken(pdx.audit(case, pd.DataFrame({"G": [0, 0], "H": [10, 10]})))
    assert not pdx.audit(case, pd.DataFrame({"G": [3, 3], "H": [7, 7], "high spill": [0, 0]})).ok


def test_a_commitment_pays_its_starts_and_keeps_its_minimum_times():
    peaker = unit("peak", 20, low=10, min_up_hours=2, hours_off=5, startup=[{"cost": 77}])
    case = pdx.Case(study="commitment", thermal=[unit("base", 10, hours_on=5), peaker], demand_mw=[90, 120, 90])
    result = pdx.audit(case, pd.DataFrame({"base": [90, 100, 90], "peak": [np.nan, 20, 0]}))
    assert result.cost == 2800 + 400 + 77
    assert broken(result) == {("time on before the stop", "peak")}


def test_an_overloaded_tie_is_found_from_the_outputs():
    case = pdx.Case(
        thermal=[unit("A1", 10, area="A"), unit("B1", 20, area="B")],
        area=[{"name": "A", "demand_mw": 20}, {"name": "B", "demand_mw": 60}],
        tie=[{"from_area": "A", "to_area": "B", "max_mw": 30}],
    )
    for study in ("dispatch", "interchange"):
        result = pdx.audit(case, pd.DataFrame({"A1": [70], "B1": [10]}), study=study)
        assert broken(result) == {("flow", "the tie from A to B")}
        assert cell(result, "violations", "size") == pytest.approx(20)


@pytest.mark.parametrize("study", ["dc-opf", "opf"])
def test_an_overloaded_line_is_found_from_the_outputs(study):
    case = pdx.load(CASES / "matpower" / "plain.m")
    solved = pdx.solve(case, study=study)
    flows = solved.tables["branches"]["p_from_mw"].abs()
    ratings = np.where(flows == flows.max(), flows.max() - 10, np.inf)
    thin = case.replace(network=case.grid.replace(branches=case.grid.branches.replace(max_mva=ratings)))
    result = pdx.audit(thin, outputs_of(solved), study=study)
    assert ("flow", f"branch {case.grid.branch_name(flows.argmax())}") in broken(result)
    assert cell(result, "violations", "size", constraint="flow") > 8


def test_voltages_in_a_second_file_are_held_to_kirchhoff(tmp_path):
    source = CASES / "matpower" / "plain.m"
    solved = pdx.solve(source)
    solved.save(tmp_path)
    assert run("audit", source, tmp_path / "units.csv", tmp_path / "buses.csv").exit_code == 0
    wrong = corrupted(solved, "buses", "va_deg", 0.5, row=2).tables["buses"]
    assert "active power balance" in set(
        pdx.audit(source, [tmp_path / "units.csv", wrong]).tables["violations"].constraint
    )


def test_a_study_of_many_schedules_says_what_it_needs():
    with pytest.raises(pdx.CaseError, match=r"every year and candidate, so it is audited from a result\.json"):
        pdx.audit("new-plant", pd.DataFrame({"G1": [1.0]}))
    source = CASES / "matpower" / "plain.m"
    flow = pdx.solve(source, study="power-flow", method="newton")
    assert pdx.audit(source, flow).ok
    assert not pdx.audit(source, corrupted(flow, "buses", "vm_pu", 0.01)).ok
    with pytest.raises(pdx.CaseError, match="do not fit"):
        pdx.audit(source, flow.replace(tables={"units": flow.tables["units"]}))


def test_a_case_with_no_optimum_is_still_audited():
    result = pdx.audit(TWO_HOURS.replace(demand_mw=[120, 500]), pd.DataFrame({"G1": [100, 100], "G2": [20, 100]}))
    assert cell(result, "violations", "size") == 300
    assert "no optimum" in result.message


def test_the_command_and_its_exit_statuses(tmp_path):
    good = written(tmp_path, "Unit,MW\nG1,400\nG2,300\nG3,150\n")
    document = run_json("audit", "three-units-lossless", good, "--out", tmp_path / "out")
    assert (document["method"], document["audit"]["passed"], document["tables"]["violations"]) == ("audit", True, [])
    assert json.loads((tmp_path / "out" / "result.json").read_text())["cost"] == document["cost"]
    short = run("audit", "three-units", good)
    assert (short.exit_code, "power delivered" in short.stdout) == (1, True)
    assert run("audit", "three-units", tmp_path / "absent.csv").exit_code == 2
    own = written(tmp_path, good.read_text(), "units.csv")
    assert run("audit", "three-units-lossless", own, "--out", tmp_path).exit_code == 2
    assert own.read_text() == good.read_text()


@pytest.mark.parametrize("mark", ".,")
def test_three_decimals_are_not_thousands(tmp_path, mark):
    schedule = written(tmp_path, f"Unité;P (MW)\nG1;300{mark}267\nG2;400\nG3;149{mark}733\n")
    assert pdx.audit("valve-point-3", schedule).tables["units"]["p_mw"].tolist() == [300.267, 400, 149.733]


@pytest.mark.parametrize("header", ["P (kW)", "P (p.u.)", "GW"])
def test_outputs_in_another_unit_are_refused(tmp_path, header):
    with pytest.raises(pdx.CaseError, match="is not in MW"):
        pdx.audit("three-units", written(tmp_path, f"unit,{header}\nG1,4\nG2,3\nG3,1.5\n"))


def test_a_sampled_cost_proves_no_optimum():
    solved = pdx.solve("uncertain-inflows")
    audited = pdx.audit("uncertain-inflows", solved)
    assert audited.optimality == "approximate"
    assert audited.lower_bound == pytest.approx(solved.lower_bound)


def test_the_column_of_periods_is_not_taken_for_outputs(tmp_path):
    (tmp_path / "s.csv").write_text("period,name\n1,G1\n1,G2\n")
    with pytest.raises(pdx.CaseError, match="head the column of outputs p_mw"):
        pdx.audit("two-units", tmp_path / "s.csv")
