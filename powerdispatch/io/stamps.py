"""The time stamps beside the series of a case: they become its period labels, and show series out of step."""

import re
from collections import Counter
from itertools import pairwise

from powerdispatch.core.faults import warn
from powerdispatch.io.document import Keys
from powerdispatch.io.tables import Table

_CLOCK = re.compile(r"(?<!\d)(\d{1,2}):(\d\d)")
_ISO_DATE = re.compile(r"\d{4}-\d\d")
_DAY_MINUTES = 24 * 60


class Stamps:
    def __init__(self) -> None:
        self._by_table: dict[str, tuple[str, ...]] = {}
        self._of_demand = ""

    def note(self, table: Table, key: str) -> None:
        if table.name not in self._by_table:
            self._by_table[table.name] = table.labels()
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
        if _ISO_DATE.match(labels[0]) and labels[0] > labels[-1]:
            warn(f"{chosen}: its time stamps run backwards, and its rows are taken in the order of the file")
        if "period_hours" not in keys and (step := _usual_minutes(labels)) not in (None, 60):
            warn(f"{chosen}: its time stamps are {step} minutes apart, but periods last 1 hour without period_hours")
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


def _usual_minutes(labels: tuple[str, ...]) -> int | None:
    clocks = [60 * int(match[1]) + int(match[2]) for label in labels[:50] if (match := _CLOCK.search(label))]
    steps = Counter((after - before) % _DAY_MINUTES for before, after in pairwise(clocks))
    return (steps.most_common(1)[0][0] or None) if steps else None
