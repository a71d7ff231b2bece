"""Arrays by period and name as one row for each pair."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def long_table(periods: int, columns: Mapping[str, Any]) -> pd.DataFrame:
    """The first column holds the names. The others run over the names, or over periods and names; None is left out."""
    shape = periods, len(next(iter(columns.values())))
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items() if values is not None}
    return pd.DataFrame({"period": np.repeat(np.arange(1, periods + 1), shape[1]), **flat})
