"""The forms of f, and the map."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _bridge
from ._abi import lib
from ._arrays import Array, check_numbers, choice, pair, returned, store, vector, wrong_shape
from ._callbacks import Callback, Callbacks, Function, check_callable, with_arguments
from ._errors import ArgumentError
from ._handle import Handle
from ._jacobian import Learner, install_jacobian
from ._matrices import (
    Entries,
    OutsidePattern,
    Pattern,
    as_matrix,
    constant,
    dense,
    is_operator,
    is_sparse,
)


@dataclass(frozen=True, eq=False)
class Affine:
    """The function `matrix @ x + offset`, as f or as the `map`.

    `matrix` is dense or sparse. As f it is solved with no call of Python at all. For f it may also
    be a `LinearOperator`.
    """

    matrix: Any
    offset: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Inclusion:
    """A general inclusion 0 in F(x), for the paper's Algorithm 1. It stands for both f and q.

    `approximate(x)` returns `(x_hat, y_hat)`, a point of the graph of F near `(x, 0)`.
    `subspace(x_hat, y_hat)` returns `(A, B)`, a tangent space there: `A dx = B dy` in the adjoint
    form, and `(dx, dy) = (A p, B p)` in the primal one. They count as dense unless `sparsity` gives
    the places of both.
    """

    approximate: Function
    subspace: Function
    form: Literal["adjoint", "primal"] = "adjoint"


class Model:
    """f and its Jacobian, as the library has them."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self._given: dict[str, Any] = {"jacobian": None, "sparsity": None, "args": ()}
        self._is_new = True
        # The offset of an Affine whose matrix is an operator, which Python has to add.
        self._offset: Array | None = None
        self.learner: Learner | None = None

    def update(self, changes: dict[str, Any]) -> None:
        """Takes any of f, jacobian, sparsity and args. If one is refused, all stay as they were."""
        given, n = self._given | changes, self._handle.n
        if isinstance(given["f"], Affine | Inclusion):
            if changes.get("jacobian") is not None:
                raise ArgumentError(f"an {type(given['f']).__name__} takes no jacobian")
            given["jacobian"] = None
        if not isinstance(given["args"], tuple):
            given["args"] = (given["args"],)
        if changes.get("sparsity") is not None:
            given["sparsity"] = Pattern.of("sparsity", changes["sparsity"], (n, n))
        if isinstance(given["f"], Affine) and "f" not in changes:
            self._given = given
            return
        try:
            self._install(keeps_form="sparsity" not in changes, **given)
        except BaseException:
            # Affine data goes in whole or not at all, and a failure before it leaves it alone.
            if "f" in self._given and not isinstance(self._given["f"], Affine):
                self._install(keeps_form=True, **self._given)
            raise
        self._given = given

    def adopt(self, learner: Learner) -> None:
        self.learner = learner
        try:
            learner.install(self._handle)
        except KeyboardInterrupt:
            # The library may have the new pattern without its callback.
            learner.install(self._handle)
            raise

    def set_offset(self, offset: Any) -> None:
        if not isinstance(self._given["f"], Affine):
            raise ArgumentError("offset is that of an Affine, and f is not one")
        handle = self._handle
        offset = vector("offset", offset, handle.n)
        if self._offset is None:
            handle.check(lib.scdvi_set_affine_offset(handle.pointer, _bridge.address(offset)))
        else:
            self._install_operator(self._given["f"].matrix, offset)

    def _install(
        self, f: Any, jacobian: Any, sparsity: Pattern | None, args: Any, keeps_form: bool
    ) -> None:
        handle, learner = self._handle, None
        if isinstance(f, Affine):
            matrix = as_matrix("matrix", f.matrix)
            if matrix.shape != (handle.n, handle.n):
                raise wrong_shape("matrix", matrix.shape, (handle.n, handle.n))
            offset = vector("offset", f.offset, handle.n)
            if is_operator(matrix):
                self.learner = None
                self._install_operator(matrix, offset)
                return
            _install_affine(handle, matrix, offset)
        elif isinstance(f, Inclusion):
            _install_inclusion(handle, f, sparsity, args)
        else:
            callback = Callback("f", with_arguments(f, args), (handle.n,))
            check_callable("f", f)
            # Laying it out refuses a wrong signature before the Jacobian changes.
            Callbacks([], function=callback)
            # With no Jacobian at all, the library picks differences that suit the problem.
            if not self._is_new or jacobian is not None or sparsity is not None:
                guess = self.learner.form if self.learner and keeps_form else None
                self._is_new = False
                learner = install_jacobian(handle, jacobian, sparsity, args, guess)
            handle.install("f", lib.scdvi_set_function, function=callback)
        self.learner, self._offset = learner, None

    def _install_operator(self, operator: Any, offset: Array) -> None:
        handle, n, own = self._handle, self._handle.n, offset.copy()

        def f(x: Array) -> Array:
            return returned("matrix.matvec", (n,), operator.matvec(x)) + own

        guess = self.learner.form if self.learner else None
        self._is_new = False
        self.learner = install_jacobian(handle, operator, None, (), guess)
        handle.install("f", lib.scdvi_set_function, function=Callback("f", f, (n,)))
        self._offset = own


