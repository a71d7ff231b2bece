from dataclasses import replace

import pytest

from powerdispatch.api import reproduce
from powerdispatch.api.reproduce.exercise import Figure, cost
from tests.support import run, run_json

# That every real figure matches is tested by the sample in docs/misprints.md.
TWO_UNITS = reproduce.EXERCISES[0]


@pytest.mark.parametrize(
    ("figure", "verdict"),
    [
        (Figure("cost", "1876.00", cost), "matches"),
        (Figure("cost", "1876.01", cost), "MISMATCH"),
        (Figure("cost", "1800 to 1900", cost), "matches"),
        (Figure("cost", "1800 to 1870", cost), "MISMATCH"),
        (Figure("cost", "1874.55", cost, "1876.00", "A limit binds."), "differs"),
        (Figure("cost", "1874.55", cost, "1875.00", "A reason excuses no wrong value."), "MISMATCH"),
    ],
)
def test_a_figure_is_held_to_its_last_digit(monkeypatch, figure, verdict):
    monkeypatch.setattr(reproduce, "EXERCISES", [replace(TWO_UNITS, figures=[figure])])
    outcome = run("reproduce")
    assert outcome.exit_code == (verdict == "MISMATCH")
    assert all(text in outcome.stdout for text in (verdict, figure.published, figure.reason, "equal-lambda"))
    assert run_json("reproduce")["figures"][0]["verdict"] == verdict


def test_a_case_with_no_answer_is_a_mismatch(monkeypatch):
    overloaded = replace(TWO_UNITS, change=lambda case: case.replace(demand_mw=500))
    monkeypatch.setattr(reproduce, "EXERCISES", [overloaded])
    outcome = run("reproduce")
    assert outcome.exit_code == 1 and "no answer" in outcome.stdout
