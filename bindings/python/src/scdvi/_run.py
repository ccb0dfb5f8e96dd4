"""Runs the library, and takes a call up again when the Jacobian has outgrown its form."""

import ctypes
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _abi, _bridge
from ._abi import Cause, Status, lib
from ._arrays import Array
from ._catalog import PLACES, combined
from ._jacobian import Learner, Outgrown
from ._options import get_option, set_option
from ._problem import Problem
from ._result import Result

# A point, and the multipliers there.
Start: TypeAlias = tuple[Array, Array | None]

_CONVERGED = (True, Status.CONVERGED, "converged", Cause.NONE, None)
_NO_MULTIPLIERS = np.empty(0)
_LIMITS = {"max_iterations": "iterations", "time_limit": "seconds"}


def solve(problem: Problem, start: Array) -> Result:
    multipliers, problem.multipliers = problem.multipliers, None
    learner = problem.model.learner
    if learner:
        learner.forget()
    result = _attempt(problem, start, multipliers)
    if not result.converged and result.status is Status.STOPPED and _has_grown(problem):
        result = _resume(problem, result, (start, multipliers), learner)
    if problem.handle.failures:
        _take_grown(problem)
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
        _take_grown(problem)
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


def _take_grown(problem: Problem) -> list[Learner]:
    """Leaves only the user's own exceptions. The library may have reached its end without the
    Jacobian that it asked for, and then that end stands."""
    failures = problem.handle.failures
    grown = [failure.successor for failure in failures if isinstance(failure, Outgrown)]
    failures[:] = [failure for failure in failures if not isinstance(failure, Outgrown)]
    return grown


def _has_grown(problem: Problem) -> bool:
    """After a stop: whether its one reason was the Jacobian's form, which is then mended."""
    grown = _take_grown(problem)
    has_grown, has_failed = bool(grown), bool(problem.handle.failures)
    if problem.reduction and problem.model.learner:
        has_grown, has_failed = problem.reduction.anywhere(has_grown, has_failed)
    if grown and not has_failed:
        problem.model.adopt(grown[-1])
    return has_grown and not has_failed


def _resume(problem: Problem, result: Result, origin: Start, learner: Learner | None) -> Result:
    """Goes on where `learner` was outgrown, within what is left of the limits.

    The method forgets its safeguards there. So a solve that then stalls has one more try, from
    `origin`, which goes as if the pattern had been known all along.
    """
    handle, observers, start = problem.handle, problem.observers, origin
    limits = {name: get_option(handle, name) for name in _LIMITS}
    # That tolerance is measured against the start.
    may_move = get_option(handle, "reduction_tolerance") == 0
    try:
        while True:
            spent = observers.earlier = result._figures
            for name, statistic in _LIMITS.items():
                used = type(limits[name])(spent[PLACES[statistic]])
                set_option(handle, name, max(limits[name] - used, 0))
            if result.status is Status.STALLED:
                start, may_move = origin, False
            elif may_move and result.iterations and learner and learner.point is not None:
                start = learner.point, np.nan_to_num(result.multipliers)
            if result.iterations:
                observers.note("the Jacobian has new entries, so the solve starts anew")
            learner = problem.model.learner
            result = _attempt(problem, *start)
            result._figures = combined(spent, result._figures)
            if result.status is Status.STALLED and start is not origin and not handle.failures:
                continue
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
    _take_grown(problem)
    return handle.check(code)
