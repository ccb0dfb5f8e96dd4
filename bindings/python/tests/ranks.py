"""Runs on several ranks, which must agree on a Jacobian's form and on a failure of one of them."""

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

import scdvi

world = MPI.COMM_WORLD


def f(x):
    return x + x**3 + np.maximum(x[::-1], 0) ** 2 / 4 + world.allreduce(x.sum()) / 10 - world.rank


def block(x):
    """Its pattern grows on every rank but the first, where x stays below zero."""
    across = np.fliplr(np.diag(np.maximum(x[::-1], 0) / 2))
    return sp.csr_array(np.diag(1.1 + 3 * x**2) + across)


solver = scdvi.Solver(f, 2, jacobian=block, reduction=world)
result = solver.solve(0)
assert result.converged and abs(f(result.x)).max() < 1e-7

try:
    ending = solver.solve(0, monitor=lambda progress: 1 / world.rank).status.name
except ZeroDivisionError:
    ending = "raised"
endings = world.gather(ending)
if world.rank == 0:
    print(*endings)
