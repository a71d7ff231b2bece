"""Bouhental and others print one range and no figures; the other values come from a separately written model."""

from powerdispatch.api.reproduce.exercise import Exercise, Figure, by_methods, cell

_SOURCE, _EXAMPLE = "Bouhental and others", "three-areas"
_ALONE = {"A": "5264.876", "B": "3166.139", "C": "7473.671"}
_CYCLES = {"1, 2": ("141.51", "67.22", "74.29"), "2, 1": ("141.51", "92.98", "48.53")}
_TIES = "The paper names no tie buses. Its range holds for 23% of the choices, and ours is the most profitable."

EXERCISES = (
    Exercise(
        _SOURCE,
        "each area alone, and its benefit from blocks of 100 MW",
        _EXAMPLE,
        by_methods("model", "reduced-gradient"),
        [
            *(Figure(f"{a} alone", None, cell("areas", "cost_alone", name=a), cost) for a, cost in _ALONE.items()),
            *(
                Figure(f"{area} in cycle {cycle}", None, cell("orders", "benefit", order=order, area=area), benefit)
                for cycle, (order, benefits) in enumerate(_CYCLES.items(), 1)
                for area, benefit in zip(_ALONE, benefits, strict=True)
            ),
        ],
        change=lambda case: case.replace(interchange={"sizes_mw": [], "shapley": False}),
    ),
    Exercise(
        _SOURCE,
        "the best exchange",
        _EXAMPLE,
        by_methods("model"),
        [
            Figure("best block, MW", "100 to 150", cell("best_sizes", "mw", basis="equal blocks"), reason=_TIES),
            Figure("its benefit", None, cell("best_sizes", "benefit", basis="equal blocks"), "308.49"),
            Figure("joint saving", None, cell("totals", "saving", arrangement="joint"), "309.89"),
        ],
        change=lambda case: case.replace(interchange={"sizes_mw": [], "shapley": False}),
    ),
)
