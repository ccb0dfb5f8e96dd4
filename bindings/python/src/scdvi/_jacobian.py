"""The forms of a Jacobian, and how a function's own is found.

The library must know the form and the pattern before it solves, but a Python function shows them
only by what it returns, and SciPy drops entries that happen to be zero. Calling it ahead of the
solve might call it where it is not defined. So a value that does not fit stops the library with
`Outgrown`, and the call is taken up again with a form that fits.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._abi import lib
from ._arrays import Array, real, store, whole, wrong_shape
from ._callbacks import Callback, Function, with_arguments
from ._compiled import is_compiled
from ._errors import ArgumentError
from ._handle import Handle
from ._matrices import Entries, OutsidePattern, Pattern, constant, dense, is_operator, is_sparse

_VALUE = "the value of jacobian"


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix `S + U @ V.T`, which a Jacobian function may return.

    `S` is a matrix, or a vector for a diagonal one. `U` and `V` have n rows and a few columns.
    """

    S: Any
    U: ArrayLike
    V: ArrayLike


@dataclass(frozen=True, eq=False)
class CompiledLowRank:
    """A compiled `scdvi_low_rank_function`, whose sparse part has the places of `sparsity`."""

    function: Function
    rank: int


@dataclass(frozen=True, eq=False)
class JacobianProduct:
    """A Jacobian that is known by its products, for a solve in memory that is linear in n.

    `product(x, v)` returns J(x) @ v. Without it each product is a difference of f.
    `transpose(x, v)` returns J(x).T @ v, for adjoint sensitivities. `diagonal(x)` returns the
    diagonal of J(x), which scales the problem and is the default preconditioner.
    """

    product: Function | None = None
    transpose: Function | None = None
    diagonal: Function | None = None


@dataclass(frozen=True, eq=False)
class Form:
    kind: Literal["unknown", "dense", "sparse", "low rank", "operator"]
    pattern: Pattern
    # The part of the pattern that the user gave as `sparsity`.
    given: Pattern
    rank: int = 0
    has_transpose: bool = False
    has_diagonal: bool = False


class Outgrown(BaseException):
    """The Jacobian needs another form."""

    def __init__(self, learner: "Learner", form: Form) -> None:
        self.successor = Learner(learner.function, learner.n, form, is_settled=True)


def _install_products(handle: Handle, products: JacobianProduct, args: Any = ()) -> None:
    callbacks = {
        name: Callback(name, with_arguments(function, args), (handle.n,))
        for name, function in vars(products).items()
    }
    handle.install("jacobian", lib.scdvi_set_jacobian_product, **callbacks)


def _install_entries(handle: Handle, pattern: Pattern | None, callback: Callback) -> None:
    if pattern is None:
        handle.install("jacobian", lib.scdvi_set_jacobian_dense, function=callback)
    else:
        handle.call(lib.scdvi_set_pattern, *pattern.arguments)
        handle.install("jacobian", lib.scdvi_set_jacobian_sparse, function=callback)


def _install_low_rank(handle: Handle, pattern: Pattern, rank: int, callback: Callback) -> None:
    handle.call(lib.scdvi_set_pattern, *pattern.arguments)
    handle.install("jacobian", lib.scdvi_set_jacobian_low_rank, rank, low_rank=callback)


def _has_transpose(operator: Any, n: int) -> bool:
    try:
        operator.rmatvec(np.zeros(n))
    except (AttributeError, NotImplementedError):
        return False
    return True


