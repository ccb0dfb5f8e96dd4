"""The built-in terms of q."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _bridge
from ._abi import lib
from ._arrays import Array, Shape, check_numbers, real, whole, wrong_shape
from ._errors import ArgumentError
from ._matrices import is_sparse


@dataclass(frozen=True)
class Blocks:
    """A term as the library takes it: `add(s, first, blocks, *numbers, *arrays)`.

    Each block has `size` unknowns, and a row in each of the arrays.
    """

    add: Callable[..., int]
    size: int
    numbers: tuple[int, ...]
    arrays: tuple[Array, ...]

    def arguments(self, blocks: slice, failures: list[BaseException]) -> tuple[Any, Any]:
        """What follows the number of blocks, for some of them, and what must be kept alive."""
        return (*self.numbers, *(array[blocks] for array in self.arrays)), None


class Term(ABC):
    """A convex function of some unknowns.

    `q=term` covers all of them. `q=[(range(0, 3), term), ...]` is a sum, which leaves the rest free.

    A term with a `size` splits its unknowns into blocks of that many. Its data is a number for all
    entries, an array that all blocks share, or an array with a first axis for the blocks. The solver
    copies the data when it is given the term.
    """

    @abstractmethod
    def _blocks(self, count: int) -> Blocks:
        """This term on `count` unknowns."""

    def _data(
        self, field: str, blocks: int, *each: int, infinite: bool = False, none: float | None = None
    ) -> Array:
        """A copy of one field, with the shape `each` for each block. `none` stands for None."""
        value, shape = getattr(self, field), (blocks, *each)
        if not each and _bridge.is_clean(value, blocks):
            return np.array(value)
        name = f"{field} of {type(self).__name__}"
        if none is not None and isinstance(value, list | tuple):
            value = [none if entry is None else entry for entry in value]
        if none is not None and value is None:
            return np.full(shape, none)
        array = real(name, value.toarray() if is_sparse(value) else value)
        check_numbers(name, array, infinite=infinite)
        out = np.empty(shape)
        # The entries of all blocks may come in one vector, as the unknowns do.
        if len(each) == 1 and array.shape == (out.size,):
            array = array.reshape(shape)
        if array.ndim > len(shape) or not _broadcasts(array.shape, shape):
            raise wrong_shape(name, array.shape, f"{each} or {shape}" if each else shape)
        out[...] = array
        return out

    def _split(self, count: int, size: Any) -> tuple[int, int]:
        """The number of blocks, and their size."""
        name = type(self).__name__
        size = whole(f"size of {name}", size, 1)
        if count % size:
            raise ArgumentError(f"{count} unknowns do not split into {name} blocks of size {size}")
        return count // size, size

    def _one_for_each(self, add: Callable[..., int], field: str, count: int) -> Blocks:
        """A term with one number for each block. Without a size, those tell how many there are."""
        name, size = type(self).__name__, vars(self)["size"]
        if size is None:
            blocks = real(f"{field} of {name}", getattr(self, field)).size
            if not blocks or count % blocks:
                raise ArgumentError(
                    f"{field} of {name} has {blocks} entries, one for each block, "
                    f"but {count} unknowns do not split into that many"
                )
            size = max(count // blocks, 1)
        blocks, size = self._split(count, size)
        arrays = [self._data(field, blocks, infinite=True)]
        if hasattr(self, "center"):
            arrays.append(self._data("center", blocks, size))
        return Blocks(add, size, (size,), tuple(arrays))

    def _bounds(self, prefix: str, *shape: int) -> tuple[Array, ...]:
        """None is no bound, as in scipy.optimize."""
        return (
            self._data(prefix + "lower", *shape, infinite=True, none=-np.inf),
            self._data(prefix + "upper", *shape, infinite=True, none=np.inf),
        )

    def _l1(self, *shape: int) -> tuple[Array, ...]:
        weight = self._data("weight", *shape, infinite=True)
        return weight, self._data("center", *shape), *self._bounds("", *shape)


def _broadcasts(found: Shape, wanted: Shape) -> bool:
    return all(a in (1, b) for a, b in zip(found[::-1], wanted[::-1], strict=False))


@dataclass(frozen=True, eq=False)
class Box(Term):
    """The bounds `lower <= x <= upper`. `Box(lower=0)` makes a complementarity problem."""

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def _blocks(self, count: int) -> Blocks:
        return Blocks(lib.scdvi_add_box, 1, (), self._bounds("", count))


@dataclass(frozen=True, eq=False)
class L1(Term):
    """`sum(weight * abs(x - center))`, within the bounds `lower <= x <= upper`."""

    weight: ArrayLike = 1.0
    _: KW_ONLY
    center: ArrayLike = 0.0
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def _blocks(self, count: int) -> Blocks:
        return Blocks(lib.scdvi_add_l1, 1, (), self._l1(count))


@dataclass(frozen=True, eq=False)
class PiecewiseLinear(Term):
    """A convex function of each unknown, with kinks at the ascending `points`.

    `slopes` ascend too, and hold before, between and after the points. An infinite first or last
    slope makes a bound. Vectors hold for all unknowns, and matrices have a row for each.
    """

    points: ArrayLike
    slopes: ArrayLike

    def _blocks(self, count: int) -> Blocks:
        kinks = np.atleast_1d(real("points of PiecewiseLinear", self.points)).shape[-1]
        slopes = np.atleast_1d(real("slopes of PiecewiseLinear", self.slopes))
        if slopes.shape[-1] != kinks + 1:
            raise wrong_shape("slopes of PiecewiseLinear", slopes.shape, f"(..., {kinks + 1})")
        points = self._data("points", count, kinks)
        slopes = self._data("slopes", count, kinks + 1, infinite=True)
        return Blocks(lib.scdvi_add_piecewise_linear, 1, (kinks,), (points, slopes))


@dataclass(frozen=True, eq=False)
class Cone(Term):
    """Second-order cones `norm(x[1:]) <= mu * x[0]`. With no `size`, each `mu` has a block."""

    mu: ArrayLike = 1.0
    _: KW_ONLY
    size: int | None = None

    def _blocks(self, count: int) -> Blocks:
        return self._one_for_each(lib.scdvi_add_cone, "mu", count)


@dataclass(frozen=True, eq=False)
class Coulomb(Term):
    """Contacts with Coulomb friction, of `size` 2 or 3, with the normal entry first.

    In q, a block of x is a contact force, and that block of f is its relative velocity. In p, a
    block of the map's outputs is the velocity or displacement, and the force is minus its multiplier.
    """

    mu: ArrayLike
    _: KW_ONLY
    size: int = 3

    def _blocks(self, count: int) -> Blocks:
        return self._one_for_each(lib.scdvi_add_coulomb, "mu", count)


@dataclass(frozen=True, eq=False)
class Norm(Term):
    """`weight * norm(x - center)` on each block: Tresca friction, or the group lasso.

    With no `size`, each `weight` has a block.
    """

    weight: ArrayLike = 1.0
    _: KW_ONLY
    center: ArrayLike = 0.0
    size: int | None = None

    def _blocks(self, count: int) -> Blocks:
        return self._one_for_each(lib.scdvi_add_norm, "weight", count)


@dataclass(frozen=True, eq=False)
class Ball(Term):
    """Balls `norm(x - center) <= radius`. With no `size`, each `radius` has a block."""

    radius: ArrayLike = 1.0
    _: KW_ONLY
    center: ArrayLike = 0.0
    size: int | None = None

    def _blocks(self, count: int) -> Blocks:
        return self._one_for_each(lib.scdvi_add_ball, "radius", count)


@dataclass(frozen=True, eq=False)
class Simplex(Term):
    """Simplices `x >= 0` and `sum(x) == total`. With no `size`, each `total` has a block."""

    total: ArrayLike = 1.0
    _: KW_ONLY
    size: int | None = None

    def _blocks(self, count: int) -> Blocks:
        return self._one_for_each(lib.scdvi_add_simplex, "total", count)


@dataclass(frozen=True, eq=False)
class PSDCone(Term):
    """Positive semidefinite matrices with `order` rows.

    A block holds the lower triangle column by column, with the entries off the diagonal times
    `sqrt(2)`.
    """

    order: int

    def _blocks(self, count: int) -> Blocks:
        order = whole("order of PSDCone", self.order, 1)
        _, size = self._split(count, order * (order + 1) // 2)
        return Blocks(lib.scdvi_add_psd_cone, size, (order,), ())


@dataclass(frozen=True, eq=False)
class Polyhedron(Term):
    """`sum(weight * abs(x - center))` where `row_lower <= A @ x <= row_upper`, within bounds.

    A block has an unknown for each column of `A`. With three axes, `A` has a matrix for each block.
    Rows may be dependent, and equal bounds make an equation.
    """

    A: Any
    row_lower: ArrayLike | None = None
    row_upper: ArrayLike | None = None
    _: KW_ONLY
    weight: ArrayLike = 0.0
    center: ArrayLike = 0.0
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def _blocks(self, count: int) -> Blocks:
        shape = (self.A if is_sparse(self.A) else real("A of Polyhedron", self.A)).shape
        if len(shape) not in (1, 2, 3) or not shape[-1] or count % shape[-1]:
            wanted = f"(rows, size) or (blocks, rows, size), where size divides {count}"
            raise wrong_shape("A of Polyhedron", shape, wanted)
        rows, size = (1, *shape)[-2:]
        blocks = count // size
        by_columns = self._data("A", blocks, rows, size).transpose(0, 2, 1).copy()
        arrays = by_columns, *self._bounds("row_", blocks, rows), *self._l1(blocks, size)
        return Blocks(lib.scdvi_add_polyhedron, size, (size, rows), arrays)
