"""What a solve is asked for, and what it gives back."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

Status = Literal["optimal", "stopped", "infeasible", "locally_infeasible", "unbounded", "failed"]


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. The values themselves are in the model's variables."""

    status: Status
    has_point: bool = False
    objective: float | None = None
    bound: float | None = None
    duals: Mapping[Any, float] = field(default_factory=dict)
    """d(objective)/d(right-hand side), by constraint."""
    bound_duals: Mapping[Any, float] = field(default_factory=dict)
    """d(objective)/d(active bound), by variable that is not fixed."""
    message: str = ""
    iterations: int | None = None
    seconds: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Request:
    """The settings of one solve, and its clock."""

    time_limit: float | None = None
    gap: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    warm_start: bool = False
    verbose: bool = False
    progress: Callable[[str], None] | None = None
    started: float = field(default_factory=time.perf_counter)
    seconds: dict[str, float] = field(default_factory=dict)

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        return float("inf") if self.time_limit is None else max(self.time_limit - self.elapsed(), 0.0)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start


class Ticker:
    """Spaces out the progress lines of a long solve."""

    INTERVAL = 5.0

    def __init__(self, request: Request) -> None:
        self._request = request
        self._last = request.elapsed()

    def is_due(self) -> bool:
        return self._request.progress is not None and self._request.elapsed() >= self._last + self.INTERVAL

    def say(self, news: str) -> None:
        self._last = self._request.elapsed()
        if self._request.progress is not None:
            self._request.progress(f"{self._last:.0f} s: {news}")


class ByComponent(Mapping[Any, float]):
    """Numbers by Pyomo component, indexed at the first look-up. Variables cannot be the keys of a dict."""

    def __init__(self, components: Sequence[Any], numbers: Any) -> None:
        self._components = components
        self._numbers = numbers

    @cached_property
    def _position(self) -> dict[int, int]:
        return dict(zip(map(id, self._components), range(len(self._components)), strict=True))

    def __getitem__(self, component: Any) -> float:
        position = self._position.get(id(component))
        if position is None:
            raise KeyError(getattr(component, "name", component))
        return float(self._numbers[position]) + 0.0  # no negative zero

    def __contains__(self, component: object) -> bool:
        return id(component) in self._position

    def __iter__(self) -> Iterator[Any]:
        return iter(self._components)

    def __len__(self) -> int:
        return len(self._components)

    def __reduce__(self) -> tuple[Any, ...]:
        return ByComponent, (self._components, self._numbers)
