"""Made-up hydrothermal systems for tests."""

import numpy as np
from hypothesis import strategies as st

import powerdispatch as pdx

GAS = {"name": "Gas", "max_mw": 500, "cost": {"linear": 10, "quadratic": 0.05}}


def plant(name="H", linear=2.0, quadratic=0.0, **keys):
    return {"name": name, "max_mw": 100, "discharge": {"linear": linear, "quadratic": quadratic}, **keys}


def pumped(name="S", **keys):
    return {"name": name, "max_mw": 50, "max_pump_mw": 50, "efficiency": 0.8, "max_mwh": 100, "initial_mwh": 0} | keys


def fixed_head_system(seed, straight_share=0.25):
    """Feasible by construction: demand and water are those of a random schedule. Money and water come in any unit."""
    random = np.random.default_rng(seed)
    thermal, hydro, periods = random.integers(1, 5), random.integers(1, 4), random.integers(1, 13)
    count, money, water = thermal + hydro, 10.0 ** random.integers(-1, 3), 10.0 ** random.integers(-3, 5)
    low = random.choice([0.0, 20.0], count)
    high = low + random.choice([60.0, 150.0, 300.0], count)
    load = random.uniform(0.1, 0.95, (periods, 1)) + random.uniform(-0.1, 0.05, (periods, count))
    outputs, hours = low + load * (high - low), random.choice([0.5, 1.0, 1.0, 6.0], periods)
    curved = random.random(count) >= straight_share
    units = [{"name": f"U{k}", "min_mw": low[k], "max_mw": high[k]} for k in range(count)]
    for k, unit in enumerate(units[:thermal]):
        unit["cost"] = {
            "linear": money * random.integers(8, 14),
            "quadratic": money * curved[k] * random.uniform(2e-3, 0.03),
        }
    for k, unit in enumerate(units[thermal:], thermal):
        curve = water * np.array([random.uniform(0, 20), random.uniform(1, 4), curved[k] * random.uniform(1e-3, 1e-2)])
        unit["discharge"] = dict(zip(("constant", "linear", "quadratic"), curve.tolist(), strict=True))
        unit["water_volume"] = float(hours @ np.polyval(curve[::-1], outputs[:, k]))
        if random.random() < 0.25:
            unit |= {"water_use": "at-most", "water_volume": unit["water_volume"] * random.choice([1, 5])}
    keys, demand = {}, outputs.sum(axis=1)
    if random.random() < 0.7:
        root = random.normal(size=(count, count))
        b, b0 = 5e-5 * (root @ root.T) / count + 2e-5 * np.eye(count), random.uniform(-2e-3, 2e-3, count)
        if curved.all():
            b -= 3e-5 * np.eye(count)  # often indefinite
        keys["losses"] = {"b": b.tolist(), "b0": b0.tolist(), "b00_mw": 0.2}
        demand = demand - np.sum((outputs @ b + b0) * outputs, axis=1) - 0.2
    if random.random() < 0.2:
        units[0]["max_mw"] = None
    return pdx.Case(thermal=units[:thermal], hydro=units[thermal:], demand_mw=demand, period_hours=hours, **keys)


def fixed_head_systems(**keys):
    return st.integers(0, 2**32 - 1).map(lambda seed: fixed_head_system(seed, **keys))
