"""Runs HiGHS so that Ctrl-C and progress reports work, however long it stays inside its own code."""

from __future__ import annotations

import math
import threading
from typing import Any

import highspy

from powerdispatch.solvers.outcome import Request, Ticker

_PATIENCE = 3.0
"""Seconds to wait for HiGHS to notice an interruption. Parts of it never look, and are left to end by themselves."""


def run_here(highs: Any) -> None:
    """For problems that take a moment."""
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # Someone else has already started HiGHS in this thread, with another number of threads.
        highs.setOptionValue("threads", 0)
        highs.run()


def run_watched(highs: Any, request: Request, sense: int, integer: bool) -> None:
    """Run HiGHS in a thread of its own, while this one stays free to take signals."""
    cancelled, finished = threading.Event(), threading.Event()
    latest = [math.inf, -math.inf]
    errors: list[BaseException] = []

    def check_in(event: Any) -> None:
        if integer:
            latest[:] = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        if cancelled.is_set():
            event.interrupt()

    def work() -> None:
        callbacks = [highs.cbMipInterrupt] if integer else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
        try:
            for callback in callbacks:
                callback.subscribe(check_in)
            highs.run()
            for callback in callbacks:
                callback.unsubscribe(check_in)
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    ticker = Ticker(request)
    worker = threading.Thread(target=work, name="HiGHS", daemon=True)
    try:
        worker.start()
        while not finished.wait(0.1):
            if ticker.is_due():
                ticker.say(_standing(latest[0], latest[1], sense) if integer else "HiGHS is at work")
    finally:
        cancelled.set()
        if worker.ident is not None:
            worker.join(_PATIENCE)
    if errors:
        raise errors[0]


def _standing(incumbent: float, bound: float, sense: int) -> str:
    parts = [f"incumbent {sense * incumbent:.8g}" if math.isfinite(incumbent) else "no incumbent yet"]
    if math.isfinite(bound):
        parts.append(f"bound {sense * bound:.8g}")
        if math.isfinite(incumbent) and incumbent:
            parts.append(f"gap {(incumbent - bound) / abs(incumbent):.3%}")
    return ", ".join(parts)
