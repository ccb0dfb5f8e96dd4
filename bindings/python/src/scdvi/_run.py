"""Runs the library, and takes a call up again when the Jacobian has outgrown its form."""

import ctypes
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _abi, _bridge
from ._abi import Cause, Status, lib
from ._arrays import Array
from ._catalog import PLACES, combined
from ._jacobian import Outgrown
from ._options import get_option, set_option
from ._problem import Problem
from ._result import Result

# A point, and the multipliers there.
Start: TypeAlias = tuple[Array, Array]

_CONVERGED = (True, Status.CONVERGED, "converged", Cause.NONE, None)
_NO_MULTIPLIERS = np.empty(0)
_LIMITS = {"max_iterations": "iterations", "time_limit": "seconds"}


def solve(problem: Problem, start: Array) -> Result:
    multipliers, problem.multipliers = problem.multipliers, None
    if problem.model.learner:
        problem.model.learner.forget()
    result = _attempt(problem, start, multipliers)
    if result.status is Status.STOPPED and _has_grown(problem):
        result = _resume(problem, result, start, multipliers)
    if problem.handle.failures:
        problem.handle.check(_abi.OK)
    return result


def _attempt(problem: Problem, start: Array, multipliers: Array | None) -> Result:
    """One call of the library. What a callback raised stays in `failures`."""
    handle, outputs = problem.handle, problem.outputs
    if multipliers is not None and outputs:
        handle.call(lib.scdvi_set_multipliers, multipliers)
    handle.failures.clear()
    code, x, subgradient, figures = _bridge.solve(handle.pointer, start)
    if code < 0:
        handle.check(code)
    if code:
        ending = _ending(problem, code)
        figures = _bridge.statistics(handle.pointer)
        subgradient = _read(problem, lib.scdvi_get_subgradient, handle.n)
    else:
        ending = _CONVERGED
    found = _read(problem, lib.scdvi_get_multipliers, outputs) if outputs else _NO_MULTIPLIERS
    return Result(x, *ending, subgradient, found, figures)


def _ending(problem: Problem, code: int) -> tuple[bool, Status, str, Cause, int | None]:
    message, cause, worst = problem.handle.message(), ctypes.c_int(), ctypes.c_int64(-1)
    lib.scdvi_get_cause(problem.handle.pointer, ctypes.byref(cause), ctypes.byref(worst))
    row = worst.value if worst.value >= 0 else None
    return False, Status(code), message, Cause(cause.value), row


def _read(problem: Problem, getter: Callable[..., int], count: int) -> Array:
    """NaN where the solve ended before its first iterate."""
    out = np.full(count, np.nan)
    getter(problem.handle.pointer, _bridge.address(out))
    return out


def _has_grown(problem: Problem) -> bool:
    """After a stop: whether its one reason was the Jacobian's form, which is then mended."""
    failures, learner = problem.handle.failures, problem.model.learner
    grown = [failure.successor for failure in failures if isinstance(failure, Outgrown)]
    failures[:] = [failure for failure in failures if not isinstance(failure, Outgrown)]
    has_grown, has_failed = bool(grown), bool(failures)
    if problem.reduction and learner:
        has_grown, has_failed = problem.reduction.anywhere(has_grown, has_failed)
    if grown and not has_failed:
        problem.model.adopt(grown[-1])
    return has_grown and not has_failed


def _resume(problem: Problem, result: Result, start: Array, multipliers: Array | None) -> Result:
    """Goes on from the best point, within what is left of the limits."""
    handle, observers = problem.handle, problem.observers
    limits = {name: get_option(handle, name) for name in _LIMITS}
    # That tolerance is measured against the start.
    needs_start = get_option(handle, "reduction_tolerance") > 0
    try:
        while True:
            spent = observers.earlier = result._figures
            for name, statistic in _LIMITS.items():
                used = type(limits[name])(spent[PLACES[statistic]])
                set_option(handle, name, max(limits[name] - used, 0))
            if result.iterations:
                observers.note("the Jacobian has new entries, so the solve starts anew")
                if not needs_start:
                    start, multipliers = result.x, np.nan_to_num(result.multipliers)
            result = _attempt(problem, start, multipliers)
            result._figures = combined(spent, result._figures)
            if result.status is not Status.STOPPED or not _has_grown(problem):
                return result
    finally:
        observers.earlier = None
        for name, limit in limits.items():
            lib.scdvi_set_option(handle.pointer, name.encode(), str(limit).encode())


def differentiate(
    problem: Problem, function: Callable[..., int], *arguments: Any, at: Start | None = None
) -> int:
    """Makes a call that evaluates the Jacobian. A new form ends the results, so a call that needs
    them first solves again from `at`, the solution."""
    handle = problem.handle
    while True:
        code = handle.try_call(function, *arguments)
        if code not in (_abi.ERROR_EVALUATION, Status.STOPPED) or not _has_grown(problem):
            break
        if at is not None:
            pending, problem.multipliers = problem.multipliers, at[1]
            try:
                solve(problem, at[0])
            finally:
                problem.multipliers = pending
    return handle.check(code)
