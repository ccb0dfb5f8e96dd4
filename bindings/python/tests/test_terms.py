"""With f = x - z the solution is the prox of z, which is known for each term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import A, C, N, assert_solves, f, jacobian

import scdvi
from scdvi import Affine, Box, Custom, Solver, solve

ROOT2 = np.sqrt(2)
KNOWN = [
    (Box([0, None, 1], [2, np.inf, 2]), [-1, -5, 7], [0, -5, 2]),
    (scdvi.L1([1, 2, 1], center=1, upper=4), [3, 2, 9], [2, 1, 4]),
    (scdvi.PiecewiseLinear([0, 1], [-np.inf, 1, 3]), [-2, 1.5, 3, 6], [0, 0.5, 1, 3]),
    (scdvi.PiecewiseLinear([[0], [5]], [[-1, 1], [-2, 3]]), [3, 1], [2, 3]),
    (scdvi.Cone([1, 2]), [0, 2, 0, 5], [1, 1, 2, 4]),
    (scdvi.Coulomb(0.5), [2, 3, 4, -1, 1, 1], [2, 0.6, 0.8, 0, 0, 0]),
    (scdvi.Norm([1, 9], center=[1, 0]), [4, 4, 4, 4], [3.4, 3.2, 1, 0]),
    (scdvi.Ball(5, center=[[0, 0], [1, 2]], size=2), [6, 8, 1, 9], [3, 4, 1, 7]),
    (scdvi.Ball(5, center=[0, 0, 1, 2], size=2), [6, 8, 1, 9], [3, 4, 1, 7]),
    (scdvi.Simplex([1, 2]), [1, 0.5, 5, 0], [0.75, 0.25, 2, 0]),
    (scdvi.PSDCone(2), [0, 2 * ROOT2, 0], [1, ROOT2, 1]),
    (scdvi.Polyhedron([[1, 1, 0], [0, 0, 2]], row_upper=[2, 1]), [3, 1, 4], [2, 0, 0.5]),
    (scdvi.Polyhedron([[[1, 0]], [[0, 1]]], [[1], [2]], weight=1), [0, 3, 3, 0], [1, 2, 2, 2]),
]


def prox(z, **terms):
    result = solve(Affine(np.eye(len(z)), np.negative(z)), 0, **terms)
    assert result.converged
    return result


@pytest.mark.parametrize(("term", "z", "expected"), KNOWN)
def test_built_in(term, z, expected):
    result = prox(z, q=term)
    assert_allclose(result.x, expected, atol=1e-7)
    assert_allclose(result.subgradient, z - result.x, atol=1e-12)


@pytest.mark.parametrize(
    "place",
    [range(1, 5, 2), slice(1, None, 2), [1, 3], [1, -2], np.arange(5) % 2 == 1, np.uint8([1, 3])],
)
def test_places(place):
    result = prox([9] * 5, q=[(place, Box(upper=[1, 2])), (2, scdvi.L1(4)), ([], Box(0, 0))])
    assert_allclose(result.x, [9, 1, 5, 2, 9], atol=1e-7)


def test_blocks_apart_keep_their_data_and_numbers():
    places = [[4, 5], [0, 1]]
    assert_allclose(prox([9] * 6, q=[(places, scdvi.Simplex([2, 4]))]).x, [2, 2, 9, 9, 1, 1])
    cap = Custom(lambda z, metric, block: np.minimum(z, block + 1), size=2)
    assert_allclose(prox([9] * 6, q=[(places, cap)]).x, [2, 2, 9, 9, 1, 1])


NORMAL = np.array([1.0, 2.0, 2.0]) / 3
ALONG = np.eye(3) - np.outer(NORMAL, NORMAL)
# The half-space NORMAL @ x <= 0. Its normal is listed 70 times, which is more than there is room for.
ANSWERS = {
    "dense": lambda z, metric, d, k: ALONG if NORMAL @ z > 0 else np.eye(3),
    "normals": lambda z, metric, d, k: [NORMAL] * 70 if NORMAL @ z > 0 else [],
    "pair": lambda z, metric, d, k: (
        (ALONG, np.eye(3) - ALONG) if NORMAL @ z > 0 else (np.eye(3), np.zeros((3, 3)))
    ),
}


@pytest.mark.parametrize("answer", [*ANSWERS, "diagonal"])
def test_custom_answers(answer):
    def project(z, metric, block):
        return z - max(NORMAL @ z, 0) * NORMAL

    term = Custom(project, ANSWERS.get(answer), size=3, answer=answer)
    solver = Solver(f, N, jacobian=jacobian, q=term)
    assert solver.check_derivatives(C + 0.1)
    result = solver.solve(0)
    assert result.converged and result.iterations < 10
    blocks = (result.x - f(result.x)).reshape(-1, 3)
    assert any(blocks @ NORMAL > 0)
    assert_allclose(result.x, np.ravel([project(z, 1, 0) for z in blocks]), atol=1e-7)


def test_a_wrong_active_set_is_found():
    def clip(z, metric, block):
        return np.maximum(z, 0)

    right = Custom(clip, lambda z, metric, d, block: z > 0, metric="diagonal")
    wrong = Custom(clip, lambda z, metric, d, block: z < 0, metric="diagonal")
    assert_solves(solve(f, np.ones(N), q=right))
    assert scdvi.check_derivatives(f, C + 0.5, jacobian=jacobian, q=right)
    assert not scdvi.check_derivatives(f, C + 0.5, jacobian=jacobian, q=wrong)


def test_map():
    rows, offset = A[:5], C[:5] - 2
    solver = Solver(f, N, jacobian=jacobian, q=Box(0), map=Affine(rows, offset), p=Box(lower=1))
    result = solver.solve(0)
    y, multipliers = rows @ result.x + offset, result.multipliers
    assert_solves(result, lambda x: f(x) + rows.T @ multipliers)
    assert_allclose(y, np.maximum(y + multipliers, 1), atol=1e-7)
    assert multipliers.min() < -0.01
    assert "multipliers" in repr(result)
    assert solver.solve(result.x, multipliers=multipliers).iterations <= 1

    # A new q keeps p, and so does a map with as many outputs.
    result = solver.solve(0, q=None, map=Affine(rows, offset - 9))
    assert np.min(rows @ result.x + offset - 9) == pytest.approx(1)
    with pytest.raises(ValueError, match="give p anew"):
        solver.update(map=rows[:2])
    assert_solves(solver.solve(0, map=None), lower=-np.inf)


def test_a_block_slides_on_a_plane():
    result = solve(Affine(np.eye(2), [10, -7]), 0, map=np.eye(2), p=scdvi.Coulomb(0.3, size=2))
    assert_allclose(result.x, [0, 4], atol=1e-7)
    assert_allclose(-result.multipliers, [10, -3], atol=1e-7)


def test_an_empty_polyhedron():
    with pytest.raises(scdvi.EmptyDomainError):
        prox([0, 0], q=scdvi.Polyhedron([1, 1], row_upper=-1, lower=0))
