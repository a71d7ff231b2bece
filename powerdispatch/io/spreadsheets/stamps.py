"""The time stamps beside the series of a case: they become its period labels, and show series out of step."""

import re
from collections import Counter
from datetime import datetime
from itertools import pairwise

from powerdispatch.core.validation.faults import warn
from powerdispatch.io.document import Keys
from powerdispatch.io.spreadsheets.cells import header_key
from powerdispatch.io.spreadsheets.layout import INDEX_HEADERS
from powerdispatch.io.spreadsheets.tables import Table

_CLOCK = re.compile(r"(?<!\d)(\d{1,2}):(\d\d)")
_ISO_DATE = re.compile(r"\d{4}-\d\d")
_HALF_DAY = re.compile(r"\d ?[ap]m\b", re.IGNORECASE)
_DAY_MINUTES = 24 * 60
_AS_THEY_COME = "is a row missing, repeated or out of place? Each row is one period, in the order of the file"


class Stamps:
    def __init__(self) -> None:
        self._by_table: dict[str, tuple[str, ...]] = {}
        self._of_demand = ""

    def note(self, table: Table, key: str) -> None:
        if table.name not in self._by_table:
            self._by_table[table.name] = table.labels()
            _check_numbering(table)
        if key == "demand_mw":
            self._of_demand = table.name

    def added_to(self, keys: Keys) -> Keys:
        """The demand's stamps are preferred, and labels that the case gives itself are kept."""
        found = {name: labels for name, labels in self._by_table.items() if labels}
        if not found:
            return keys
        chosen = self._of_demand if self._of_demand in found else next(iter(found))
        labels = found[chosen]
        for name, others in found.items():
            _compare(chosen, labels, name, others)
        _check_steps(chosen, labels, "period_hours" in keys)
        return {**keys, "period_labels": keys.get("period_labels", labels)}


def _compare(name: str, labels: tuple[str, ...], other_name: str, others: tuple[str, ...]) -> None:
    """Only stamps that are written alike can be compared."""
    if (
        len(labels) == len(others)
        and labels != others
        and re.sub(r"\d", "0", labels[0]) == re.sub(r"\d", "0", others[0])
    ):
        period = next(t for t, pair in enumerate(zip(labels, others, strict=True)) if pair[0] != pair[1])
        warn(
            f"period {period + 1} is {labels[period]} in {name}, and {others[period]} in {other_name}; "
            "series are matched row by row"
        )


def _check_numbering(table: Table) -> None:
    """A column of hours shows a row that is missing, repeated or out of place, and a total with no label."""
    if header_key(table.headers[0]) not in INDEX_HEADERS:
        return
    texts = table.texts(0)
    numbers = [int(text) if text.isdecimal() and len(text) < 10 else None for text in texts]
    follows = [a is not None and b is not None and (b == a + 1 or b <= 1 < a) for a, b in pairwise(numbers)]
    if 2 * sum(follows) >= len(follows) > sum(follows):
        row = follows.index(False) + 1
        warn(f'{table.cell_name(row, 0)}: "{texts[row]:.40}" follows "{texts[row - 1]:.40}"; {_AS_THEY_COME}')


def _check_steps(name: str, labels: tuple[str, ...], has_hours: bool) -> None:
    steps = _steps(labels)
    usual, count = Counter(steps).most_common(1)[0] if steps else (0, 0)
    if usual < 0 or (_ISO_DATE.match(labels[0]) and labels[0][:10] > labels[-1][:10]):
        warn(f"{name}: its time stamps run backwards, and its rows are taken in the order of the file")
    elif usual and not has_hours:
        if usual != 60:
            apart = f"{usual / 60:g} hours" if usual > 60 else f"{usual} minutes"
            warn(f"{name}: its time stamps are {apart} apart, but periods last 1 hour without period_hours")
        elif count < len(steps):
            row = next(row for row, step in enumerate(steps) if step != usual)
            warn(f"{name}: {labels[row + 1]} follows {labels[row]}; {_AS_THEY_COME}")


def _steps(labels: tuple[str, ...]) -> list[int]:
    """Minutes from each stamp to the next: by the calendar for ISO stamps, else by the clock alone."""
    try:
        if _ISO_DATE.match(labels[0]):
            moments = map(datetime.fromisoformat, labels)
            return [round((after - before).total_seconds() / 60) for before, after in pairwise(moments)]
    except (ValueError, TypeError):
        pass
    clocks = [_CLOCK.search(label) for label in labels]
    if not all(clocks):
        return []
    minutes = [60 * int(clock[1]) + int(clock[2]) for clock in clocks if clock]
    # A clock with AM and PM turns twice a day. A step of nearly a whole turn is one backwards.
    turn = _DAY_MINUTES // 2 if _HALF_DAY.search(labels[0]) else _DAY_MINUTES
    return [(after - before + 60) % turn - 60 for before, after in pairwise(minutes)]
