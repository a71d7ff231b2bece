"""A result in words and figures, the same in the terminal and on the page."""

import math
from typing import Any

import pandas as pd

from powerdispatch.core.result import Result, Verification

_OPTIMALITY = {"global": "global optimum", "local": "local optimum", "approximate": "approximate"}
_HEADINGS = {"price": "price /MWh", "incremental_cost": "incr. cost /MWh", "lambda": "lambda /MWh"}
_UNITS = {"mw": "MW", "mwh": "MWh", "mvar": "Mvar", "mva": "MVA", "pu": "pu", "deg": "deg", "kv": "kV"}


def printable(text: Any) -> str:
    """Names come from files, and must not steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def title(result: Result) -> str:
    how = f"the model on {result.solver}" if result.method == "model" and result.solver else result.method
    return f"{result.case_name or 'case'}: {result.study} by {'the model' if how == 'model' else how}"


def summary(result: Result) -> list[tuple[str, str]]:
    lines = [("status", ", ".join(filter(None, [result.status, _OPTIMALITY.get(result.optimality or "")])))]
    if result.cost is not None:
        lines.append(("cost", f"{result.cost:.4f}{_horizon(result)}"))
    if result.lower_bound is not None:
        gap = "" if result.gap is None or _is_sampled(result) else f", gap {100 * result.gap:.3g}%"
        lines.append(("lower bound", f"{result.lower_bound:.4f}{gap}"))
    if result.audit:
        verdict = "passed" if result.audit.passed else "FAILED"
        lines.append(("audit", f"{verdict}, largest relative violation {result.audit.max_violation:.1e}"))
    if result.message:
        lines.append(("note", result.message))
    return lines


def _is_sampled(result: Result) -> bool:
    """The mean of a sample may even fall below the bound."""
    return "policy" in result.tables


def _horizon(result: Result) -> str:
    periods = result.tables.get("year_periods", result.tables.get("periods"))  # a plan's cost is its year's
    if periods is None or "hours" not in periods or not periods["period"].is_unique:
        return ""
    hours = periods["hours"].sum()
    return " per hour" if hours == 1 else f" over {hours:g} hours"


def verdict(verification: Verification) -> str:
    if not verification.results[0].ok:
        return "The model has no answer to verify."
    if not verification.agrees:
        return "The methods DISAGREE."
    if len(verification.results) == 1:
        return "No classical method applies; the audit is the only evidence."
    return "The methods agree."


def comparison_table(verification: Verification) -> pd.DataFrame:
    costs = {result.method: result.cost for result in verification.results}
    rows: list[tuple[Any, ...]] = [("model", costs["model"], verification.results[0].status, "")]
    rows += [(c.method, costs.get(c.method), c.verdict, c.detail) for c in verification.comparisons]
    return pd.DataFrame(rows, columns=["method", "cost", "verdict", "detail"]).astype({"cost": float})


def heading(column: str) -> str:
    """`p_from_mw` is `P from MW`, and `p_mw[G1]` is `G1 MW`."""
    stem, bracket, name = column.partition("[")
    words = [_UNITS.get(word, word.upper() if word in ("p", "q", "dc") else word) for word in stem.split("_")]
    if bracket:
        return f"{name.removesuffix(']')} {words[-1]}"
    return _HEADINGS.get(column, " ".join(words).replace(" per hour", " /h").replace("price Mvar", "price /Mvarh"))


def side(column: pd.Series) -> str:
    """Figures go to the right, also where they are already text."""
    is_figures = column.dtype.kind in "fiu" or column.dropna().astype(str).str.fullmatch(r"-?[\d.]+").all()
    return "right" if is_figures else "left"


def cells(column: pd.Series) -> list[str]:
    """One count of decimals for a whole column, so that its points line up."""
    if column.dtype.kind == "b":
        return ["yes" if value else "no" for value in column]
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else printable(value) for value in column]
    size = column.abs().max()
    name = str(column.name)
    if "error" in name or "mismatch" in name or "gradient" in name or (1e-7 < size < 1e-3) or size >= 1e13:
        return ["" if math.isnan(value) else f"{value:.3e}" for value in column]
    decimals = 0 if (column.dropna() % 1 == 0).all() or size >= 1e7 else 2 if size >= 1e5 else 3 if size >= 100 else 4
    decimals = 4 if name in ("cost", "lambda") and size < 1e7 else decimals
    return ["" if math.isnan(value) else f"{value:z.{decimals}f}" for value in column]
