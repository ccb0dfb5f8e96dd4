"""A membrane over an obstacle in DOLFINx, whose vectors are ghosted.

It is solved by vinewtonrsls, and by the type that PETSC_OPTIONS names.
"""

import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc

square = mesh.create_unit_square(MPI.COMM_WORLD, 64, 64)
space = getattr(fem, "functionspace", fem.FunctionSpace)(square, ("Lagrange", 1))
u, obstacle = fem.Function(space), fem.Function(space)
obstacle.interpolate(lambda p: 0.2 - 2 * (p[0] - 0.5) ** 2 - 3 * (p[1] - 0.5) ** 2)
square.topology.create_connectivity(1, 2)
edge = fem.locate_dofs_topological(
    space, 1, mesh.exterior_facet_indices(square.topology)
)
clamped = [fem.dirichletbc(PETSc.ScalarType(0), edge, space)]
energy = (ufl.sqrt(1 + ufl.inner(ufl.grad(u), ufl.grad(u))) + u) * ufl.dx
gradient = ufl.derivative(energy, u, ufl.TestFunction(space))
residual = fem.form(gradient)
tangent = fem.form(ufl.derivative(gradient, u, ufl.TrialFunction(space)))


def vector_of(field):
    return field.x.petsc_vec if hasattr(field.x, "petsc_vec") else field.vector


def function(_snes, x, out):
    x.ghostUpdate()
    x.copy(vector_of(u))
    vector_of(u).ghostUpdate()
    with out.localForm() as local:
        local.set(0)
    petsc.assemble_vector(out, residual)
    petsc.apply_lifting(out, [tangent], [clamped], [x], -1.0)
    out.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    petsc.set_bc(out, clamped, x, -1.0)


def jacobian(_snes, _x, matrix, _preconditioner):
    """As is usual, it takes the point from u, where the function left it."""
    matrix.zeroEntries()
    petsc.assemble_matrix(matrix, tangent, bcs=clamped)
    matrix.assemble()


def solve(switch):
    x, lower = vector_of(u).duplicate(), vector_of(obstacle)
    f, upper = x.duplicate(), x.duplicate()
    upper.set(PETSc.INFINITY)
    snes = PETSc.SNES().create()
    snes.setType("vinewtonrsls")
    snes.setFunction(function, f)
    snes.setJacobian(jacobian, petsc.create_matrix(tangent))
    snes.setVariableBounds(lower, upper)
    if switch:
        snes.setFromOptions()
    x.set(0)
    snes.solve(None, x)
    assert (snes.getType() == "scdvi") == switch and snes.getConvergedReason() > 0
    PETSc.Sys.Print(f"{snes.getType()}: {snes.getIterationNumber()} iterations")
    function(snes, x, f)
    f.pointwiseMin(f, x - lower)
    assert f.norm() < 1e-7
    return x


theirs, ours = solve(switch=False), solve(switch=True)
assert (ours - theirs).norm(PETSc.NormType.INFINITY) < 1e-6
PETSc.Sys.Print("dolfinx: 1 passed, 0 failed")
