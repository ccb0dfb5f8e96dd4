"""overhead.py PEER: what Python adds to a re-solve and to a callback. Prints rows of a table."""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scdvi

N, COUNT, ROUNDS = 8, 1000, 50
peer = ctypes.CDLL(sys.argv[1])
peer.set_up.restype = ctypes.c_void_p


def least_times(*loops: Callable[[], object]) -> list[float]:
    """Microseconds of each loop. They take turns, and the least time is the least disturbed."""
    least = [np.inf] * len(loops)
    for _ in range(ROUNDS):
        for index, loop in enumerate(loops):
            began = time.perf_counter()
            loop()
            least[index] = min(least[index], 1e6 * (time.perf_counter() - began))
    return least


def row(work: str, without: float, ours: float) -> None:
    times = (f"{time:.1f} µs" for time in (without, ours, ours - without))
    print(work, *times, sep=" | ")


def resolve() -> None:
    matrix = np.asfortranarray(4 * np.eye(N) - np.eye(N, k=1) - 2 * np.eye(N, k=-1))
    offset, start, x = np.cos(np.arange(N)), np.zeros(N), np.zeros(N)
    solver = scdvi.Solver(scdvi.Affine(matrix), q=scdvi.Box(lower=0))
    n, count = ctypes.c_int64(N), ctypes.c_int64(COUNT)
    handle = ctypes.c_void_p(peer.set_up(n, matrix.ctypes, start.ctypes))

    def from_c() -> None:
        assert peer.solve_often(handle, count, n, offset.ctypes, x.ctypes) == 0

    def from_python() -> None:
        for _ in range(COUNT):
            assert solver.solve(start, offset=offset).converged

    c, python = least_times(from_c, from_python)
    assert np.array_equal(x, solver.solve(start).x)
    assert abs(np.minimum(x, matrix @ x + offset)).max() < 1e-8
    row(f"A re-solve with {N} unknowns, against C", c / COUNT, python / COUNT)


def callback() -> None:
    """The same short steps with a compiled f show what the solver itself takes."""
    start, ones = np.zeros(N), np.ones(N)
    steps: dict[str, Any] = {"method": "forward_backward", "gamma": 1e6}

    def less_one(x: Any) -> Any:
        return x - ones

    def call_directly() -> None:
        for _ in range(calls):
            less_one(start)

    ours = scdvi.Solver(less_one, N, max_iterations=COUNT, **steps)
    compiled = scdvi.Solver(peer.less_one, N, max_iterations=COUNT, **steps)
    calls = ours.solve(start).nfev
    assert calls == compiled.solve(start).nfev >= COUNT
    direct, python, c = least_times(
        call_directly, lambda: ours.solve(start), lambda: compiled.solve(start)
    )
    work = "A callback, against calling it from Python"
    row(work, direct / calls, (python - c) / calls)


resolve()
callback()
