import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import powerdispatch as pdx
from powerdispatch.api.sweeping.figures import figures_of
from powerdispatch.core.derived.outages import outages_of
from powerdispatch.core.derived.variation import varied
from tests.fleets import unit
from tests.interconnections import two_areas
from tests.support import CASES, run, run_json


def sweep(*arguments, **keys):
    with ThreadPoolExecutor(1) as executor:
        return pdx.sweep(*arguments, executor=executor, **keys)


def test_each_row_is_that_variation_solved_alone_and_a_failure_is_a_row():
    table = pdx.sweep("three-units", {"demand_mw": [700, 850, 1300, "lots"]}, workers=2)
    assert table["status"].tolist() == ["solved", "solved", "infeasible", "failed"]
    assert table["cost"][0] == pytest.approx(pdx.solve(pdx.load("three-units").replace(demand_mw=700)).cost)
    assert table.loc[1, ["energy_mwh[G1]", "mean_price"]].tolist() == pytest.approx([435.198421, 9.528364])
    assert "1300" in table["message"][2] and "demand_mw" in table["message"][3]


def test_keys_combine_and_reach_into_parts():
    burner = {"name": "A", "heat_rate": {"linear": 10}, "fuel_price": 1}
    case = pdx.Case(demand_mw=10, thermal=[burner, unit("B", 25)])
    table = sweep(case, {"thermal.A.fuel_price": [2, 3], "demand_scale": [1, 2], "thermal.*.cost_scale": [0.5]})
    assert table["cost"].tolist() == pytest.approx([100, 200, 125, 250], abs=1e-4)


def test_more_water_costs_less():
    table = sweep("hydrothermal-1", {"hydro.H1.water_volume": [2559.6, 2560.6]})
    assert table["cost"].diff()[1] == pytest.approx(-28.177, abs=0.05)


def test_scenarios_come_from_a_spreadsheet_where_blanks_keep_the_cases_value(tmp_path):
    (tmp_path / "s.csv").write_text("Scenario;demand_mw;thermal.G2.max_mw\nbase;;\ntight;90,5;50\n")
    table = sweep("two-units", scenarios=tmp_path / "s.csv")
    assert table["scenario"].tolist() == ["base", "tight"]
    assert table["energy_mwh[G1]"].tolist() == pytest.approx([20, 40.5])


def test_single_outages_match_the_case_without_that_equipment():
    case = pdx.load(CASES / "matpower" / "no_limits.m")
    table = sweep(case, outages="all", study="dc-opf").set_index("outage")
    assert len(table) == 1 + 8 + 3
    assert table["cost"]["unit G3"] == pytest.approx(
        pdx.solve(case.replace(thermal=case.thermal[:2]), study="dc-opf").cost
    )
    assert table["status"]["unit G1"] == "infeasible"


def test_a_unit_outage_takes_its_row_out_of_the_loss_matrix():
    table = sweep(pdx.load("three-units").replace(demand_mw=500), outages="units").set_index("outage")
    g1, g3, losses = table.loc["unit G2", ["energy_mwh[G1]", "energy_mwh[G3]", "losses_mwh"]]
    assert losses == pytest.approx(3e-5 * g1**2 + 1.2e-4 * g3**2)


def test_an_outage_may_island_a_bus():
    buses = [{"number": 1, "kind": "reference"}, {"number": 2, "load_mw": 50}, {"number": 3}]
    branches = [{"from_bus": 1, "to_bus": bus, "x_pu": 0.1} for bus in (2, 3)]
    case = pdx.Case(network={"bus": buses, "branch": branches}, thermal=[unit("A", 30) | {"bus": 1}])
    table = sweep(case, outages="lines")
    assert table["status"].tolist() == ["solved", "infeasible", "solved"]
    assert "island of bus 2" in table["message"][1] and table["cost"][2] == pytest.approx(1500)


def test_a_tie_that_is_out_stops_the_sales_on_it():
    table = sweep(two_areas({"mw": 100}), outages="lines", method="equal-lambda")
    assert table["benefit[S]"].tolist() == pytest.approx([350, 0])
    assert table["saving"][0] > 700 and table["saving"][1] == pytest.approx(0, abs=1e-4)


