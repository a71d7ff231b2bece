"""Made-up fleets for tests."""

import numpy as np
from hypothesis import strategies as st

import powerdispatch as pdx


def unit(name, linear, quadratic=0.0, low=0.0, high=100.0, **keys):
    return {"name": name, "min_mw": low, "max_mw": high, "cost": {"linear": linear, "quadratic": quadratic}, **keys}


@st.composite
def fleets(draw, lossy=False, straight_share=0.3):
    """Some costs are straight, some units are twins, fixed or unlimited, and demand may be at either extreme."""
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    count = random.integers(1, 9)
    low = random.choice([0.0, 10.0, 55.5], count)
    high = low + random.choice([0.0, 40.0, 150.0, 400.0], count, p=[0.1, 0.3, 0.3, 0.3])
    high[0] = low[0] + 100
    linear = random.integers(5, 15, count) * 1.5
    quadratic = np.where(random.random(count) < straight_share, 0, 10 ** random.uniform(-3.5, -1, count))
    share = random.choice([0.0, 1.0, random.random()], p=[0.05, 0.05, 0.9]) if not lossy else random.uniform(0.05, 0.95)
    outputs = low + share * (high - low)
    keys = {"demand_mw": float(outputs.sum())}
    if lossy:
        root = random.normal(size=(count, count))
        b, b0 = 4e-5 * (root @ root.T) / count + 1e-5 * np.eye(count), random.uniform(-2e-3, 2e-3, count)
        keys["losses"] = {"b": b.tolist(), "b0": b0.tolist(), "b00_mw": 0.2}
        keys["demand_mw"] -= float(outputs @ b @ outputs + b0 @ outputs + 0.2)
    columns = zip(linear.tolist(), quadratic.tolist(), low.tolist(), high.tolist(), strict=True)
    units = [unit(f"G{number}", *row) for number, row in enumerate(columns, 1)]
    if random.random() < 0.2:
        units[-1]["max_mw"] = None
    return pdx.Case(thermal=units, **keys)
