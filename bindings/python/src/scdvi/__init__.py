"""Complementarity problems and variational inequalities: 0 in f(x) + dq(x).

>>> result = solve(lambda x: np.exp(x) - [2, 0.5], [1, 1], q=Box(lower=0))
>>> result.converged
True

Begin with `help(scdvi.solve)`. A `Solver` solves one problem often, and gives its sensitivities.
"""

from ._abi import Cause, Status
from ._abi import lib as _lib
from ._catalog import Option, describe_options, describe_statistics
from ._custom import Custom
from ._errors import (
    ArgumentError,
    BusyError,
    EmptyDomainError,
    Error,
    EvaluationError,
    KinkWarning,
    NotDefined,
    NotIsolatedError,
    OutOfMemoryError,
    StateError,
)
from ._functions import Affine, Inclusion
from ._jacobian import CompiledLowRank, JacobianProduct, LowRank
from ._linear import LinearSolver, NewtonSystem, Preconditioner
from ._progress import Progress
from ._result import DerivativeCheck, Result
from ._solver import Solver, check_derivatives, solve
from ._terms import (
    L1,
    Ball,
    Box,
    Cone,
    Coulomb,
    Norm,
    PiecewiseLinear,
    Polyhedron,
    PSDCone,
    Simplex,
    Term,
)

__version__: str = _lib.scdvi_version().decode()

__all__ = [
    "L1",
    "Affine",
    "ArgumentError",
    "Ball",
    "Box",
    "BusyError",
    "Cause",
    "CompiledLowRank",
    "Cone",
    "Coulomb",
    "Custom",
    "DerivativeCheck",
    "EmptyDomainError",
    "Error",
    "EvaluationError",
    "Inclusion",
    "JacobianProduct",
    "KinkWarning",
    "LinearSolver",
    "LowRank",
    "NewtonSystem",
    "Norm",
    "NotDefined",
    "NotIsolatedError",
    "Option",
    "OutOfMemoryError",
    "PSDCone",
    "PiecewiseLinear",
    "Polyhedron",
    "Preconditioner",
    "Progress",
    "Result",
    "Simplex",
    "Solver",
    "StateError",
    "Status",
    "Term",
    "check_derivatives",
    "describe_options",
    "describe_statistics",
    "solve",
]
