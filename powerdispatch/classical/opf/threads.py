"""On matrices of a few hundred rows, BLAS threads only wait for each other: a hundredfold on a busy machine."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

# Finding the libraries takes longer than a small solve.
_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    return _controller().limit(limits=1, user_api="blas")