class Learner:
    """A Python function for the Jacobian, with the form that its values have shown so far.

    The form never changes, since it tells how much room the library's buffers have.
    """

    def __init__(self, function: Any, n: int, form: Form, is_settled: bool = False) -> None:
        self.function, self.n, self.form = function, n, form
        # A form that an earlier function left is only a guess.
        self._is_settled = is_settled
        self._latest: tuple[Array, Any] | None = None
        # Where entries were last asked for, in this solve.
        self.point: Array | None = None
        self._is_first = False

    def install(self, handle: Handle) -> None:
        form, function, n = self.form, self.function, self.n
        if form.kind == "dense":
            callback = Callback("jacobian", function, (n, n), convert=self._dense)
            _install_entries(handle, None, callback)
        elif form.kind == "low rank":
            callback = Callback("jacobian", self._write_low_rank)
            _install_low_rank(handle, form.pattern, form.rank, callback)
        elif form.kind == "operator":
            _install_products(handle, self._products())
        else:
            callback = Callback("jacobian", self._sparse, (len(form.pattern),))
            _install_entries(handle, form.pattern, callback)

    def forget(self) -> None:
        """A new solve begins. The host's data may have changed, and the Jacobian at any x with it."""
        self._latest, self.point, self._is_first = None, None, True

    def _expect(self, value: Any) -> None:
        """Returns only if the present form takes this kind of value."""
        kind = "sparse" if is_sparse(value) else "dense"
        if isinstance(value, LowRank) or is_operator(value):
            kind = "low rank" if isinstance(value, LowRank) else "operator"
        if kind == self.form.kind:
            return
        if not self._is_settled:
            raise Outgrown(self, self._form_of(kind, value))
        if {kind, self.form.kind} != {"dense", "sparse"}:
            raise ArgumentError(
                f"jacobian must keep to one kind of value: it was {self.form.kind}, and is {kind}"
            )

    def _form_of(self, kind: str, value: Any) -> Form:
        n, pattern, given = self.n, self.form.pattern, self.form.given
        if kind == "operator":
            self._check_operator(value)
            has_diagonal = callable(getattr(value, "diagonal", None))
            return Form("operator", pattern, given, 0, _has_transpose(value, n), has_diagonal)
        if kind == "dense":
            dense("jacobian", n, value)
            return Form("dense", pattern, given)
        form = Form("sparse", pattern, given)
        if kind == "low rank":
            entries, u, _ = self._parts(value)
            form = Form("low rank", pattern, given, max(u.shape[1], 1))
        else:
            entries = Entries.of(_VALUE, value, (n, n))
        return replace(form, pattern=pattern.union(entries.keys(_VALUE)))

    def _values(self, entries: Entries) -> Array:
        form, is_first, self._is_first = self.form, self._is_first, False
        try:
            return form.pattern.values(_VALUE, entries)
        except OutsidePattern as outside:
            pattern = outside.wider
        # Entries that wander from step to step would fill the matrix. Within a solve the pattern
        # only grows, so that the solve ends.
        if is_first and len(pattern) > 2 * (len(entries.values) + len(form.given)):
            pattern = form.given.union(entries.keys(_VALUE))
        raise Outgrown(self, replace(form, pattern=pattern))

    def _dense(self, value: Any) -> Array:
        self._expect(value)
        return dense("jacobian", self.n, value)

    def _sparse(self, x: Array) -> Array:
        self.point = x.copy()
        value = self.function(x)
        self._expect(value)
        return self._values(Entries.of(_VALUE, value, (self.n, self.n)))

    def _parts(self, value: LowRank) -> tuple[Entries, Array, Array]:
        n, name = self.n, "S of the jacobian"
        s = value.S if is_sparse(value.S) else real(name, value.S)
        if not is_sparse(s) and s.shape in ((), (n,)):
            entries = Entries.diagonal(np.full(n, s))
        else:
            entries = Entries.of(name, s, (n, n))
        u, v = real("U of the jacobian", value.U), real("V of the jacobian", value.V)
        if u.ndim not in (1, 2) or len(u) != n:
            raise wrong_shape("U of the jacobian", u.shape, f"({n}, rank)")
        if v.shape != u.shape:
            raise wrong_shape("V of the jacobian", v.shape, u.shape)
        return (entries, u, v) if u.ndim == 2 else (entries, u[:, None], v[:, None])

    def _write_low_rank(self, x: Array, *addresses: int) -> None:
        self.point = x.copy()
        value = self.function(x)
        self._expect(value)
        entries, u, v = self._parts(value)
        if u.shape[1] > self.form.rank:
            raise Outgrown(self, replace(self.form, rank=u.shape[1]))
        for address, array in zip(addresses, (self._values(entries), u, v), strict=True):
            store(address, array)

    def _check_operator(self, value: Any) -> None:
        shape = (self.n, self.n)
        if tuple(getattr(value, "shape", shape)) != shape:
            raise wrong_shape(_VALUE, value.shape, shape)

    def _operator(self, x: Array) -> Any:
        if self._latest is None or not np.array_equal(self._latest[0], x):
            value = self.function(x.copy())
            self._expect(value)
            self._check_operator(value)
            self._latest = x, value
        return self._latest[1]

    def _products(self) -> JacobianProduct:
        at, form = self._operator, self.form
        return JacobianProduct(
            lambda x, v: at(x).matvec(v),
            (lambda x, v: at(x).rmatvec(v)) if form.has_transpose else None,
            (lambda x: at(x).diagonal()) if form.has_diagonal else None,
        )


def install_jacobian(
    handle: Handle,
    jacobian: Any,
    sparsity: Pattern | None,
    args: tuple[Any, ...],
    guess: Form | None,
) -> Learner | None:
    """Hands any form of Jacobian to the library. `guess` is that of the function before it."""
    nowhere = Pattern((handle.n, handle.n))
    if isinstance(jacobian, JacobianProduct):
        _install_products(handle, jacobian, args)
    elif isinstance(jacobian, CompiledLowRank):
        if not is_compiled(jacobian.function):
            raise TypeError("jacobian is not compiled: have it return a LowRank instead")
        rank, callback = whole("rank", jacobian.rank, 1), Callback("jacobian", jacobian.function)
        _install_low_rank(handle, sparsity or nowhere, rank, callback)
    elif jacobian is None or is_compiled(jacobian):
        _install_entries(handle, sparsity, Callback("jacobian", jacobian))
    else:
        if callable(jacobian) and not is_operator(jacobian):
            function = with_arguments(jacobian, args)
        else:
            function = _constant(jacobian, handle.n)
        given = sparsity or nowhere
        learner = Learner(function, handle.n, guess or Form("unknown", given, given))
        learner.install(handle)
        return learner
    return None


def _constant(matrix: Any, n: int) -> Any:
    if not isinstance(matrix, LowRank) and not is_operator(matrix):
        shape = constant("jacobian", matrix)[0].shape
        if shape != (n, n):
            raise wrong_shape("jacobian", shape, (n, n))
    return lambda x: matrix
