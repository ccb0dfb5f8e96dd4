"""The problems that every language solves, in Python. compare.py says what they are."""

import sys
from pathlib import Path

import numpy as np
import scdvi
from scipy.sparse import diags

sys.path.append(str(Path(__file__).parents[2] / "bindings/python/examples"))
import market


def report(name, result):
    print(name, int(result.status), result.iterations, *result.x.tolist())


def sparse_problem(n=20):
    A = diags([-1.5, 2.5, -0.5], [-1, 0, 1], (n, n))
    return scdvi.solve(
        lambda x: A @ x + 0.1 * x**3 - (np.arange(1, n + 1) % 7 - 3),
        np.zeros(n),
        jacobian=lambda x: A + diags(0.3 * x**2),
        q=[(range(1, n), scdvi.Box(0, 1))],
    )


def custom_problem(c=(1, 4, 0.5, -2, 6, 1, -1)):
    hinge = scdvi.Custom(
        lambda z, metric, k: np.minimum(z, 0) + np.maximum(z - (k + 1) / metric, 0),
        lambda z, metric, d, k: d != 0,
        size=3,
        metric="diagonal",
    )
    return scdvi.solve(
        lambda x: x + x**3 + 0.5 * np.append(x[1:], 0) - c,
        np.zeros(7),
        jacobian=lambda x: np.diag(1 + 3 * x**2) + 0.5 * np.eye(7, k=1),
        q=[(range(1, 7), hinge)],
    )


def failing_callback():
    calls = []

    def f(x):
        calls.append(x)
        if len(calls) == 3:
            raise LookupError("the third call fails")
        return np.exp(x) - 2

    solver = scdvi.Solver(f, 1)
    try:
        solver.solve(3)
    except LookupError:
        print("failing", len(calls), end=" ")
    result = solver.solve(3)
    print(int(result.status), result.x[0])


def bad_argument():
    try:
        scdvi.Solver(np.copy, 3, q=scdvi.Box([0, 0, 0], [1, -1, 1]))
    except scdvi.ArgumentError as error:
        print("argument", error.code, error)


start = np.full(15, 45)
report(
    "market",
    scdvi.solve(market.marginal_loss, start, jacobian=market.jacobian, q=market.Q),
)
report("sparse", sparse_problem())
report("custom", custom_problem())
failing_callback()
bad_argument()
