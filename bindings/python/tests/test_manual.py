"""The excerpts of docs/python.md."""

import numpy as np
import pytest
import scipy.sparse as sp
from problems import C, assert_solves, f, laplacian
from problems import jacobian as dense_jacobian
from scipy.sparse.linalg import splu

import scdvi


def test_a_sum():
    def shrink(z, metric, block):
        return np.sign(z) * np.maximum(abs(z) - 1 / metric, 0)

    q = [
        (range(3), scdvi.Custom(shrink, metric="diagonal")),
        (slice(3, 7), scdvi.Ball([1, 2])),
        ([7, 9], scdvi.Box(upper=0)),
    ]
    result = scdvi.solve(lambda x: x - 3, np.zeros(10), q=q)
    half = np.sqrt(0.5)
    assert result.x == pytest.approx([2, 2, 2, half, half, 2 * half, 2 * half, 0, 3, 0])


def test_solving_often():
    K, x, loads = laplacian(5), np.zeros(25), np.linspace(0, 1, 5)
    solver = scdvi.Solver(scdvi.Affine(K), q=scdvi.Box(lower=-1), warm_start=True)
    for load in loads:
        result = solver.solve(x, offset=load)
        assert result.converged, result.message
        x = result.x
    touching = solver.active_set() == 0
    assert_solves(result, lambda x: K @ x + 1, lower=-1)
    assert touching[12] and not touching[0]


def test_a_linear_solver():
    def jacobian(x):
        return sp.csr_array(dense_jacobian(x))

    own = scdvi.LinearSolver(lambda system: splu(system.matrix(jacobian(system.x))))
    assert_solves(scdvi.solve(f, C, jacobian=jacobian, linear_solver=own), lower=-np.inf)
