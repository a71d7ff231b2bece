"""The dive, which only large fleets get, forced on small ones."""

import pytest

import powerdispatch as pdx
from powerdispatch.studies.committing import milp as commitment_milp
from tests.commitments import case_of, column, random_case, thermal


@pytest.fixture(autouse=True)
def always_dive(monkeypatch):
    monkeypatch.setattr(commitment_milp, "_LEAST_FOR_A_DIVE", 0)


@pytest.mark.parametrize("gap", [1e-7, 0.05])
@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_lies_between_the_bound_and_the_cost(seed, gap):
    case = random_case(seed, units=4, periods=8)
    result, exact = pdx.solve(case, gap=gap), pdx.solve(case, method="dynamic-programming")
    assert result.status == exact.status
    if exact.ok:
        assert result.lower_bound - 1e-5 <= exact.cost <= result.cost + 1e-5
        assert result.gap <= gap


def test_a_time_limit_after_the_dive_keeps_its_schedule(monkeypatch):
    monkeypatch.setattr(commitment_milp._Dive, "_is_late", lambda self, share=0.0: not share)
    result = pdx.solve(case_of([60, 150], thermal("cheap", 10), thermal("dear", 30)), time_limit=600)
    assert (result.status, result.ok, result.cost) == ("stopped", True, 3400)
    assert result.lower_bound < 3400 and f"gap of {result.gap:.3%}: the time limit" in result.message


def test_a_relaxation_with_no_solution_is_explained():
    result = pdx.solve(case_of([20, 90], thermal("G", 10, ramp_up_mw_per_hour=10, must_run=True)))
    assert result.status == "infeasible" and "period" in result.message


def test_the_implied_rows_follow_a_users_edits():
    model = pdx.build(case_of([95], thermal("cheap", 10), thermal("dear", 30), reserve_mw=20))
    assert column(pdx.solve(model), "dear", "on") == [True]
    model.demand_mw[1] = 80
    assert column(pdx.solve(model), "dear", "on") == [False]


def test_progress_runs_on_one_clock(monkeypatch):
    solve = commitment_milp.attempt

    def talkative(model, settings, *rest):
        if settings.progress:
            settings.progress("99999 s: HiGHS is at work")
        return solve(model, settings, *rest)

    monkeypatch.setattr(commitment_milp, "attempt", talkative)
    lines = []
    assert pdx.solve("four-units-commitment", progress=lines.append).ok
    stamp, news = lines[0].split(" s: ")
    assert stamp != "99999" and news == "HiGHS is at work"
