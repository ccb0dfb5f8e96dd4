"""Every form of f and its Jacobian, and derivatives of the solution."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from problems import A, C, N, affine, assert_solves, f, jacobian
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import scdvi
from scdvi import Affine, Box, JacobianProduct, LowRank, Solver, solve

U, V = np.eye(N)[:, :2] + 1, np.arange(2.0 * N).reshape(N, 2)
EXACT = {
    "dense": jacobian,
    "sparse": lambda x: sp.csr_array(jacobian(x)),
    "low rank": lambda x: LowRank(sp.csr_array(jacobian(x) - U @ V.T), U, V),
    "full rank": lambda x: LowRank(3 * x**2, A, np.eye(N)),
    "operator": lambda x: aslinearoperator(jacobian(x)),
    "products": JacobianProduct(
        lambda x, v: jacobian(x) @ v, lambda x, v: v @ jacobian(x), lambda x: 6 + 3 * x**2
    ),
}


@pytest.mark.parametrize("form", EXACT)
def test_exact_forms(form):
    solver = Solver(f, N, jacobian=EXACT[form], q=Box(0), relative_tolerance=1e-12)
    assert solver.check_derivatives(C)
    result = solver.solve(1)
    assert_solves(result)
    assert result.iterations < 12

    free = np.ix_(result.x > 0, result.x > 0)
    by_f = np.zeros((N, N))
    by_f[free] = -np.linalg.inv(jacobian(result.x)[free])
    assert_allclose(solver.sensitivity(V), by_f @ V, atol=1e-6)
    assert_allclose(solver.sensitivity(C), by_f @ C, atol=1e-6)
    assert_allclose(solver.sensitivity_adjoint(V), by_f.T @ V, atol=1e-6)


def test_differences():
    n = 200
    chain = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (n, n))

    def g(x):
        return chain @ x + x**3 - np.sin(np.arange(n))

    forms = {}, {"sparsity": chain}, {"jacobian": JacobianProduct()}
    plain, colored, products = (solve(g, np.zeros(n), q=Box(0), **form) for form in forms)
    for result in plain, colored, products:
        assert_solves(result, g)
    assert colored.nfev < n < plain.nfev
    assert products.statistics["jacobian_products"] > 0


@pytest.mark.parametrize("form", [np.array, sp.csc_array, aslinearoperator])
def test_constant_matrices(form):
    assert_solves(solve(affine, np.ones(N), jacobian=form(A), q=Box(0)), affine)
    solver = Solver(Affine(form(A), C), q=Box(0))
    assert_solves(solver.solve(0), affine)
    assert_solves(solver.solve(0, offset=-C), lambda x: A @ x - C)


def spreading(x):
    """A chain whose springs take hold one after the other, as do the entries of its Jacobian."""
    pull = 50 * np.maximum(-np.diff(x), 0) ** 2
    return x + np.append(pull, 0) - np.append(0, pull) - 10 * (np.arange(N) == 0)


def spreading_jacobian(x):
    slope = 100 * np.maximum(-np.diff(x), 0)
    diagonal = 1 + np.append(slope, 0) + np.append(0, slope)
    return sp.csr_array(np.diag(diagonal) - np.diag(slope, 1) - np.diag(slope, -1))


def test_a_pattern_that_grows():
    calls, seen, lines = [], [], []
    solver = Solver(
        lambda x: calls.append(x) or spreading(x),
        N,
        jacobian=spreading_jacobian,
        log=lines.append,
        monitor=lambda progress: seen.append(progress.iteration),
    )
    result = solver.solve(0)
    assert_solves(result, spreading, -np.inf)
    assert result.nfev == len(calls)
    assert seen == sorted(seen) and seen[-1] == result.iterations
    assert "new entries" in "".join(lines)
    lines.clear()
    assert solver.solve(0).converged and "new entries" not in "".join(lines)


def test_growth_keeps_the_progress_of_steps_that_raise_the_residual():
    n = 50
    D, load = sp.diags([-1.0, 1.0], [0, 1], (n - 1, n)), n * (np.arange(n) == 0)

    def g(x):
        return 0.01 * x + D.T @ (D @ x) ** 3 - load

    def slopes(x):
        return 0.01 * sp.identity(n) + D.T @ sp.diags(3 * (D @ x) ** 2) @ D

    known, learned = (
        solve(g, np.zeros(n), jacobian=slopes, q=Box(0), sparsity=pattern, relative_tolerance=1e-12)
        for pattern in (D.T @ D, None)
    )
    assert_solves(learned, g)
    assert learned.iterations < 3 * known.iterations


def test_a_stall_after_growth_ends_as_with_the_pattern_known():
    def slopes(x):
        return sp.csr_array([[2 * x[0], 0], [max(2 - x[0], 0), 1]])

    def g(x):
        return [x[0] ** 2 + 1, x[1] - max(2 - x[0], 0) ** 2 / 2]

    known, learned = (solve(g, [9, 0], jacobian=slopes, sparsity=s) for s in (np.tri(2), None))
    assert learned.status == known.status == scdvi.Status.STALLED
    assert learned.message == known.message and learned.iterations > known.iterations
    assert_array_equal(learned.x, known.x)


def test_entries_that_wander_do_not_fill_the_pattern():
    n, matrix = 40, None
    solver = Solver(lambda x: matrix @ x - 1, n, jacobian=lambda x: matrix)
    for step in range(1, n):
        matrix = sp.csr_array(2 * np.eye(n) - np.roll(np.eye(n), step, axis=0))
        assert_allclose(solver.solve(0).x, 1)
        assert len(solver._problem.model.learner.form.pattern) <= 4 * n


def test_limits_hold_while_the_pattern_grows():
    solver = Solver(spreading, N, jacobian=spreading_jacobian, max_iterations=3, time_limit=100)
    result = solver.solve(0)
    assert (result.status, result.iterations) == (scdvi.Status.ITERATION_LIMIT, 3)
    assert (solver.options["max_iterations"], solver.options["time_limit"]) == (3, 100)


@pytest.mark.parametrize("offset", [-1, 1])
def test_the_pattern_may_grow_at_any_call(offset):
    """With the offset 1 there is no solution, so the last calls are those that look for a cause."""

    def run(growth):
        calls = []

        def slopes(x):
            calls.append(x)
            if len(calls) < growth:
                return sp.diags(2 * x)
            return sp.coo_array(([*2 * x, 0], ([0, 1, 1], [0, 1, 0])))

        return solve(lambda x: x**2 + offset, [2, 3], jacobian=slopes, max_iterations=60), calls

    plain, calls = run(np.inf)
    for growth in range(2, len(calls) + 1):
        result, _ = run(growth)
        assert result.converged == plain.converged == (offset < 0)
        assert result.status != scdvi.Status.STOPPED and result.iterations <= 60


def test_a_pattern_that_grows_in_a_sensitivity():
    stored = [A]

    def with_zeros(x):
        rows, columns = np.nonzero(stored[0])
        return sp.coo_array((jacobian(x)[rows, columns], (rows, columns)))

    solver = Solver(f, N, jacobian=with_zeros)
    x = solver.solve(0).x
    stored[0] = np.ones((N, N))
    assert_allclose(solver.sensitivity(C), -np.linalg.solve(jacobian(x), C))


def test_the_jacobian_is_not_called_outside_the_bounds():
    def checked(x):
        assert np.all(x >= 0)
        return jacobian(x)

    assert_solves(solve(f, -np.ones(N), jacobian=checked, q=Box(0), stay_in_bounds=True))


def test_one_solver_takes_one_form_after_another():
    solver = Solver(Affine(sp.csr_array(np.eye(N))), q=Box(0))
    for form in [None, *EXACT.values(), None, *reversed(EXACT.values())]:
        assert_solves(solver.solve(1, f=f, jacobian=form))
    assert_solves(solver.solve(1, f=Affine(A, C)), affine)
    assert_solves(solver.solve(1, f=f))


def test_an_operator_is_not_kept_between_solves():
    scale = [1.0]
    solver = Solver(
        lambda x: scale[0] * x,
        3,
        jacobian=lambda x: LinearOperator((3, 3), lambda v, k=scale[0]: k * v, dtype=float),
    )
    solver.solve(0)
    assert_allclose(solver.sensitivity([1, 1, 1]), -1)
    scale[0] = 4
    solver.solve(0)
    assert_allclose(solver.sensitivity([1, 1, 1]), -0.25)


def test_the_checker_names_the_entry():
    def wrong(x):
        matrix = jacobian(x)
        matrix[4, 3] += 0.5
        return matrix

    for form in wrong, lambda x: sp.csc_array(wrong(x)):
        check = scdvi.check_derivatives(f, C, jacobian=form)
        assert not check and (check.row, check.column) == (4, 3)
        assert "row [4], column [3]" in check.message


def test_where_there_is_no_derivative():
    solver = Solver(Affine(np.eye(2), [0, -1]), q=Box(0))
    with pytest.raises(scdvi.StateError):
        solver.sensitivity([1, 1])
    solver.solve(0)
    with pytest.raises(ValueError, match="df has shape"):
        solver.sensitivity(np.ones((3, 2)))
    with pytest.warns(scdvi.KinkWarning):
        assert solver.sensitivity([0, 1]) == pytest.approx([0, -1])
    assert solver.solve(1, f=Affine(np.ones((2, 2)), -1), q=None).converged
    with pytest.raises(scdvi.NotIsolatedError):
        solver.sensitivity([1, 0])


@pytest.mark.parametrize("sparsity", [None, A])
@pytest.mark.parametrize("form", ["adjoint", "primal"])
def test_inclusion(form, sparsity):
    def subspace(x, y):
        matrices = jacobian(x), sp.identity(N)
        return matrices if form == "adjoint" else matrices[::-1]

    solver = Solver(scdvi.Inclusion(lambda x: (x, f(x)), subspace, form), N, sparsity=sparsity)
    result = solver.solve(0)
    assert_solves(result, lower=-np.inf)
    assert result.iterations < 10
    assert_array_equal(solver.residual(), f(result.x))


def test_an_inclusion_keeps_to_its_pattern():
    inclusion = scdvi.Inclusion(lambda x: (x, f(x)), lambda x, y: (jacobian(x), np.eye(N)))
    with pytest.raises(ValueError, match="outside sparsity"):
        solve(inclusion, np.zeros(N), sparsity=np.eye(N))
