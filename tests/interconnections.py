"""Made-up interconnections for the tests of the interchange study."""

import random

import powerdispatch as pdx


def unit(name, area, linear, quadratic=0.0, **keys):
    return {"name": name, "area": area, "cost": {"linear": linear, "quadratic": quadratic}, **keys}


def two_areas(*blocks, tie=None, demand=(100, 200), north=None, south=None, **keys):
    """Incremental costs are 10 + 0.02 P in the north and 14 + 0.04 P in the south: 12 and 22 at first."""
    return pdx.Case(
        study="interchange",
        area=[{"name": "N", "demand_mw": demand[0]}, {"name": "S", "demand_mw": demand[1]}],
        thermal=[unit("n", "N", 10, 0.01, **north or {}), unit("s", "S", 14, 0.02, **south or {})],
        tie=[{"from_area": "N", "to_area": "S", **(tie or {})}],
        transaction=[{"seller": "N", "buyer": "S", **block} for block in blocks],
        **{"interchange": {"sizes_mw": []}} | keys,
    )


def random_fleets(seed):
    """Straight and curved costs, full and lossy ties, loops, and areas that cannot stand alone."""
    draw = random.Random(seed)
    names = "ABCD"[: draw.randint(2, 4)]
    units = [
        unit(
            f"{area}{k}",
            area,
            draw.choice([10, 20, draw.uniform(5, 40)]),
            draw.choice([0, draw.uniform(0.001, 0.05)]),
            min_mw=draw.choice([0, 30]),
            max_mw=draw.choice([60, 100, 250, None]),
        )
        for area in names
        for k in range(draw.randint(1, 3))
    ]
    pairs = [(a, b) for a in names for b in names if a < b and (a == "A" or draw.random() < 0.4)]
    ties = [
        {
            **dict(zip(("from_area", "to_area"), draw.sample(pair, 2), strict=True)),
            "max_mw": draw.choice([None, 40, 120]),
            "max_reverse_mw": draw.choice([None, None, 0, 25]),
            "loss_fraction": draw.choice([0, 0, 0.05]),
            "cost_per_mwh": draw.choice([0, 0, 1.5]),
        }
        for pair in pairs
    ]
    blocks = [
        {**dict(zip(("seller", "buyer"), draw.sample(draw.choice(pairs), 2), strict=True)), "mw": draw.choice([20, 40])}
        for _ in range(draw.randint(0, 3))
    ]
    periods = draw.choice([1, 1, 2])
    areas = [{"name": name, "demand_mw": [draw.choice([60, 100, 130]) for _ in range(periods)]} for name in names]
    return pdx.Case(
        study="interchange", area=areas, thermal=units, tie=ties, transaction=blocks, period_hours=[2, 0.5][:periods]
    )
