"""Made-up years for the tests of the annual studies."""

import numpy as np

import powerdispatch as pdx

DP = "dynamic-programming"
BLOCKS = [
    {"name": "peak", "hours_fraction": 0.25, "demand_factor": 1.3},
    {"name": "base", "hours_fraction": 0.75, "demand_factor": 0.9},
]


def lake(**keys):
    return {"name": "L", "initial_volume": 500, "max_volume": 1000, "inflow": 2, **keys}


def plant(**keys):
    return {"name": "H", "reservoir": "L", "max_flow": 8, "output": {"flow": 10}, **keys}


def year(**keys):
    """Four months of 100 hours. A unit of water gives 10 MWh, and the price is 10 + 0.2 times the thermal output."""
    usual = {
        "study": "reservoir",
        "period_hours": 100,
        "demand_mw": [100, 140, 120, 80],
        "thermal": [{"name": "G", "cost": {"linear": 10, "quadratic": 0.1}}],
        "reservoir": [lake()],
        "hydro": [plant()],
    }
    return pdx.Case(**usual | keys)


def random_year(seed, lakes=1, months=5, water=1.0, money=1.0, hours=None):
    """Any mix of heads, losses, cascades, blocks and supplies. `water` and `money` change only the units."""
    random = np.random.default_rng(seed)

    def either(*choices):
        return choices[random.integers(len(choices))]

    def series(low, high):
        return random.uniform(low, high, months)

    reservoirs, plants = [], []
    for k in range(lakes):
        volumes = {"min_volume": 100, "max_volume": 1000, "initial_volume": either(400, 700, 1000)}
        volumes |= either({}, {"final_volume": 500}, {"min_final_volume": 300})
        reservoirs.append(
            {"name": f"L{k}", "inflow": water * series(1, 6), "level_at": either("start", "mean", "end")}
            | {key: water * volume for key, volume in volumes.items()}
            | either(
                {}, {"evaporation": {"constant": 0.02 * water, "linear": 1e-4}, "evaporation_factor": series(0, 2)}
            )
            | either({}, {"seepage": {"quadratic": 1e-7 / water}})
            | either({}, {"spill_cost": 5 * money / water})
            | (either({}, {"downstream": f"L{k + 1}"}) if k < lakes - 1 else {})
            | {"head": {"constant": 80, "linear": 0.04 / water}}
        )
        curve = either(
            {"output": {"flow": 10 / water}},
            {"output": {"flow": 8 / water, "volume_flow": 0.003 / water**2}},
            {"output": {"flow": 10 / water, "flow_squared": -0.2 / water**2}},
            {
                "discharge": {"linear": 0.1 * water, "quadratic": 2e-4 * water},
                "head_factor": {"constant": 1.5, "linear": -0.005},
            },
        )
        limits = either({"max_flow": 7 * water}, {"max_mw": 60}, {"max_mw": 70, "min_mw": 3}, {"min_flow": 0.3 * water})
        plants.append({"name": f"H{k}", "reservoir": f"L{k}", **curve, **limits})
    curved = {"constant": 50 * money, "linear": 12 * money, "quadratic": 0.05 * money}
    kinked = {"points": [[0, 0], [30, 900 * money], [90, 3600 * money]]}
    return pdx.Case(
        study="reservoir",
        period_hours=series(60, 140) if hours is None else hours,
        demand_mw=series(80, 180) + 30 * lakes,
        discount_rate=either(0, 0.5),
        load_block=either((), BLOCKS),
        reservoir=reservoirs,
        hydro=plants,
        thermal=[
            {"name": "A", "min_mw": either(0, 20), "max_mw": 100, "cost": either(curved, {"linear": 20 * money})},
            {"name": "B", "max_mw": 90, "cost": kinked},
        ],
        run_of_river=either((), [{"name": "R", "max_mw": series(0, 30)}]),
        contract=either(
            (), [{"name": "C", "kind": either("sale", "purchase"), "max_mw": 25, "price": money * series(15, 50)}]
        ),
        unserved=[{"name": "U", "price": 200 * money}],
    )


def with_scenarios(case, seed, count=3, **keys):
    random = np.random.default_rng(seed)
    inflow = [
        {
            "reservoir": lake.name,
            "scenarios": (case.series(lake.inflow) * random.uniform(0.5, 1.6, (count, case.periods))).tolist(),
        }
        for lake in case.reservoir
    ]
    return case.replace(uncertainty={"inflow": inflow, **keys})
