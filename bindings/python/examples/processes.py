"""A string sags onto a floor, with a piece of it on each rank: mpiexec -n 2 python processes.py"""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

import scdvi

world, POINTS = MPI.COMM_WORLD, 41
mine = len(np.array_split(range(POINTS), world.size)[world.rank])
left = world.rank - 1 if world.rank > 0 else MPI.PROC_NULL
right = world.rank + 1 if world.rank < world.size - 1 else MPI.PROC_NULL


def tension(u: NDArray[np.float64]) -> NDArray[np.float64]:
    """Second differences. Each rank gets a point from each neighbor, and the ends are held at 0."""
    halo = np.concatenate([[0.0], u, [0.0]])
    world.Sendrecv(halo[1:2], left, recvbuf=halo[-1:], source=right)
    world.Sendrecv(halo[-2:-1], right, recvbuf=halo[:1], source=left)
    return np.diff(halo, 2) * -((POINTS + 1) ** 2)


result = scdvi.solve(
    lambda u: tension(u) + 8,
    np.zeros(mine),
    jacobian=scdvi.JacobianProduct(lambda u, v: tension(v)),
    q=scdvi.Box(lower=-4 / 9),
    symmetry="symmetric",
    reduction=world,
)
assert result.converged, result.message
touching = world.allreduce(int(np.sum(result.x < -4 / 9 + 1e-6)))
if world.rank == 0:
    print(f"{touching} of {POINTS} points touch the floor")
