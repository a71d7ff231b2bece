import pytest

import powerdispatch as pdx

RUNS = [
    *(("three-units-lossless", None, method) for method in ("equal-lambda", "gradient", "dynamic-programming")),
    *(("saadat-26", "power-flow", method) for method in ("newton", "gauss-seidel")),
    *(("three-bus", "opf", method) for method in ("kron-loop", "loss-coefficients", "reduced-gradient")),
]


@pytest.mark.parametrize(("name", "study", "method"), RUNS)
def test_a_classical_method_stops_at_the_time_limit(name, study, method):
    late = pdx.solve(name, study=study, method=method, time_limit=1e-9)
    assert late.status == "failed"
    assert f"{method} reached the time limit" in late.message
    assert pdx.solve(name, study=study, method=method).status == "solved"
