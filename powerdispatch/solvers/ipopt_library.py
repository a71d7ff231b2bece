"""Calls the IPOPT library of the `casadi` wheel through IPOPT's C interface (IpStdCInterface.h)."""

from __future__ import annotations

import ctypes
import importlib.util
import io
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from ctypes import CFUNCTYPE, c_bool, c_char_p, c_double, c_int, c_void_p
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.derivatives import Functions
from powerdispatch.solvers.process import deferred_interrupt

_OBJECTIVE = CFUNCTYPE(c_bool, c_int, c_void_p, c_bool, c_void_p, c_void_p)
_CONSTRAINTS = CFUNCTYPE(c_bool, c_int, c_void_p, c_bool, c_int, c_void_p, c_void_p)
_JACOBIAN = CFUNCTYPE(c_bool, c_int, c_void_p, c_bool, c_int, c_int, *[c_void_p] * 4)
_HESSIAN = CFUNCTYPE(c_bool, c_int, c_void_p, c_bool, c_double, c_int, c_void_p, c_bool, c_int, *[c_void_p] * 4)
_ITERATION = CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)
_CREATE = [c_int, c_void_p, c_void_p, c_int, c_void_p, c_void_p, c_int, c_int, c_int]
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "CreateIpoptProblem": (c_void_p, [*_CREATE, _OBJECTIVE, _CONSTRAINTS, _OBJECTIVE, _JACOBIAN, _HESSIAN]),
    "FreeIpoptProblem": (None, [c_void_p]),
    "AddIpoptStrOption": (c_bool, [c_void_p, c_char_p, c_char_p]),
    "AddIpoptNumOption": (c_bool, [c_void_p, c_char_p, c_double]),
    "AddIpoptIntOption": (c_bool, [c_void_p, c_char_p, c_int]),
    "SetIntermediateCallback": (c_bool, [c_void_p, _ITERATION]),
    "IpoptSolve": (c_int, [c_void_p] * 8),
}

_ONE_AT_A_TIME = threading.RLock()  # MUMPS keeps global state


class Code(IntEnum):
    """How IPOPT ends (IpReturnCodes_inc.h)."""

    SOLVED = 0
    ACCEPTABLE = 1
    LOCALLY_INFEASIBLE = 2
    TINY_STEP = 3
    DIVERGING = 4
    STOPPED_BY_CALLBACK = 5
    SQUARE_SYSTEM_SOLVED = 6
    ITERATION_LIMIT = -1
    RESTORATION_FAILED = -2
    STEP_FAILED = -3
    CPU_TIME_LIMIT = -4
    WALL_TIME_LIMIT = -5
    INVALID_OPTION = -12
    INVALID_NUMBER = -13


@dataclass
class Iterate:
    """A primal and dual point, in IPOPT's scale and signs."""

    x: np.ndarray
    multipliers: np.ndarray
    lower_multipliers: np.ndarray
    upper_multipliers: np.ndarray


@dataclass(frozen=True)
class Iteration:
    """One line of IPOPT's log."""

    restoring: int
    number: int
    objective: float
    infeasibility: float
    dual_infeasibility: float
    barrier: float
    step_norm: float
    regularisation: float
    dual_step: float
    primal_step: float


@cache
def library() -> ctypes.CDLL:
    package = importlib.util.find_spec("casadi")
    folder = Path(package.origin).parent if package and package.origin else None
    faults = []
    # The name with the major version is the one that CasADi's own plugin links to.
    for name in ("libipopt.so.3", "libipopt.3.dylib", "libipopt-3.dll", "*ipopt-3.dll", "libipopt.*"):
        for path in sorted(folder.glob(name)) if folder else ():
            try:
                loaded = ctypes.CDLL(str(path))
                for function, (result, arguments) in _SIGNATURES.items():
                    getattr(loaded, function).restype = result
                    getattr(loaded, function).argtypes = arguments
            except (OSError, AttributeError) as error:
                faults.append(str(error))
            else:
                # The wheel's own BLAS, which only its solvers use. More threads burn CPU on these small blocks.
                with suppress(AttributeError):
                    loaded.openblas_set_num_threads(1)
                return loaded
    raise SolverError(
        f"IPOPT could not be loaded from the casadi package ({faults[0] if faults else 'no library found'}). "
        "Run `pip install --force-reinstall casadi`, or try the solver ipopt-executable."
    )


def _array(address: int, size: int, kind: Any = c_double) -> np.ndarray:
    return np.frombuffer((kind * size).from_address(address), kind) if size else np.empty(0)


