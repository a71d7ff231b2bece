"""Process-wide state that a solve borrows: the garbage collector and Ctrl-C."""

from __future__ import annotations

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Translation makes many objects and no garbage, so collections would only scan the model again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def deferred_interrupt() -> Iterator[list[BaseException]]:
    """Yield a list that collects Ctrl-C and the errors of callbacks, and raise the first of them on leaving.

    An exception cannot pass through a solver's C++ frames, so its callbacks watch the list and ask it to stop.
    """
    raised: list[BaseException] = []
    previous = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None

    def defer(number: int, frame: object) -> None:
        try:
            previous(number, frame)  # type: ignore[misc, operator, arg-type]
        except BaseException as error:
            raised.append(error)

    if callable(previous):
        signal.signal(signal.SIGINT, defer)
    try:
        yield raised
    finally:
        if callable(previous):
            signal.signal(signal.SIGINT, previous)
    if raised:
        raise raised[0]
