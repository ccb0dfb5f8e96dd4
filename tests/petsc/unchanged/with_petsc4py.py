"""A petsc4py program for vinewtonrsls. PETSC_OPTIONS switches it."""

import numpy as np
from petsc4py import PETSc

SIZE = 100

stiffness = PETSc.Mat().createAIJ(SIZE, nnz=3)
rows = np.arange(*stiffness.getOwnershipRange())
for row in rows:
    for column in range(max(row - 1, 0), min(row + 2, SIZE)):
        stiffness[row, column] = 2 if row == column else -1
stiffness.assemble()
x, f = stiffness.createVecs()
load, lower, upper = x.duplicate(), x.duplicate(), x.duplicate()
load.array = (np.sin(9 * rows / SIZE) - 0.3) * 100 / SIZE**2
lower.set(0)
upper.set(PETSc.INFINITY)


class Product:
    def mult(self, _matrix, v, out):
        stiffness.mult(v, out)


def function(_snes, point, out):
    stiffness.mult(point, out)
    out.axpy(-1, load)


def solve(jacobian, preconditioner, callback=function):
    snes = PETSc.SNES().create()
    snes.setType("vinewtonrsls")
    snes.setFunction(callback, f)
    snes.setJacobian(lambda *_: None, jacobian, preconditioner)
    snes.setVariableBounds(lower, upper)
    snes.setFromOptions()
    x.set(0)
    snes.solve(None, x)
    assert (snes.getType(), snes.getConvergedReason() > 0) == ("scdvi", True)
    function(snes, x, f)
    assert np.abs(np.minimum(x.array_r, f.array_r)).max() < 1e-8


def raises_on_the_last_rank(snes, point, out):
    function(snes, point, out)
    if rows[-1] == SIZE - 1 and snes.getIterationNumber() == 1:
        raise ZeroDivisionError


shell = PETSc.Mat().createPython(stiffness.getSizes(), Product())
shell.setUp()
solve(stiffness, stiffness)
solve(shell, stiffness)
try:
    solve(stiffness, stiffness, raises_on_the_last_rank)
except (ZeroDivisionError, PETSc.Error) as error:
    raised = {type(error), type(error.__cause__)}
    assert (ZeroDivisionError in raised) == (rows[-1] == SIZE - 1), repr(error)
else:
    raise AssertionError("the exception was lost")
PETSc.Sys.Print("petsc4py: 3 passed, 0 failed")
