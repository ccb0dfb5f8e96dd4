"""Solving often, results, options, progress, and the host's linear algebra."""

import gc
import io
import pickle
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from problems import A, C, N, affine, assert_solves, f, jacobian, laplacian
from scipy.sparse.linalg import LinearOperator, aslinearoperator, gmres, spilu, splu

import scdvi
from scdvi import Affine, Box, LinearSolver, Preconditioner, Solver, Status, solve


def test_time_stepping():
    K = laplacian(8) + sp.identity(64)
    solver = Solver(Affine(K), warm_start=True)
    results, x = [], np.zeros(64)
    for step in range(5):
        offset, floor = -x + np.cos(np.arange(64) + step), -0.05 * step
        results.append(solver.solve(x, offset=offset, q=Box(floor)))
        x = results[-1].x.copy()
        assert_solves(results[-1], lambda x, offset=offset: K @ x + offset, floor)
        assert_array_equal(solver.active_set() == 0, x == floor)
    assert not np.allclose(results[0].x, x)


@pytest.mark.parametrize(
    "change",
    [
        {"q": [(0, Box(5)), (1, Box(1, 0))]},
        {"q": Box(1, 0)},
        {"map": A[:2], "p": Box(1, 0)},
        {"f": Affine(A[1:])},
        {"f": np.copy, "jacobian": A[1:]},
        {"f": 3, "jacobian": np.diag},
        {"q": None, "unheard_of": 1},
        {"method": "none"},
    ],
)
@pytest.mark.parametrize("function", [affine, Affine(A, C), Affine(aslinearoperator(A), C)])
def test_a_refused_change_loses_nothing(function, change):
    solver = Solver(function, N, q=Box(0))
    before = solver.solve(1)
    with pytest.raises((ValueError, TypeError)):
        solver.update(**change)
    assert_array_equal(solver.solve(1).x, before.x)


def test_a_term_is_copied():
    lower = np.zeros(N)
    solver = Solver(f, N, q=Box(lower))
    lower[:] = 9
    with pytest.raises(ValueError):
        solver.update(q=[(0, Box(1, 0))])
    assert_solves(solver.solve(1))


def test_result():
    result = solve(f, np.ones(N), jacobian=jacobian, q=Box(0))
    assert result.success is result.converged is True
    assert (result.status, result.cause, result.worst) == (0, scdvi.Cause.NONE, None)
    assert_array_equal(result.fun, f(result.x))
    assert 0 < result.nit <= result.njev and result.residual < 1e-7
    assert result.statistics.keys() == scdvi.describe_statistics().keys()
    assert repr(result).startswith("  converged: True\n          x: [")
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert len(repr(solve(Affine(laplacian(30), 1), 0))) < 500


def test_no_solution():
    matrix, offset = np.array([[1, 1, -1], [-1, 0, 0], [1, 0, 0]]), np.array([0, 1, -2])
    solver = Solver(Affine(matrix, offset), q=[(slice(1, None), Box(0))])
    result = solver.solve(0)
    assert (result.converged, result.cause) == (False, scdvi.Cause.NO_SOLUTION)
    assert "no solution" in result.message and result.message in repr(result)
    y = solver.certificate()
    assert y @ offset < 0 and np.allclose(y @ matrix, 0)


def test_options():
    solver = Solver(f, N, max_iterations=np.int32(1), stay_in_bounds=np.True_, method="newton")
    assert solver.options.keys() == scdvi.describe_options().keys()
    assert solver.options["stay_in_bounds"] is True and solver.options["method"] == "newton"
    assert solver.solve(5).status == Status.ITERATION_LIMIT
    assert solver.solve(5, max_iterations=None).converged
    solver.update(**solver.options | {"max_iterations": 2**63 - 1})
    assert solver.solve(5, time_limit=0).status == Status.TIME_LIMIT


def test_hints():
    K = laplacian(20)
    hints = {"typical_x": 10, "typical_f": np.ones(400), "near_null_space": np.ones(400)}
    solver = Solver(Affine(K, -0.1), q=Box(0, 2), linear_solver="iterative", **hints)
    assert_solves(solver.solve(0), lambda x: K @ x - 0.1, upper=2)
    assert solver.solve(0, **dict.fromkeys(hints)).statistics["linear_iterations"] > 0


def test_fallback():
    steps = []

    def step(x):
        steps.append(x)
        return x - np.clip(x**3 - 1, -0.5, 0.5)

    result = solve(
        lambda x: x**3 - 1, 0, jacobian=lambda x: -3 * x**2, method="hybrid", fallback=step
    )
    assert steps and result.x == pytest.approx([1])