class _Callbacks:
    """IPOPT's callbacks. Each returns False at a point where it is not finite, and IPOPT shortens its step."""

    def __init__(self, functions: Functions) -> None:
        self.functions = functions
        self.entries = int(np.searchsorted(functions.jacobian_layout.rows, functions.size - 1))
        self._known: dict[str, np.ndarray] = {}

    def _at(self, name: str, n: int, x: int, moved: bool) -> np.ndarray:
        self._move(n, x, moved)
        if name not in self._known:
            self._known[name] = getattr(self.functions, name)()
        return self._known[name]

    def _move(self, n: int, x: int, moved: bool) -> None:
        if moved or not self._known:
            self.functions.move_to(_array(x, n))
            self._known.clear()

    def objective(self, n: int, x: int, moved: bool, out: int, _: int) -> bool:
        return _give(self._at("values", n, x, moved)[-1:], out)

    def constraints(self, n: int, x: int, moved: bool, m: int, out: int, _: int) -> bool:
        return _give(self._at("values", n, x, moved)[:-1], out)

    def gradient(self, n: int, x: int, moved: bool, out: int, _: int) -> bool:
        gradient = np.zeros(n)
        columns = self.functions.jacobian_layout.columns
        gradient[columns[self.entries :]] = self._at("jacobian", n, x, moved)[self.entries :]
        return _give(gradient, out)

    def jacobian(
        self, n: int, x: int, moved: bool, m: int, size: int, rows: int, columns: int, out: int, _: int
    ) -> bool:
        if out is None:
            return _give_layout(self.functions.jacobian_layout, size, rows, columns)
        return _give(self._at("jacobian", n, x, moved)[:size], out)

    def hessian(self, n: int, x: int, moved: bool, weight: float, m: int, multipliers: int, *rest: Any) -> bool:
        _, size, rows, columns, out, _ = rest
        if out is None:
            return _give_layout(self.functions.hessian_layout, size, rows, columns)
        self._move(n, x, moved)
        return _give(self.functions.hessian(np.append(_array(multipliers, m), weight)), out)


def _give(numbers: np.ndarray, address: int) -> bool:
    _array(address, len(numbers))[:] = numbers
    return bool(np.isfinite(numbers).all())


def _give_layout(layout: Any, size: int, rows: int, columns: int) -> bool:
    _array(rows, size, c_int)[:] = layout.rows[:size]
    _array(columns, size, c_int)[:] = layout.columns[:size]
    return True


def run_ipopt(
    functions: Functions,
    bounds: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    point: Iterate,
    options: tuple[Mapping[str, Any], Mapping[str, Any]],
    go_on: Callable[[Iteration], bool],
) -> int:
    """Move `point` to IPOPT's last iterate, and return IPOPT's status code.

    `bounds` are the lower and upper bounds of the columns, then of the rows. `options` are ours, then the user's.
    """
    ipopt, calls = library(), _Callbacks(functions)
    with _ONE_AT_A_TIME, deferred_interrupt() as raised, np.errstate(all="ignore"):

        def guarded(signature: Any, function: Callable[..., bool]) -> Any:
            def call(*arguments: Any) -> bool:
                try:
                    return function(*arguments)
                except BaseException as error:
                    raised.append(error)
                    return False

            return signature(call)

        callbacks = [
            guarded(_OBJECTIVE, calls.objective),
            guarded(_CONSTRAINTS, calls.constraints),
            guarded(_OBJECTIVE, calls.gradient),
            guarded(_JACOBIAN, calls.jacobian),
            guarded(_HESSIAN, calls.hessian),
        ]
        watch = guarded(_ITERATION, lambda *line: not raised and go_on(Iteration(*line[:10])))
        limits = [each.ctypes.data for each in bounds]
        sizes = (calls.entries, len(functions.hessian_layout.rows))
        problem = ipopt.CreateIpoptProblem(
            len(point.x), *limits[:2], len(point.multipliers), *limits[2:], *sizes, 0, *callbacks
        )
        if not problem:
            raise SolverError("IPOPT refused the sizes of the problem.")
        try:
            for name, setting in options[0].items():
                _set_option(problem, name, setting)
            _set_user_options(problem, options[1])
            ipopt.SetIntermediateCallback(problem, watch)
            duals = (point.multipliers, point.lower_multipliers, point.upper_multipliers)
            return ipopt.IpoptSolve(problem, point.x.ctypes.data, None, None, *(z.ctypes.data for z in duals), None)
        finally:
            ipopt.FreeIpoptProblem(problem)


def _set_option(problem: int, name: str, setting: Any) -> bool:
    if isinstance(setting, str):
        return library().AddIpoptStrOption(problem, name.encode(), setting.encode())
    if isinstance(setting, int):
        return library().AddIpoptIntOption(problem, name.encode(), setting)
    return library().AddIpoptNumOption(problem, name.encode(), setting)


def _set_user_options(problem: int, options: Mapping[str, Any]) -> None:
    """IPOPT does not tell an option's type, and prints a complaint for each wrong guess."""
    if not options:
        return
    from pyomo.common.tee import capture_output

    with capture_output(io.StringIO(), capture_fd=True):
        refused = [
            f"{name}={setting!r}"
            for name, setting in options.items()
            if not any(_set_option(problem, name, reading) for reading in _readings(setting))
        ]
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
    if refused:
        raise SolverError(
            f"IPOPT does not accept {', '.join(refused)}. See https://coin-or.github.io/Ipopt/OPTIONS.html."
        )


def _readings(setting: Any) -> list[Any]:
    if isinstance(setting, bool):
        return ["yes" if setting else "no"]
    try:
        number = float(setting)
    except (TypeError, ValueError):
        return [str(setting)]
    return [int(number), number] if number.is_integer() and abs(number) < 2**31 else [number]