def test_outages_reach_into_the_networks_of_areas():
    case = pdx.load("three-areas")
    assert len(outages_of(case, "lines")) == 2 + sum(len(area.network.branches) for area in case.area)
    a, b, c = varied(case, {"outage": "branch 2 in B"}).area
    assert (a, c) == case.area[::2]
    assert set(case.area[1].network.branches.number) - set(b.network.branches.number) == {2}


def test_an_expansion_gives_net_present_values_and_takes_whole_floats_as_years():
    project = {"name": "P", "investment": 1e5, "lifetime_years": 1, "thermal": [unit("new", 10)]}
    case = pdx.Case(study="expansion", demand_mw=1, thermal=[unit("old", 30)], candidate=[project])
    table = sweep(case, {"candidate.P.lifetime_years": [1.0, 2.0]}, method="merit-order")
    assert table["npv[P]"].tolist() == pytest.approx([20 * 8760 - 1e5, 40 * 8760 - 1e5])


def test_a_plans_figures_are_those_of_its_year():
    day, year = (pd.DataFrame({"hours": [hours], "demand_mw": [10]}) for hours in (24, 8760))
    assert figures_of(pdx.Result(tables={"periods": day, "year_periods": year})) == {"demand_mwh": 87600}


def test_scales_reach_every_inflow_and_every_demand():
    case = pdx.load("uncertain-inflows")
    dry = varied(case, {"inflow_scale": 0.5})
    assert 2 * np.array(dry.uncertainty.inflow[0].scenarios) == pytest.approx(
        np.array(case.uncertainty.inflow[0].scenarios)
    )
    case = pdx.load("year-plan")
    case = case.replace(plan=case.plan.replace(dispatch_demand_mw=[600] * 24))
    changed = varied(case, {"inflow_scale": 0.5, "demand_scale": 1.1})
    assert changed.reservoir[0].inflow == pytest.approx(0.5 * np.array(case.reservoir[0].inflow))
    assert changed.plan.dispatch_demand_mw == pytest.approx([660] * 24)


def test_cost_scale_covers_valve_points_and_fuels():
    ripple = {"valve_point": {"amplitude": 30, "rad_per_mw": 0.1}}
    fuels = [{"up_to_mw": 50, "cost": {"linear": 8}, **ripple}, {"up_to_mw": 100, "cost": {"linear": 9}}]
    case = pdx.Case(demand_mw=60, thermal=[unit("A", 10) | ripple, {"name": "B", "max_mw": 100, "fuels": fuels}])
    mw = np.array([13.0, 77.0])
    for old, new in zip(case.thermal, varied(case, {"thermal.*.cost_scale": 1.5}).thermal, strict=True):
        assert new.cost_per_hour(mw) == pytest.approx(1.5 * old.cost_per_hour(mw))


def test_scenarios_may_hold_words_such_as_the_study(tmp_path):
    (tmp_path / "s.csv").write_text("study,demand_scale\nopf,1\ndc-opf,1\n")
    losses = sweep("three-bus", scenarios=tmp_path / "s.csv")["losses_mwh"]
    assert losses[0] > 1 and losses[1] == pytest.approx(0, abs=1e-6)
    (tmp_path / "s.csv").write_text("study,demand_scale\nopf,1\nopf,l.1\n")
    with pytest.raises(pdx.CaseError, match=r"l\.1"):
        sweep("three-bus", scenarios=tmp_path / "s.csv")


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"demand": [1]}, "did you mean demand_mw"),
        ({"thermal.G9.max_mw": [1]}, "thermal.NAME.KEY"),
        ({"thermal.G1.cost.linaer": [1]}, "did you mean linear"),
        ({"demand_mw": 5}, "list of values"),
        ({"inflow_scale": [1]}, "no reservoir"),
        ({}, "nothing varies"),
    ],
)
def test_a_bad_request_is_refused_before_any_solve(vary, words):
    with pytest.raises(pdx.CaseError, match=words):
        pdx.sweep("two-units", vary)


