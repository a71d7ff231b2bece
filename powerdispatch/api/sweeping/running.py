"""Feeds variations to an executor, a few at a time, and survives the loss of a worker."""

import os
import signal
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager

from powerdispatch.api.sweeping.task import Row, Task
from powerdispatch.api.sweeping.variations import Changes
from powerdispatch.core.errors import CaseError

Numbered = tuple[int, Changes]
# A row, or the error that lost it on the way: the worker died, or the answer could not be sent.
Finished = tuple[int, Row | BaseException]

_IN_FLIGHT_ON_A_CLUSTER = 256


def run_on(
    executor: Executor, task: Task, work: Iterable[Numbered], in_flight: int = _IN_FLIGHT_ON_A_CLUSTER
) -> Iterator[Finished]:
    running: dict[Future[Row], int] = {}
    try:
        for number, changes in work:
            try:
                running[executor.submit(task, changes)] = number
            except BrokenExecutor as error:
                yield number, error
            if len(running) >= in_flight:
                yield from _collect(running)
        while running:
            yield from _collect(running)
    finally:
        for future in running:
            future.cancel()


def _collect(running: dict[Future[Row], int]) -> Iterator[Finished]:
    for future in wait(running, return_when=FIRST_COMPLETED).done:
        lost = RuntimeError("the variation was cancelled") if future.cancelled() else future.exception()
        yield running.pop(future), lost or future.result()


def run_locally(task: Task, work: list[Numbered], workers: int | None) -> Iterator[Finished]:
    """A worker that dies breaks the whole pool. What was in flight is then run singly, to find the one at fault."""
    workers = min(workers or _cores(), len(work))
    changes_of, waiting, left = dict(work), iter(work), len(work)
    while left:
        suspects: list[int] = []
        with _pool(workers) as pool:
            for number, row in run_on(pool, task, _until(suspects, waiting), 2 * workers):
                left -= 1
                if isinstance(row, BrokenExecutor):
                    suspects.append(number)
                else:
                    yield number, row
        for number in suspects:
            with _pool(1) as pool:
                yield from run_on(pool, task, [(number, changes_of[number])])


def _until(suspects: list[int], waiting: Iterator[Numbered]) -> Iterator[Numbered]:
    while not suspects and (following := next(waiting, None)):
        yield following


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(workers: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(workers, initializer=_start_worker)
    try:
        yield pool
    except BaseException:
        # Shutting down would wait for the solves under way. Python 3.14 has terminate_workers for this.
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise CaseError("--scheduler needs Dask: install powerdispatch with its dask extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaseError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
