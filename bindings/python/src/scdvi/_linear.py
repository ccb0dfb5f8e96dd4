"""The host's own linear algebra."""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _bridge
from ._abi import lib
from ._arrays import Array, vector, wrong_shape
from ._callbacks import Callback, Function, check_callable
from ._compiled import is_compiled
from ._errors import NotDefined, StateError, error_for
from ._handle import Handle
from ._matrices import as_matrix, is_operator, is_sparse


@dataclass(frozen=True, eq=False)
class NewtonSystem:
    """What the `setup` of a `LinearSolver` or `Preconditioner` is told.

    `x` is the point of the Jacobian. `g` is the diagonal of G, the derivative of the prox, and is 0
    for an unknown that is held.
    """

    x: Array
    g: Array
    metric: Array
    shift: float
    _relay: "_Relay" = field(repr=False)

    def matrix(self, jacobian: Any) -> Any:
        """The matrix to solve with, given the Jacobian at `x`. It is in CSC form if that is sparse.

        It is the Jacobian plus a diagonal on the unknowns that are not held, and the identity on
        the others. Where G has dense blocks, as for norms and cones, it approximates the Newton
        matrix, and the library iterates on it.
        """
        jacobian, g, n = as_matrix("jacobian", jacobian), self.g, len(self.g)
        if jacobian.shape != (n, n):
            raise wrong_shape("jacobian", jacobian.shape, (n, n))
        free = g != 0
        added = np.ones(n)
        added[free] = self.metric[free] * (self.shift + (1 - g[free]) / g[free])
        if is_operator(jacobian):
            from scipy.sparse.linalg import LinearOperator

            def product(v: Array) -> Any:
                return free * jacobian.matvec(free * v.ravel()) + added * v.ravel()

            return LinearOperator((n, n), product, dtype=float)
        if not is_sparse(jacobian):
            return jacobian * np.outer(free, free) + np.diag(added)
        from scipy.sparse import diags

        keep = diags(free.astype(float))
        return (keep @ jacobian @ keep + diags(added)).tocsc()

    def apply_active_set(self, v: ArrayLike) -> Array:
        """`G @ v`, dense blocks included. Only the linear solver's own callbacks may call it.

        With M the diagonal `metric`, the exact system is
        `(G / M @ (J + shift M) + I - G) @ out = G / M @ rhs`.
        """
        relay = self._relay
        if relay.thread != threading.get_ident():
            raise StateError("apply_active_set works only within the linear solver's callbacks")
        out = vector("v", v, len(self.g)).copy()
        address = _bridge.address(out)
        code = lib.scdvi_apply_active_set(relay.pointer, address, address)
        if code:
            raise error_for(code, lib.scdvi_last_error(relay.pointer).decode())
        return out


@dataclass(frozen=True, eq=False)
class LinearSolver:
    """Your own solver for the Newton systems, as the keyword `linear_solver`.

    `setup(system)` readies for a `NewtonSystem`, and returns the inverse of its matrix: an object
    with a method `solve`, a function, a `LinearOperator` or a matrix. For example,
    `LinearSolver(lambda system: splu(system.matrix(K)))`.

    An iterative solver gives `solve(prepared, rhs, tolerance)` too, where `prepared` is whatever
    `setup` returned. If either raises `NotDefined`, or NumPy or SciPy find the matrix singular, a
    larger shift follows.
    """

    setup: Function | None
    solve: Function | None = None


class Preconditioner(LinearSolver):
    """As `LinearSolver`, but as the preconditioner of the library's CG or GMRES."""


def _apply_inverse(inverse: Any, rhs: Array, tolerance: float) -> Any:
    if hasattr(inverse, "solve"):
        return inverse.solve(rhs)
    if callable(inverse):
        return inverse(rhs)
    return as_matrix("the value of setup", inverse) @ rhs


class _Relay:
    """Carries what `setup` prepared to the solves that follow."""

    def __init__(self, pointer: int, method: LinearSolver) -> None:
        self.pointer, self._method = pointer, method
        # The thread whose callback is under way.
        self.thread: int | None = None
        self._prepared = None

    def setup(self, x: Array, g: Array, metric: Array, shift: float) -> None:
        self._prepared = None
        self._prepared = self._run(self._method.setup, NewtonSystem(x, g, metric, shift, self))

    def solve(self, rhs: Array, tolerance: float) -> Any:
        return self._run(self._method.solve or _apply_inverse, self._prepared, rhs, tolerance)

    def _run(self, function: Any, *arguments: Any) -> Any:
        try:
            self.thread = threading.get_ident()
            return function(*arguments)
        except (np.linalg.LinAlgError, RuntimeError) as error:
            # Only the text tells a singular matrix from a mistake, such as one that is not square.
            if re.search("[Ss]ingular|not positive definite", str(error)):
                raise NotDefined from error
            raise
        finally:
            self.thread = None


def install_linear_solver(handle: Handle, method: LinearSolver | None) -> None:
    setter: Callable[..., int] = lib.scdvi_set_linear_solver
    setup = solve = Callback("linear_solver", None)
    if method is not None:
        if method.solve is None:
            check_callable("setup", method.setup)
            if is_compiled(method.setup):
                raise TypeError("a compiled setup returns nothing to solve with, so give solve too")
        if isinstance(method, Preconditioner):
            setter = lib.scdvi_set_preconditioner
        relay = _Relay(handle.pointer, method)
        setup = Callback("setup", method.setup, adapter=relay.setup)
        function = _apply_inverse if method.solve is None else method.solve
        solve = Callback("linear_solver", function, (handle.n,), relay.solve)
    handle.install("linear_solver", setter, linear_setup=setup, linear_solve=solve)
