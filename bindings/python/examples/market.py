"""The Cournot-Nash market of section 7 of the paper: five firms each make three goods.

f is a firm's marginal cost less its marginal revenue. q holds its capacity, and its cost of changing
from the previous production. Prints Table 3, and draws market.png.
"""

import numpy as np
from numpy.typing import NDArray

import scdvi

Array = NDArray[np.float64]

# Tables 1 and 2, with a row for each firm and a column for each good.
LINEAR_COST = np.array([9.0, 7, 3, 4, 2])
POWER = 1 / np.array([[1.2], [1.1], [1.0], [0.9], [0.8]])
ELASTICITY = np.array([1.0, 0.9, 0.8])
CAPACITY = np.array([200, 250, 100, 200, 200])
PREVIOUS = np.array([[47.8], [51.1], [51.3], [48.5], [43.5]])
COST_OF_CHANGE = np.array([[0.5, 0.5, 20], [1, 1, 1], [2, 2, 2], [0, 0, 0], [0, 0, 0]])

Q = scdvi.Polyhedron([1, 1, 1], row_upper=CAPACITY, weight=COST_OF_CHANGE, center=PREVIOUS)


def price(x: Array) -> tuple[Array, Array, Array]:
    """The inverse demand (7.26) and two derivatives, continued as a parabola below 0.1."""
    at = np.maximum(x.sum(axis=0), 0.1)
    beyond, power = x.sum(axis=0) - at, 1 / ELASTICITY
    value = (5000 / at) ** power
    slope = -power * value / at
    curvature = -(power + 1) * slope / at
    return value + beyond * (slope + beyond * curvature / 2), slope + beyond * curvature, curvature


def cost(x: Array) -> tuple[Array, Array]:
    """Two derivatives of the cost (7.25) less its linear part, with |x| smoothed at 0."""
    size = np.hypot(x, 1e-10)
    ratio = (size / 5) ** POWER / size
    return ratio * x, ratio * (1 + (POWER - 1) * (x / size) ** 2)


def marginal_loss(x: Array, linear_cost: Array = LINEAR_COST) -> Array:
    x = x.reshape(5, 3)
    value, slope, _ = price(x)
    return (linear_cost[:, None] + cost(x)[0] - value - x * slope).ravel()


def jacobian(x: Array, linear_cost: Array = LINEAR_COST) -> scdvi.LowRank:
    """Firms meet only through the three totals, so it is a diagonal plus a matrix of rank 3."""
    x = x.reshape(5, 3)
    _, slope, curvature = price(x)
    totals = np.tile(np.eye(3), (5, 1))
    by_total = (-slope - x * curvature).reshape(15, 1) * totals
    return scdvi.LowRank((cost(x)[1] - slope).ravel(), by_total, totals)


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    result = scdvi.solve(marginal_loss, np.full(15, 45), jacobian=jacobian, q=Q)
    assert result.converged, result.message
    production = result.x.reshape(5, 3)
    print(production.round(1))

    figure, axes = plt.subplots(layout="constrained")
    firms = np.arange(1, 6)
    for good in range(3):
        axes.bar(firms + (good - 1) / 4, production[:, good], 1 / 4, label=f"good {good + 1}")
    axes.hlines(PREVIOUS[:, 0], firms - 0.4, firms + 0.4, "black", label="previous")
    axes.set(xlabel="firm", ylabel="production", title="The market's equilibrium")
    axes.legend()
    figure.savefig("market.png")
