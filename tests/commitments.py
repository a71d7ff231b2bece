"""Made-up commitment cases for tests."""

import numpy as np

import powerdispatch as pdx


def thermal(name, linear, low=20.0, high=100.0, constant=100.0, quadratic=0.0, **keys):
    cost = {"constant": constant, "linear": linear, "quadratic": quadratic}
    return {"name": name, "min_mw": low, "max_mw": high, "cost": cost, **keys}


def case_of(demand, *units, **keys):
    return pdx.Case(study="commitment", demand_mw=demand, thermal=units, **keys)


def column(result, name, key="p_mw"):
    units = result.tables["units"]
    return units[units["name"] == name][key].tolist()


def random_case(seed, units=3, periods=6, ramps=False):
    """Uneven periods, every kind of history and start-up cost, reserve and other supply. Some have no solution."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    fleet = []
    for k in range(units):
        low, span, linear = pick(0.0, 10.0, 30.0), pick(40.0, 60.0, 90.0), float(random.integers(10, 30))
        unit = thermal(f"G{k}", linear, low, low + span, pick(0.0, 150.0, 400.0), 0 if ramps else pick(0, 0.01, 0.08))
        if random.random() < 0.35:
            unit["cost"] = {"points": [[low, 300.0], [low + 15, 300 + 15 * linear], [low + 100, 800 + 100 * linear]]}
        unit |= {"min_up_hours": pick(0, 1, 2, 2.5, 4), "min_down_hours": pick(0, 1, 2, 3)}
        unit |= pick({}, {"hours_on": pick(0.5, 1, 5)}, {"hours_off": pick(1, 2, 9)})
        warm = [{"after_hours_off": off, "cost": cost} for off, cost in ((1, 20), (2.5, 150), (4, 500))]
        unit |= {"startup": warm[: pick(0, 1, 2, 3)], "shutdown_cost": pick(0, 0, 60)}
        if random.random() < 0.1 and "hours_off" not in unit:
            unit["must_run"] = True
        if ramps:
            unit |= {"ramp_up_mw_per_hour": pick(None, 10, 25), "ramp_down_mw_per_hour": pick(None, 10, 25)}
            unit |= {key: pick(None, low, low + 12, low + 35) for key in ("startup_ramp_mw", "shutdown_ramp_mw")}
            if "hours_on" in unit:
                unit["previous_mw"] = pick(None, low, low + 30)
        fleet.append(unit)
    capacity = sum(unit["max_mw"] for unit in fleet)
    keys = {"period_hours": pick(1.0, random.choice([0.5, 1.0, 2.0], periods).tolist())}
    keys |= pick({}, {"reserve_fraction": 0.1}, {"reserve_mw": 12.0})
    if ramps or random.random() < 0.5:
        keys["contract"] = [
            {"name": "buy", "max_mw": 150.0 if ramps else 30.0, "price": random.uniform(15, 70, periods).tolist()},
            {"name": "sell", "kind": "sale", "max_mw": 40.0, "price": 5.0},
        ]
    return case_of((capacity * random.uniform(0.15, 0.8, periods)).round().tolist(), *fleet, **keys)
