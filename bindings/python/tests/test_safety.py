"""Exceptions, Ctrl-C, threads and the lifetime of arrays."""

import gc
import sys
import threading
import traceback
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from problems import C, N, assert_solves, f, jacobian, laplacian, run_script

import scdvi
from scdvi import Affine, Box, Custom, Solver, solve

ROLES = {
    "f": lambda fail: {"f": fail},
    "jacobian": lambda fail: {"jacobian": fail},
    "product": lambda fail: {"jacobian": scdvi.JacobianProduct(fail)},
    "prox": lambda fail: {"q": Custom(fail)},
    "active_set": lambda fail: {"q": Custom(lambda z, metric, block: z, fail)},
    "inclusion": lambda fail: {"f": scdvi.Inclusion(fail, fail), "q": None},
    "linear_solver": lambda fail: {"linear_solver": scdvi.LinearSolver(None, fail)},
    "monitor": lambda fail: {"monitor": fail},
    "log": lambda fail: {"log": fail},
    "interrupt": lambda fail: {"interrupt": fail},
    "reduction": lambda fail: {"reduction": fail},
}


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("role", ROLES)
def test_an_exception_comes_back_as_itself(role, kind):
    error = kind("mine")

    def fail(*arguments):
        raise error

    settings = ROLES[role](fail)
    solver = Solver(**{"f": f, "n": N} | settings)
    with pytest.raises(kind) as caught:
        solver.solve(1)
    assert caught.value is error and error.__context__ is None
    assert traceback.extract_tb(error.__traceback__)[-1].name == "fail"
    assert_solves(solver.solve(1, **dict.fromkeys(settings) | {"f": f, "q": Box(0)}))


def test_an_exception_in_a_sensitivity_or_the_checker():
    known = {"jacobian": jacobian}
    solver = Solver(f, N, jacobian=lambda x: known["jacobian"](x))
    solver.solve(0)
    known.clear()
    for call in solver.sensitivity, solver.sensitivity_adjoint, solver.check_derivatives:
        with pytest.raises(KeyError):
            call(C)


def test_not_defined():
    refused = []

    def logarithm(x):
        if x[0] <= 0:
            refused.append(x)
            raise scdvi.NotDefined
        return np.log(x)

    assert solve(logarithm, 10).x == pytest.approx([1]) and refused


def test_a_callback_may_keep_and_spoil_its_arrays():
    kept = []

    def keeping(x):
        kept.append((x, x.copy()))
        return f(x)

    def spoiling(x):
        value = f(x)
        x[:] = np.nan
        return value

    solve(keeping, np.ones(N), monitor=lambda progress: kept.append((progress.x, progress.x + 0)))
    gc.collect()
    assert_solves(solve(spoiling, np.ones(N), q=Box(0)))
    for array, copy in kept:
        assert array.flags.owndata
        assert_array_equal(array, copy)


def test_callbacks_leak_nothing():
    value, start = np.zeros(N), np.ones(N)
    solver = Solver(lambda x: np.copyto(value, f(x)) or value, N, q=Box(0), monitor=id, log=len)
    solver.solve(1)
    references = sys.getrefcount(value)
    tracemalloc.start()
    for _ in range(500):
        solver.solve(start)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 4000 and sys.getrefcount(value) == references


@pytest.mark.parametrize(
    "use", [Solver.close, Solver.residual, lambda s: s.solve(0), lambda s: s.update(f=f)]
)
def test_a_solver_at_work_is_busy(use):
    with ThreadPoolExecutor() as pool:
        for reenter in use, lambda solver: pool.submit(use, solver).result():
            solver = Solver(f, N, q=Box(0))
            with pytest.raises(scdvi.BusyError):
                solver.solve(1, monitor=lambda progress, s=solver, call=reenter: call(s))
            assert_solves(solver.solve(1, monitor=None))


def test_a_callback_may_solve():
    def cube_root(x):
        return solve(lambda y: y**3 - x, 1, relative_tolerance=1e-14).x

    assert solve(lambda x: cube_root(x) - 2, 1).x == pytest.approx([8])


def test_threads_give_the_same_bits():
    def run(start):
        return solve(f, np.full(N, start), jacobian=jacobian, q=Box(0)).x

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(run, range(40))), list(map(run, range(40))))


def test_the_lock_is_released():
    """With no forced switches, this thread can run during the solve only if that lets go."""
    solver = Solver(Affine(laplacian(100), -1), q=Box(0), method="forward_backward")
    results, stop = [], threading.Event()
    solver.update(interrupt=stop.is_set, max_iterations=10**9, time_limit=20)
    thread = threading.Thread(target=lambda: results.append(solver.solve(0)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        thread.start()
        # Setting up lets go too, so wait until the solve is well under way.
        stop.wait(0.2)
        stop.set()
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert results[0].status == scdvi.Status.STOPPED and results[0].iterations > 0


ENDLESS = """
    import os, signal, threading, time
    import numpy as np
    import scdvi
    matrix = np.diag(np.logspace(-12, 0, 50))
    endless = dict(method="forward_backward", gamma=1, max_iterations=10**15)
"""


def test_ctrl_c():
    script = """
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for f in [scdvi.Affine(matrix, -1), lambda x: matrix @ x - 1]:
        solver = scdvi.Solver(f, 50)
        for delay in [0.01, 0.02, 0.1]:
            try:
                threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
                solver.solve(0, **endless)
            except KeyboardInterrupt:
                print(solver.solve(0, **dict.fromkeys(endless)).converged)
    """
    assert run_script(ENDLESS + script).split() == ["True"] * 6


def test_a_signal_may_strike_anywhere():
    script = """
    def strike(number, frame):
        if armed:
            raise KeyboardInterrupt

    armed, hits = False, 0
    signal.signal(signal.SIGALRM, strike)
    solver = scdvi.Solver(lambda x: x**3 - 8, 2)
    for round in range(1500):
        clip = scdvi.Custom(lambda z, metric, block: np.maximum(z, 0), size=1 + round % 2)
        forms = [lambda x: np.diag(3 * x**2), lambda x: scdvi.LowRank(3 * x**2, [0, 0], [0, 0])]
        change = dict(q=clip, jacobian=forms[round % 2], monitor=lambda progress: None)
        try:
            armed = True
            signal.setitimer(signal.ITIMER_REAL, 1e-6 * (1 + round))
            while True:
                solver.solve(1, **change)
                scdvi.solve(lambda x: x - 1, 0)
        except KeyboardInterrupt:
            armed = False
            hits += np.allclose(solver.solve(1).x, 2)
    print(hits)
    """
    assert run_script(ENDLESS + script) == "1500"


def test_python_exits_while_daemon_threads_solve():
    script = """
    for f in [scdvi.Affine(matrix, -1), lambda x: matrix @ x - 1]:
        solver = scdvi.Solver(f, 50, **endless)
        threading.Thread(target=solver.solve, args=(0,), daemon=True).start()
    time.sleep(0.1)
    print("done")
    """
    assert run_script(ENDLESS + script) == "done"
