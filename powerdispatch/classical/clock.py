"""The time limit of a classical method, kept out of its arguments so that its steps read as in the textbook."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from powerdispatch.core.errors import NoAnswerError

_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


class _TimeIsUpError(Exception):
    """Not a NoAnswerError, which a method may catch in order to try something else."""


@contextmanager
def time_limited(method: str, seconds: float | None) -> Iterator[None]:
    token = _DEADLINE.set(math.inf if seconds is None else time.monotonic() + seconds)
    try:
        yield
    except _TimeIsUpError:
        raise NoAnswerError(f"{method} reached the time limit of {seconds:g} s before it had an answer.") from None
    finally:
        _DEADLINE.reset(token)


def check_clock() -> None:
    """Call it once in each iteration."""
    if time.monotonic() >= _DEADLINE.get():
        raise _TimeIsUpError