def test_the_log_shows_as_the_solve_goes(monkeypatch):
    class Cell(io.StringIO):
        shown = ""

        def flush(self):
            self.shown = self.getvalue()

    lines, cell = [], Cell()
    solver = Solver(f, N, jacobian=jacobian, log=True)
    solver.update(monitor=lambda progress: lines.append(cell.shown.count("\n")))
    monkeypatch.setattr("sys.stdout", cell)
    result = solver.solve(1)
    assert lines == list(range(2, result.iterations + 3))
    file, listed = io.StringIO(), []
    for log in file, listed.append, False:
        solver.solve(1, log=log)
    assert cell.shown == file.getvalue() == "\n".join(listed) + "\n"


def test_silence(capfd):
    solve(f, np.ones(N))
    assert capfd.readouterr() == ("", "")


def test_the_monitor_stops():
    def give_up(progress):
        if progress.statistics["iterations"] == 2:
            raise StopIteration

    for monitor in give_up, lambda progress: progress.iteration == 2:
        result = solve(f, np.full(N, 9), monitor=monitor)
        assert (result.status, result.iterations) == (Status.STOPPED, 2)
    assert solve(f, np.ones(N), monitor=lambda progress: 17).converged
    assert solve(f, np.ones(N), interrupt=lambda: True).status == Status.STOPPED


def sparse_matrix(system):
    return system.matrix(sp.csr_array(jacobian(system.x)))


@pytest.mark.parametrize(
    "method",
    [
        LinearSolver(lambda system: splu(sparse_matrix(system))),
        LinearSolver(lambda system: np.linalg.inv(system.matrix(jacobian(system.x)))),
        LinearSolver(lambda system: splu(sparse_matrix(system)).solve),
        LinearSolver(
            lambda system: system.matrix(aslinearoperator(jacobian(system.x))),
            lambda matrix, rhs, tolerance: gmres(matrix, rhs, rtol=tolerance)[0],
        ),
        Preconditioner(lambda system: LinearOperator((N, N), spilu(sparse_matrix(system)).solve)),
        Preconditioner(None, lambda _, rhs, tolerance: rhs / 6),
    ],
)
def test_own_linear_algebra(method):
    products = scdvi.JacobianProduct(lambda x, v: jacobian(x) @ v)
    solver = Solver(f, N, jacobian=products, q=Box(0), linear_solver=method)
    assert_solves(solver.solve(1))
    failing = type(method)(lambda system: {}["mine"], method.solve)
    with pytest.raises(KeyError, match="mine"):
        solver.solve(1, linear_solver=failing)
    assert_solves(solver.solve(1, linear_solver=None))


def test_a_singular_matrix_is_shifted():
    shifts = []

    def setup(system):
        shifts.append(system.shift)
        return splu(system.matrix(sp.csr_array(np.ones((2, 2)))))

    result = solve(lambda x: [x.sum() - 1] * 2, [3, 0], linear_solver=LinearSolver(setup))
    assert result.x.sum() == pytest.approx(1) and max(shifts) > 0


def test_a_mistake_is_not_taken_for_a_singular_matrix():
    with pytest.raises(np.linalg.LinAlgError, match="square"):
        solve(f, C, linear_solver=LinearSolver(lambda system: np.linalg.inv(A[1:])))


def test_apply_active_set():
    systems = []

    def setup(system):
        systems.append(system)
        G = np.column_stack([system.apply_active_set(v) for v in np.eye(N)])
        assert_allclose(np.diag(G), system.g, atol=1e-12)
        return np.linalg.inv(system.matrix(jacobian(system.x)))

    ball = scdvi.Ball(0.1, size=3)
    assert solve(
        f, np.ones(N), jacobian=jacobian, q=ball, linear_solver=LinearSolver(setup)
    ).success
    with pytest.raises(scdvi.StateError):
        systems[0].apply_active_set(C)


def test_a_closed_solver():
    with Solver(f, N) as solver:
        result = solver.solve(0)
    solver.close()
    with pytest.raises(scdvi.StateError, match="closed"):
        solver.solve(0)
    assert result.statistics["iterations"] > 0


def test_memory_is_freed():
    solver = Solver(f, N, jacobian=jacobian, monitor=id, q=Box(0))
    solver.solve(0)
    handle = weakref.ref(solver._problem.handle)
    del solver
    assert handle() is None

    class Simulation:
        def __init__(self):
            self.solver = Solver(self.f, N)

        def f(self, x):
            return f(x)

    handle = weakref.ref(Simulation().solver._problem.handle)
    gc.collect()
    assert handle() is None
