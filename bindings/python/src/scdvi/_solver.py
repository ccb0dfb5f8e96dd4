"""`solve`, and the `Solver` that solves often."""

import ctypes
import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _run
from ._abi import lib
from ._arrays import Array, columns, real, vector, whole, wrong_shape
from ._callbacks import Function
from ._catalog import OPTIONS
from ._errors import BusyError, EvaluationError, KinkWarning, StateError
from ._functions import Affine, Inclusion
from ._matrices import as_matrix, is_sparse
from ._options import get_option
from ._problem import Problem
from ._result import DerivativeCheck, Result
from ._sum import Terms

Equations: TypeAlias = Function | Affine | Inclusion


class Solver:
    """A problem that is set up once and solved often, as in time stepping.

    It takes the keywords of `solve`, and keeps its workspace and sparse analysis between solves.
    `n`, the number of unknowns, may be left out for an `Affine`.

    >>> solver = Solver(Affine([[2, 1], [1, 2]]), q=Box(lower=0), warm_start=True)
    >>> solver.solve(0, offset=[-1, 1]).x.round(6)
    array([0.5, 0. ])

    One thread uses a solver at a time, and different solvers run side by side. `close`, or a `with`
    block, frees its memory without waiting for the collector.
    """

    def __init__(
        self,
        f: Equations,
        n: int | None = None,
        *,
        jacobian: Any = None,
        q: Terms = None,
        **settings: Any,
    ) -> None:
        if n is None and not isinstance(f, Affine):
            raise TypeError("Solver needs n, the number of unknowns, unless f is an Affine")
        self._n = _size_of(f) if n is None else whole("n", n, 0)
        self._lock = threading.Lock()
        self._solution: _run.Start | None = None
        self._problem = Problem(self._n)
        self._problem.update({"f": f, "jacobian": jacobian, "q": q, **settings})

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self._n

    def _turn(self) -> threading.Lock:
        """The lock, for a `with`: unlike `acquire`, that leaves Ctrl-C no gap to strike in."""
        if self._lock.locked():
            raise BusyError(
                "this solver is busy: a callback or another thread may use other solvers, "
                "but not one that is at work"
            )
        return self._lock

    def _open(self) -> Problem:
        if not self._problem.handle.pointer:
            raise StateError("this solver is closed")
        return self._problem

    def update(self, **settings: Any) -> None:
        """Changes `f` or any keyword of `solve`, until it is changed again.

        `offset` gives an `Affine` f a new offset. A new `q` replaces all terms on x, and a new `p`
        all on the map. A setting that is refused stays as it was.
        """
        with self._turn():
            self._open().update(settings)

    def solve(self, x0: ArrayLike, **settings: Any) -> Result:
        """Solves from the start `x0`, after an `update` with any `settings`."""
        with self._turn():
            problem, start = self._open(), vector("x0", x0, self._n)
            if settings:
                problem.update(settings)
            self._solution = None
            result = _run.solve(problem, start)
            if problem.model.learner:
                self._solution = result.x.copy(), result.multipliers.copy()
            return result

    @property
    def options(self) -> dict[str, Any]:
        """The present value of each option."""
        with self._turn():
            return {name: get_option(self._open().handle, name) for name in OPTIONS}

    def residual(self) -> Array:
        """x - prox(x - f(x)) at the point that the last solve returned; y_hat for an `Inclusion`."""
        return self._read(lib.scdvi_get_residual)

    def active_set(self) -> Array:
        """The diagonal of the derivative of the prox, at the point that the last solve returned.

        It is 0 for an unknown that is held, 1 for a free one, and between on a slanted face.
        """
        return self._read(lib.scdvi_get_active_set)

    def certificate(self) -> Array:
        """After `Cause.NO_SOLUTION`: weights y of the rows that conflict.

        Every solution would have `y @ f(x) >= 0`, but that is negative for all x within the bounds.
        """
        return self._read(lib.scdvi_get_certificate)

    def _read(self, getter: Callable[..., int]) -> Array:
        with self._turn():
            return self._open().handle.read(getter, self._n)

    def sensitivity(self, df: ArrayLike) -> Array:
        """dx/dp from `df`, which is df/dp at the solution: a vector, or a column for each p.

        It needs a solve that converged, and the callbacks must still describe that problem. At a
        kink of q it gives the derivative on one side, with a `KinkWarning`. Where there is no
        derivative it raises `NotIsolatedError`.
        """
        return self._derivative(lib.scdvi_sensitivity, "df", df)

    def sensitivity_adjoint(self, gradient: ArrayLike) -> Array:
        """The vector y with dJ/dp = `y @ df/dp` for every parameter p, from the `gradient` dJ/dx.

        A matrix has a column for each objective J. The rest is as for `sensitivity`.
        """
        return self._derivative(lib.scdvi_sensitivity_adjoint, "gradient", gradient)

    def _derivative(self, function: Callable[..., int], name: str, value: Any) -> Array:
        with self._turn():
            problem = self._open()
            rows = columns(name, value.toarray() if is_sparse(value) else value, self._n)
            count, out = len(np.atleast_2d(rows)), np.empty_like(rows)
            code = _run.differentiate(problem, function, count, rows, out, at=self._solution)
            message = problem.handle.message()
        if code == _abi.KINK:
            warnings.warn(message, KinkWarning, stacklevel=3)
        return out.T

    def check_derivatives(self, x: ArrayLike) -> DerivativeCheck:
        """Holds the Jacobian at `x`, and the active sets of custom terms, against differences."""
        error, row, column = ctypes.c_double(), ctypes.c_int64(), ctypes.c_int64()
        with self._turn():
            problem, point = self._open(), vector("x", x, self._n)
            if problem.model.learner:
                problem.model.learner.forget()
            outputs = ctypes.byref(error), ctypes.byref(row), ctypes.byref(column)
            code = _run.differentiate(problem, lib.scdvi_check_derivatives, point, *outputs)
            message = problem.handle.message() if code else ""
        if code not in (_abi.OK, _abi.MISMATCH):
            raise EvaluationError(message)
        return DerivativeCheck(code == _abi.OK, error.value, row.value, column.value, message)

    def close(self) -> None:
        """Frees the solver's memory. Results that it has returned stay valid."""
        with self._turn():
            self._problem.handle.close()

    def __enter__(self) -> "Solver":  # noqa: PYI034 (Self came with Python 3.11)
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "" if self._problem.handle.pointer else ", closed"
        return f"<scdvi.Solver with {self._n} unknowns{state}>"


