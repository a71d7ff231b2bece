"""Shapley's split of the pool's saving: what each area adds on joining, averaged over every order of joining."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations
from math import comb

from powerdispatch.core.case import Case

Coalition = frozenset[str]


def shapley_split(case: Case, saving_of: Callable[[Coalition], float]) -> list[float]:
    """`saving_of` is asked once for each group of two or more areas that their own ties connect."""
    names, saving = [area.name for area in case.area], cache(saving_of)

    def worth(members: Coalition) -> float:
        return sum(saving(group) for group in _connected_groups(case, members) if len(group) > 1)

    def share(name: str) -> float:
        others = [other for other in names if other != name]
        return sum(
            (worth(frozenset({*ahead, name})) - worth(frozenset(ahead))) / (len(names) * comb(len(others), size))
            for size in range(len(names))
            for ahead in combinations(others, size)
        )

    return [share(name) for name in names]


def _connected_groups(case: Case, members: Coalition) -> Iterator[Coalition]:
    groups = {name: frozenset({name}) for name in members}
    for tie in case.tie:
        if tie.from_area in members and tie.to_area in members:
            joined = groups[tie.from_area] | groups[tie.to_area]
            groups |= dict.fromkeys(joined, joined)
    return iter(sorted(set(groups.values()), key=sorted))
