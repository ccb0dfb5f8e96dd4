"""Problems, and judges of their answers that do not use the solver."""

import subprocess
import sys
import textwrap

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose

N = 12
# Small integers, so that every type holds them exactly. The matrix is not symmetric.
A = 6 * np.eye(N) - 3 * np.eye(N, k=-1) - np.eye(N, k=1) + np.eye(N, k=4)
C = np.arange(N) % 5 - 3.0


def affine(x):
    return A @ x + C


def f(x):
    return A @ x + x**3 + C


def jacobian(x):
    return A + np.diag(3 * x**2)


def assert_solves(result, function=f, lower=0, upper=np.inf):
    x = result.x
    assert result.converged, result.message
    assert np.all((lower <= x) & (x <= upper))
    assert_allclose(x, np.clip(x - function(x), lower, upper), rtol=0, atol=1e-7)


def laplacian(side):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    return sp.kronsum(line, line).tocsr()


def run_script(text):
    """Runs Python in a process of its own, and gives what it printed."""
    command = [sys.executable, "-c", textwrap.dedent(text)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout.strip()
