"""Untidy input gives the answer of clean input, and wrong input an error that names it."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from problems import A, C, N, affine, assert_solves, f, jacobian
from scipy.sparse.linalg import aslinearoperator

import scdvi
from scdvi import Affine, Box, solve

POSITIVE = Box(lower=0)


def unaligned(a):
    return np.frombuffer(b"." + a.tobytes(), offset=1).reshape(a.shape)


LAYOUTS = {
    "list": lambda a: a.tolist(),
    "tuple": tuple,
    "columns": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 3, axis=-1)[..., ::3],
    "reversed": lambda a: np.flip(np.flip(a).copy()),
    "swapped": lambda a: a.astype(">f8"),
    "unaligned": unaligned,
    "read-only": lambda a: np.broadcast_to(a, a.shape),
    "long": lambda a: a.astype(np.longdouble),
    "fractions": np.frompyfunc(Fraction, 1, 1),
    "masked": np.ma.array,
}
TYPES = {kind: lambda a, kind=kind: a.astype(kind) for kind in ("int8", "int64", "f2", "f4")}


def repeated_triplets(a):
    rows, columns = np.nonzero(a)
    values = np.concatenate([a[rows, columns] / 2] * 2)
    places = np.tile(rows, 2)[::-1], np.tile(columns, 2)[::-1]
    return sp.coo_array((values[::-1], places), a.shape)


def unsorted_rows(a):
    """Each row backwards, and then again."""
    columns = [np.tile(np.flatnonzero(row)[::-1], 2) for row in a]
    values = np.concatenate([row[at] / 2 for row, at in zip(a, columns, strict=True)])
    starts = np.cumsum([0, *map(len, columns)])
    return sp.csr_array((values, np.concatenate(columns), starts), a.shape)


FORMATS = [
    getattr(sp, f"{name}_{kind}")
    for name in ("csc", "coo", "lil", "dok", "dia", "bsr")
    for kind in ("array", "matrix")
] + [repeated_triplets, unsorted_rows]


@pytest.mark.parametrize("name", [*LAYOUTS, *TYPES])
def test_data_in_any_layout(name):
    def run(change):
        start, upper, rows = np.arange(N) % 2.0, np.arange(N) % 3.0, A[:2]
        result = solve(
            Affine(change(A), change(C)),
            change(start),
            q=Box(change(-upper), change(upper)),
            map=Affine(change(rows), change(C[:2])),
            p=scdvi.L1(change(upper[1:3])),
        )
        assert result.converged
        return result.x

    assert_array_equal(run((LAYOUTS | TYPES)[name]), run(np.copy))


@pytest.mark.parametrize("name", LAYOUTS)
def test_returned_values_in_any_layout(name):
    change = LAYOUTS[name]
    result = solve(
        lambda x: change(f(x)), np.ones(N), jacobian=lambda x: change(jacobian(x)), q=POSITIVE
    )
    assert_solves(result)
    assert_array_equal(result.x, solve(f, np.ones(N), jacobian=jacobian, q=POSITIVE).x)


@pytest.mark.parametrize("form", FORMATS)
def test_any_sparse_format(form):
    def run(form):
        return [
            solve(Affine(form(A), C), 0, q=POSITIVE),
            solve(f, np.ones(N), jacobian=lambda x: form(jacobian(x)), q=POSITIVE),
            solve(f, np.ones(N), sparsity=form(A), q=POSITIVE),
            solve(f, np.ones(N), map=form(A[:3]), p=Box(upper=-1)),
        ]

    results = run(form)
    assert_solves(results[0], affine)
    for result, clean in zip(results, run(sp.csr_array), strict=True):
        assert result.converged
        assert_array_equal(result.x, clean.x)


@pytest.mark.parametrize("kind", ["int8", "float32"])
def test_sparse_values_of_any_type(kind):
    assert_solves(solve(Affine(sp.csc_array(A.astype(kind)), C), 0, q=POSITIVE), affine)


def test_arguments_are_left_alone():
    matrix, start = unsorted_rows(A), np.ones(N)
    before = matrix.indices.copy()
    solve(Affine(matrix, C), start, q=POSITIVE)
    assert_array_equal(matrix.indices, before)
    assert_array_equal(start, 1)


def test_scalars():
    result = solve(lambda x: x[0] ** 2 - 4, 1, jacobian=lambda x: 2 * x, q=POSITIVE)
    assert result.x == pytest.approx([2])
    assert solve(Affine(2, -1), 0).x == pytest.approx([0.5])
    assert solve(Affine(2 * np.eye(3), -1), 7).x == pytest.approx([0.5] * 3)
    assert solve(lambda x, a, b: a * x - b, 0, args=(2, 3)).x == pytest.approx([1.5])


def test_no_unknowns():
    assert solve(np.copy, [], jacobian=np.diag, q=POSITIVE).converged
    assert solve(Affine(sp.csr_array((0, 0))), []).x.shape == (0,)


def spoiled(array, value):
    array = np.array(array, dtype=type(value))
    array.flat[1] = value
    return array


def corrupt():
    matrix = sp.csr_array(A)
    matrix.indices[1] = N
    return matrix


WRONG = [
    (r"x0\[1\] is NaN", {"x0": spoiled(C, np.nan)}),
    (r"x0\[1\] is inf", {"x0": spoiled(C, np.inf)}),
    (r"x0\[0\] is NaN", {"x0": np.ma.masked_less(C, 0)}),
    ("x0 is complex", {"x0": spoiled(C, 1j)}),
    ("x0 is complex", {"x0": [Fraction(1), 1j]}),
    ("x0 is None", {"x0": None}),
    ("x0 is of type", {"x0": "1.5"}),
    ("x0 is not an array", {"x0": [[1, 2], [3]]}),
    ("x0 has shape", {"x0": np.ones((N, 1))}),
    ("x0 has shape", {"f": Affine(A), "x0": [1, 2]}),
    ("value of f has shape", {"f": lambda x: x[1:]}),
    ("value of f has shape", {"f": lambda x: x[:, None]}),
    ("value of f has shape", {"f": np.sum}),
    ("value of f is complex", {"f": lambda x: x + 0j}),
    ("value of f is None", {"f": lambda x: None}),
    ("f is not defined", {"f": lambda x: x * np.nan}),
    ("value of jacobian has shape", {"jacobian": lambda x: A[1:]}),
    ("value of jacobian has shape", {"jacobian": lambda x: A.ravel()}),
    ("value of jacobian has shape", {"jacobian": lambda x: sp.csr_array(A[1:])}),
    ("value of jacobian has shape", {"jacobian": lambda x: aslinearoperator(A[1:])}),
    ("value of jacobian is complex", {"jacobian": lambda x: sp.csr_array(1j * A)}),
    ("value of jacobian has indices", {"jacobian": lambda x: corrupt()}),
    ("[Jj]acobian.* is not defined", {"jacobian": lambda x: A * np.nan}),
    ("U of the jacobian", {"jacobian": lambda x: scdvi.LowRank(1, A[1:], A[1:])}),
    ("V of the jacobian", {"jacobian": lambda x: scdvi.LowRank(1, A, A[:, 1:])}),
    ("jacobian has shape", {"jacobian": A[1:]}),
    ("jacobian", {"jacobian": "2-point"}),
    ("jacobian", {"jacobian": True}),
    ("takes no jacobian", {"f": Affine(A), "jacobian": jacobian}),
    ("sparsity has shape", {"sparsity": A[1:]}),
    (r"matrix\[0, 1\] is NaN", {"f": Affine(spoiled(A, np.nan))}),
    (r"matrix\[0, 1\] is NaN", {"f": Affine(sp.csc_array(spoiled(A, np.nan)))}),
    ("matrix is complex", {"f": Affine(sp.csc_array(1j * A))}),
    ("matrix has shape", {"f": Affine(A[:, 1:])}),
    ("matrix has shape", {"f": Affine(C)}),
    ("matrix has indices", {"f": Affine(corrupt())}),
    ("offset has shape", {"f": Affine(A, C[1:])}),
    (r"offset\[1\] is NaN", {"f": Affine(A, spoiled(C, np.nan))}),
    ("offset is that of an Affine", {"offset": C}),
    (r"lower of Box\[1\] is NaN", {"q": Box(spoiled(C, np.nan))}),
    ("upper of Box is complex", {"q": Box(upper=1j)}),
    ("lower of Box has shape", {"q": Box(C[1:])}),
    ("lower of Box has shape", {"q": Box(C[:, None])}),
    (r"Box in q, from entry 4 on: lower\[0\]", {"q": [(4, Box(1, 0))]}),
    ("weight", {"q": scdvi.L1(-1)}),
    ("center of Ball has shape", {"q": scdvi.Ball(size=3, center=np.ones((3, 4)))}),
    ("blocks of size 5", {"q": scdvi.Cone(size=5)}),
    ("size of Cone", {"q": scdvi.Cone(size=3.0)}),
    ("mu of Cone has 5 entries", {"q": scdvi.Cone(np.ones(5))}),
    ("slopes of PiecewiseLinear", {"q": scdvi.PiecewiseLinear([0, 1], 1)}),
    ("A of Polyhedron", {"q": scdvi.Polyhedron(np.ones((2, 5)))}),
    ("value of prox has shape", {"q": scdvi.Custom(lambda z, metric, k: z[1:])}),
    ("answer of Custom", {"q": scdvi.Custom(min, answer="full")}),
    ("q has the index 12", {"q": [(range(N + 1), POSITIVE)]}),
    ("q has slice", {"q": [(slice(N + 1), POSITIVE)]}),
    ("place in q", {"q": [([0.5], POSITIVE)]}),
    ("terms of q overlap at entry 2", {"q": {range(3): POSITIVE, 2: POSITIVE}}),
    ("terms of q overlap", {"q": [POSITIVE, scdvi.L1()]}),
    ("must be consecutive", {"q": [([0, 2], scdvi.Ball())]}),
    ("map has shape", {"map": A[:, 1:]}),
    (r"map\[0, 1\] is NaN", {"map": spoiled(A, np.nan)}),
    ("map is a linear operator", {"map": aslinearoperator(A)}),
    ("offset of map", {"map": Affine(A, C[1:])}),
    ("there is no map", {"p": POSITIVE}),
    ("multipliers has shape", {"map": A, "multipliers": C[1:]}),
    ("typical_x", {"typical_x": -1}),
    ("typical_f has shape", {"typical_f": C[1:]}),
    ("near_null_space has shape", {"near_null_space": A[1:]}),
    ("method", {"method": "lm"}),
    ("max_iterations", {"max_iterations": 1.5}),
    ("time_limit", {"time_limit": np.nan}),
    ("gamma", {"gamma": 1j}),
]


@pytest.mark.parametrize(("words", "change"), WRONG)
def test_an_error_names_the_argument(words, change):
    with pytest.raises(ValueError, match=words) as caught:
        solve(**{"f": f, "x0": np.ones(N)} | change)
    assert isinstance(caught.value, scdvi.Error)


@pytest.mark.parametrize(
    ("words", "change"),
    [
        ("f must be a function", {"f": A}),
        ("q must be a term", {"q": (0, 1)}),
        ("q must be a term", {"q": Box}),
        ("monitor must be a function", {"monitor": 1}),
        ("linear_solver must be", {"linear_solver": np.linalg.solve}),
        ("Did you mean jacobian", {"jac": jacobian}),
        ("Did you mean max_iterations", {"max_iteration": 1}),
    ],
)
def test_the_wrong_kind_of_thing(words, change):
    with pytest.raises(TypeError, match=words):
        solve(**{"f": f, "x0": np.ones(N)} | change)
