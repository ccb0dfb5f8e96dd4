"""Recovers four firms' costs from what they produce, by adjoint sensitivities. Draws fit.png."""

import matplotlib.pyplot as plt
import numpy as np
from market import LINEAR_COST, Array, Q, jacobian, marginal_loss
from scipy.optimize import minimize

import scdvi

# The third firm works at capacity, so its production tells nothing of its cost.
FIRMS = [0, 1, 3, 4]
solver = scdvi.Solver(marginal_loss, 15, jacobian=jacobian, q=Q, relative_tolerance=1e-12)
observed = solver.solve(45).x


def misfit(costs: Array) -> tuple[float, Array]:
    """The squared distance from what was observed, and its gradient by all costs at once."""
    all_costs = LINEAR_COST.copy()
    all_costs[FIRMS] = costs
    result = solver.solve(45, args=(all_costs,))
    assert result.converged, result.message
    error = result.x - observed
    by_f = solver.sensitivity_adjoint(2 * error)
    # A firm's cost adds to its own three rows of f.
    return float(error @ error), by_f.reshape(5, 3).sum(axis=1)[FIRMS]


path = [np.full(4, 12.0)]
fit = minimize(misfit, path[0], jac=True, callback=lambda costs: path.append(costs.copy()))
print("costs", fit.x.round(4))

figure, axes = plt.subplots(layout="constrained")
axes.plot(path, ".-", label=[f"firm {firm + 1}" for firm in FIRMS])
axes.hlines(LINEAR_COST[FIRMS], 0, len(path) - 1, "gray", "dotted", label="true")
axes.set(xlabel="step of BFGS", ylabel="linear cost", title="Fitting the costs")
figure.legend(loc="outside right upper")
figure.savefig("fit.png")
