"""On a made-up file in the format of PGLib-UC."""

import json

import pytest

import powerdispatch as pdx
from tests.commitments import column


def document():
    steam = {
        "name": "steam",
        "must_run": 0,
        "power_output_minimum": 20,
        "power_output_maximum": 100,
        "ramp_up_limit": 30,
        "ramp_down_limit": 40,
        "ramp_startup_limit": 90,
        "ramp_shutdown_limit": 25,
        "time_up_minimum": 2,
        "time_down_minimum": 2,
        "time_up_t0": 0,
        "time_down_t0": 3,
        "unit_on_t0": 0,
        "power_output_t0": 0,
        "startup": [{"lag": 2, "cost": 10}, {"lag": 4, "cost": 50}],
        "piecewise_production": [{"mw": 20, "cost": 300}, {"mw": 60, "cost": 700}, {"mw": 100, "cost": 1500}],
    }
    block = steam | {"name": "block", "must_run": 1, "power_output_maximum": 20, "unit_on_t0": 1, "startup": []}
    block |= {"power_output_t0": 20, "time_down_t0": 0, "piecewise_production": [{"mw": 20, "cost": 999}]}
    return {
        "time_periods": 2,
        "demand": [80, 100],
        "reserves": [0, 5],
        "thermal_generators": {"steam": steam, "block": block},
        "renewable_generators": {"wind": {"power_output_minimum": [0, 0], "power_output_maximum": [15, 10]}},
    }


def saved(folder, content):
    (folder / "day.json").write_text(json.dumps(content))
    return folder / "day.json"


def test_a_file_is_solved_directly(tmp_path):
    result = pdx.solve(saved(tmp_path, document()))
    assert (result.study, result.status) == ("commitment", "solved")
    assert column(result, "steam") == pytest.approx([45, 70])
    assert result.cost == pytest.approx(2 * 999 + 550 + 900 + 10)


def test_the_ordinary_ramp_also_limits_a_start(tmp_path):
    steam = pdx.load(saved(tmp_path, document())).thermal[0]
    assert (steam.startup_ramp_mw, steam.shutdown_ramp_mw, steam.hours_off) == (50, 25, 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d, g: d.update(time_periods=3), r"time_periods \(3\)"),
        (lambda d, g: d.pop("demand"), "demand is missing"),
        (lambda d, g: d.update(reserve=[0, 0]), "unknown key reserve; .*reserves"),
        (lambda d, g: d.update(thermal_generators=[]), "thermal_generators must be an object"),
        (lambda d, g: d["renewable_generators"].update(wind=3), '"wind" must be an object'),
        (lambda d, g: g.pop("ramp_up_limit"), '"steam": ramp_up_limit is missing'),
        (lambda d, g: g.update(ramp_up_limit="30"), "ramp_up_limit must be a number"),
        (lambda d, g: g.update(unit_on_t0=2), "unit_on_t0 must be 0 or 1"),
        (lambda d, g: g.update(startup=[{"lag": 1}]), "startup 1: cost is missing"),
        (lambda d, g: g["piecewise_production"].pop(), "must run from the minimum output, 20, to the maximum, 100"),
        (lambda d, g: g.update(ramp_startup_limit=10), "could never start"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, change, words):
    content = document()
    change(content, content["thermal_generators"]["steam"])
    with pytest.raises(pdx.CaseError, match=words):
        pdx.load(saved(tmp_path, content))