def _size_of(f: Any) -> int:
    return int(as_matrix("matrix", f.matrix).shape[0])


def _point(name: str, f: Equations, x: ArrayLike) -> Array:
    """A number is one unknown, unless f tells how many there are."""
    point = real(name, x)
    if point.ndim > 1:
        raise wrong_shape(name, point.shape, "(n,)")
    return vector(name, point, _size_of(f) if isinstance(f, Affine) else point.size)


def solve(
    f: Equations, x0: ArrayLike, *, jacobian: Any = None, q: Terms = None, **settings: Any
) -> Result:
    """Finds x with 0 in f(x) + dq(x), for a smooth f and a convex q.

    >>> result = solve(lambda x: np.exp(x) - [2, 0.5], [1, 1], q=Box(lower=0))
    >>> result.converged, result.x.round(6)
    (True, array([0.693147, 0.      ]))

    Args:
        f: A function that returns f(x) as an array, an `Affine`, or an `Inclusion`. Where it returns
            NaN or raises `NotDefined`, the solver steps back.
        x0: The start, which need not be feasible.
        jacobian: A function that returns the Jacobian at x as an array, a sparse matrix, a `LowRank`
            or a `LinearOperator`; one of those, if it is constant; or a `JacobianProduct`. By
            default the solver takes differences of f.
        q: A `Term` on all unknowns, or pairs `(place, term)`, where a place is a range, a slice,
            indices or a mask. Unknowns without a term are free.
        sparsity: A matrix whose entries lie where the Jacobian's may. It makes differences cheap.
        args: More arguments for f and the Jacobian.
        map: A matrix A, or `Affine(A, b)`. The problem becomes 0 in f(x) + dq(x) + A.T dp(A x + b).
        p: Terms on the outputs of the map, in the form of `q`.
        multipliers: Those of the outputs that the next solve starts from.
        typical_x, typical_f: The expected size of each unknown, and of each row of f.
        near_null_space: Columns that the Jacobian nearly annihilates, such as the rigid motions of
            an elastic body, for the built-in multigrid.
        linear_solver: "auto", "direct", "iterative", a `LinearSolver` or a `Preconditioner`.
        fallback: For `method="hybrid"`, the name of a step, or a function from x to the next x.
        reduction: For processes that each hold a slice of x: an mpi4py communicator, or a function
            `reduce(values, "sum" or "max")` that returns the values combined over all of them.
        log: True to print a line for each iteration, a file, or a function that takes each line.
        monitor: A function that is shown a `Progress` for each iterate, and returns True to stop.
        interrupt: A function that is asked at most every 50 ms, and returns True to stop.
        **settings: Any option of `describe_options`, such as `relative_tolerance=1e-12`.

    Returns:
        A `Result`. A solve that does not converge returns its best point, and raises nothing.

    Raises:
        ArgumentError: An argument, or what a callback returned, has a wrong shape or value.
        EvaluationError: f is not defined at the start, or near it.
        BaseException: Whatever a callback raised, and KeyboardInterrupt on Ctrl-C.
    """
    start = _point("x0", f, x0)
    with Solver(f, len(start), jacobian=jacobian, q=q, **settings) as solver:
        return solver.solve(start)


def check_derivatives(f: Equations, x: ArrayLike, **settings: Any) -> DerivativeCheck:
    """Holds the `jacobian`, and the active sets of custom terms in `q`, against differences at x."""
    point = _point("x", f, x)
    with Solver(f, len(point), **settings) as solver:
        return solver.check_derivatives(point)
