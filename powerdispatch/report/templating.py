"""Fills the HTML templates. Everything that goes into them is escaped."""

from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from powerdispatch.report import wording


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(loader=PackageLoader("powerdispatch.report"), autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"heading": wording.heading, "side": wording.side, "cell_rows": _cell_rows}
    return environment


def _cell_rows(table: pd.DataFrame) -> list[Any]:
    columns = [(wording.cells(table[name]), wording.side(table[name])) for name in table]
    return list(zip(*([(text, side) for text in texts] for texts, side in columns), strict=True))