def test_a_resumed_sweep_solves_only_what_is_missing(tmp_path):
    solved = []

    def count(result):
        solved.append(result.cost)
        return {}

    whole = sweep("two-units", {"demand_mw": [60, 70, 80]}, out=tmp_path, measure=count)
    journal = tmp_path / "sweep.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    pd.testing.assert_frame_equal(sweep("two-units", {"demand_mw": [60, 70, 80]}, out=tmp_path, measure=count), whole)
    assert len(solved) == 4
    assert pd.read_csv(tmp_path / "sweep.csv")["cost"].tolist() == pytest.approx(whole["cost"].tolist())
    with pytest.raises(pdx.CaseError, match="another case"):
        sweep("three-units", {"demand_mw": [60]}, out=tmp_path, measure=count)


def test_ctrl_c_keeps_the_finished_variations(tmp_path):
    command = [sys.executable, "-m", "powerdispatch", "sweep", "two-units", "--vary", "demand_mw=50:190:0.01"]
    journal = tmp_path / "sweep.jsonl"
    with subprocess.Popen([*command, "--out", tmp_path], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and (not journal.exists() or journal.read_text().count("\n") < 4):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].strip() == "interrupted"
    assert process.returncode == 130
    assert json.loads(journal.read_text().splitlines()[3])["row"]["status"] == "solved"


def test_a_variation_that_kills_its_worker_is_a_row_and_spares_the_others(tmp_path):
    (tmp_path / "kill.py").write_text("import os\ndef extend(model, case):\n    if case.demand_mw == 70: os._exit(1)\n")
    document = run_json("sweep", "two-units", "--vary", "demand_mw=60:120:10", "--extend", tmp_path / "kill.py")
    assert [row["status"] for row in document["tables"]["variations"]] == ["solved", "failed", *["solved"] * 5]


def test_a_dask_cluster_finishes_the_sweep_when_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    victim = tmp_path / "victim"
    (tmp_path / "kill.py").write_text(
        "import os, pathlib\n"
        "def extend(model, case):\n"
        f"    victim = pathlib.Path({str(victim)!r})\n"
        "    if case.demand_mw == 120 and not victim.exists():\n"
        "        victim.write_text(str(os.getpid()))\n"
        "        os._exit(1)\n"
    )
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        arguments = "--extend", tmp_path / "kill.py", "--scheduler", cluster.scheduler_address
        rows = run_json("sweep", "two-units", "--vary", "demand_mw=80:160:5", *arguments)["tables"]["variations"]
    assert int(victim.read_text()) != os.getpid()
    assert [row["status"] for row in rows] == ["solved"] * 17
    assert rows[0]["cost"] == pytest.approx(1876)


def test_the_command_prints_a_table_and_refuses_a_bad_range():
    assert "2 solved" in run("sweep", "two-units", "--vary", "demand_scale=1,1.1").stdout
    assert run("sweep", "two-units", "--vary", "demand_mw=1:2:0").exit_code == 2


def test_the_headers_of_scenarios_are_read_as_those_of_any_table(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Name,Demand (MW),THERMAL.g2.Max MW,Thermal.*.Cost scale,Notes\ntight,90.5,50,2,dry\n"
    )
    table = sweep("two-units", scenarios=tmp_path / "s.csv")
    assert list(table)[1:6] == ["scenario", "demand_mw", "thermal.G2.max_mw", "thermal.*.cost_scale", "status"]
    assert table["energy_mwh[G1]"].tolist() == pytest.approx([40.5])


@pytest.mark.parametrize(
    ("headers", "cause"), [("demand_mw,Demand MW", "two columns"), ("demand_mw,lod", "column lod")]
)
def test_a_bad_column_of_scenarios_is_named_with_its_file(tmp_path, headers, cause):
    (tmp_path / "s.csv").write_text(f"{headers}\n80,90\n")
    with pytest.raises(pdx.CaseError, match=f"s.csv: {cause}"):
        sweep("two-units", scenarios=tmp_path / "s.csv")