def _install_affine(handle: Handle, matrix: Any, offset: Array) -> None:
    if is_sparse(matrix):
        pattern, values = constant("matrix", matrix)
        handle.call(lib.scdvi_set_pattern, *pattern.arguments)
        handle.call(lib.scdvi_set_affine_sparse, values, offset)
    else:
        by_columns = np.ascontiguousarray(check_numbers("matrix", matrix).T)
        handle.call(lib.scdvi_set_affine_dense, by_columns, offset)


def _install_inclusion(
    handle: Handle, inclusion: Inclusion, sparsity: Pattern | None, args: Any
) -> None:
    forms = {"adjoint": _abi.FORM_ADJOINT, "primal": _abi.FORM_PRIMAL}
    n, form = handle.n, choice("form", inclusion.form, forms)
    approximate = with_arguments(inclusion.approximate, args)
    subspace = with_arguments(inclusion.subspace, args)

    def write_point(x: Array, *addresses: int) -> None:
        for address, value in zip(addresses, pair("approximate", approximate(x)), strict=True):
            store(address, returned("approximate", (n,), value))

    def entries(matrix: Any) -> Array:
        name = "the value of subspace"
        if sparsity is None:
            return dense("subspace", n, matrix)
        try:
            return sparsity.values(name, Entries.of(name, matrix, (n, n)))
        except OutsidePattern:
            raise ArgumentError(f"{name} has entries outside sparsity") from None

    def write_matrices(x_hat: Array, y_hat: Array, *addresses: int) -> None:
        matrices = pair("subspace", subspace(x_hat, y_hat))
        for address, matrix in zip(addresses, matrices, strict=True):
            store(address, entries(matrix))

    callbacks = {
        "approximation": Callback("approximate", approximate, adapter=write_point),
        "subspace": Callback("subspace", subspace, adapter=write_matrices),
    }
    if sparsity is None:
        handle.install("f", lib.scdvi_set_inclusion_dense, form, **callbacks)
    else:
        handle.call(lib.scdvi_set_pattern, *sparsity.arguments)
        handle.install("f", lib.scdvi_set_inclusion_sparse, form, **callbacks)


def map_arguments(value: Any, n: int) -> tuple[Any, ...]:
    """What `scdvi_set_map` takes, from the number of outputs on."""
    if not isinstance(value, Affine):
        value = Affine(np.empty((0, n)) if value is None else value)
    pattern, values = constant("map", value.matrix)
    outputs = pattern.shape[0]
    if pattern.shape[1] != n:
        raise wrong_shape("map", pattern.shape, f"(outputs, {n})")
    offset = vector("the offset of map", value.offset, outputs)
    return outputs, *pattern.arguments, values.copy(), offset.copy()
