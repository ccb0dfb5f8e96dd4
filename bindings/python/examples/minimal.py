"""Finds x >= 0 with f(x) >= 0 and x * f(x) = 0."""

import numpy as np

import scdvi

result = scdvi.solve(lambda x: np.exp(x) - [2, 0.5], [1, 1], q=scdvi.Box(lower=0))
print(result.converged, result.x)
