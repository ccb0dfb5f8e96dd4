"""Terms that the user defines by their prox."""

import ctypes
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from . import _abi
from ._abi import lib
from ._arrays import Array, choice, pair, real, returned, store, wrong_shape
from ._callbacks import Callback, Callbacks, Function, check_callable
from ._terms import Blocks, Term

_METRICS = {"scalar": _abi.METRIC_SCALAR, "diagonal": _abi.METRIC_DIAGONAL}
_ANSWERS = {
    "diagonal": _abi.ANSWER_DIAGONAL,
    "dense": _abi.ANSWER_DENSE,
    "normals": _abi.ANSWER_NORMALS,
    "pair": _abi.ANSWER_PAIR,
}


@dataclass(frozen=True)
class _CustomBlocks(Blocks):
    prox: Callback
    query: Callback

    def arguments(self, blocks: slice, failures: list[BaseException]) -> tuple[Any, Any]:
        group = Callbacks(failures, blocks.start, prox=self.prox, active_set=self.query)
        (prox, query), (metric, answer) = group.pointers, self.numbers
        return (self.size, prox, metric, query, answer, group.data), group


@dataclass(frozen=True, eq=False)
class Custom(Term):
    """A convex term of your own, on blocks of `size` unknowns, or on one block of all.

    `prox(z, metric, block)` returns the d that minimizes `q(d) + sum(metric * (d - z)**2) / 2`.
    `metric` is an array, whose entries are equal unless you ask for `metric="diagonal"`. `block`
    counts the term's blocks from 0.

    `active_set(z, metric, d, block)` describes G, the derivative of the prox. Without it the solver
    takes differences. What it returns depends on `answer`:

    - "diagonal": the diagonal of G, which is 0 for an unknown that is held and 1 for a free one
    - "dense": the matrix G
    - "normals": a row for the normal of each active constraint of a polyhedral q
    - "pair": matrices `(Y, X)` whose pairs `(Y p, X p)` are tangent to the graph of the subgradient
    """

    prox: Function
    active_set: Function | None = None
    _: KW_ONLY
    size: int | None = None
    metric: Literal["scalar", "diagonal"] = "scalar"
    answer: Literal["diagonal", "dense", "normals", "pair"] = "diagonal"

    def _blocks(self, count: int) -> Blocks:
        _, size = self._split(count, max(count, 1) if self.size is None else self.size)
        check_callable("prox", self.prox)
        metric = choice("metric of Custom", self.metric, _METRICS)
        answer = choice("answer of Custom", self.answer, _ANSWERS)
        prox, query = Callback("prox", self.prox, (size,)), self._query(size)
        return _CustomBlocks(lib.scdvi_add_custom, size, (metric, answer), (), prox, query)

    def _query(self, size: int) -> Callback:
        name, square = "active_set", (size, size)
        query: Any = self.active_set

        def side_by_side(*arguments: Any) -> Array:
            matrices = pair(name, query(*arguments))
            return np.hstack([returned(name, square, matrix) for matrix in matrices])

        def write_normals(z: Array, metric: Array, d: Array, block: int, out: int, at: int) -> None:
            normals = real(f"the value of {name}", query(z, metric, d, block))
            if normals.size and (normals.ndim > 2 or normals.shape[-1:] != (size,)):
                raise wrong_shape(f"the value of {name}", normals.shape, f"(normals, {size})")
            count = ctypes.c_int64.from_address(at)
            room, count.value = count.value, normals.size // size
            if count.value <= room:
                store(out, normals.T)

        if self.answer == "normals":
            return Callback(name, query, adapter=write_normals)
        if self.answer == "pair":
            return Callback(name, query, (size, 2 * size), side_by_side)
        return Callback(name, query, square if self.answer == "dense" else (size,))
