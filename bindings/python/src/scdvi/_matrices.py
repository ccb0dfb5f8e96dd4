"""Dense and sparse matrices and linear operators. SciPy's are known by their methods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _abi
from ._arrays import Array, Shape, check_numbers, real, returned, wrong_shape
from ._errors import ArgumentError

Indices: TypeAlias = NDArray[np.int64]


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocsr")


def is_operator(value: object) -> bool:
    return hasattr(value, "matvec")


def as_matrix(name: str, value: Any) -> Any:
    """A sparse matrix or an operator as it is, and anything else as an array of two axes."""
    if not is_sparse(value) and not is_operator(value):
        value = real(name, value)
        if value.size == 1 and value.ndim < 2:
            return value.reshape(1, 1)
    if len(value.shape) != 2:
        raise ArgumentError(f"{name} has shape {value.shape}, but must be a matrix")
    return value


def dense(name: str, n: int, value: Any) -> Array:
    """The n x n matrix that the callback `name` returned."""
    return returned(name, (n, n), value.toarray() if is_sparse(value) else value)


@dataclass(frozen=True)
class Entries:
    """The entries of a matrix, row after row. Within a row they may be unsorted, and repeat."""

    shape: Shape
    starts: NDArray[Any]
    columns: NDArray[Any]
    values: Array

    @staticmethod
    def of(name: str, matrix: Any, shape: Shape | None = None) -> "Entries":
        """What a sparse matrix stores, zeros included, or what is not zero in a dense one."""
        matrix = as_matrix(name, matrix)
        if is_operator(matrix):
            raise ArgumentError(f"{name} is a linear operator, but needs entries")
        if shape is not None and matrix.shape != shape:
            raise wrong_shape(name, matrix.shape, shape)
        if not is_sparse(matrix):
            rows, columns = np.nonzero(matrix)
            starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
            return Entries(matrix.shape, starts, columns, matrix[rows, columns])
        matrix = matrix.tocsr()
        starts, count = matrix.indptr, matrix.indptr[-1]
        columns, values = matrix.indices[:count], real(name, matrix.data[:count])
        if len(starts) != matrix.shape[0] + 1 or not len(columns) == len(values) == count:
            raise ArgumentError(f"the arrays of {name} do not fit its shape")
        return Entries(matrix.shape, starts, columns, values)

    @staticmethod
    def diagonal(values: Array) -> "Entries":
        n = len(values)
        return Entries((n, n), np.arange(n + 1), np.arange(n), values)

    def keys(self, name: str) -> Indices:
        """The place of each entry in the flattened matrix."""
        height, width = self.shape
        lengths, columns = np.diff(self.starts), self.columns
        if self.starts[0] or np.any(lengths < 0) or np.any((columns < 0) | (columns >= width)):
            raise ArgumentError(f"{name} has indices outside its shape {self.shape}")
        rows = np.repeat(np.arange(height, dtype=np.int64), lengths)
        keys: Indices = rows * width + columns
        return keys


class OutsidePattern(Exception):
    """A matrix has entries that the pattern lacks. `wider` holds them too."""

    def __init__(self, wider: "Pattern") -> None:
        self.wider = wider


class Pattern:
    """Places in a matrix, each once, in the order of rows and then columns."""

    def __init__(self, shape: Shape, keys: Indices | None = None) -> None:
        self.shape = shape
        keys = np.empty(0, np.int64) if keys is None else keys
        if np.any(keys[1:] <= keys[:-1]):
            # A stable sort merges runs that are in order, as most are.
            keys = np.sort(keys, kind="stable")
            keys = keys[np.append(True, keys[1:] != keys[:-1])]
        self.keys: Indices = keys
        # Most callbacks return one structure every time, so its places are looked up once.
        self._structure: tuple[bytes, bytes] | None = None
        self._places: NDArray[np.intp] | None = None

    @staticmethod
    def of(name: str, matrix: Any, shape: Shape) -> "Pattern":
        return Pattern(shape, Entries.of(name, matrix, shape).keys(name))

    def __len__(self) -> int:
        return len(self.keys)

    def union(self, keys: Indices) -> "Pattern":
        return Pattern(self.shape, np.concatenate([self.keys, keys]))

    @cached_property
    def arguments(self) -> tuple[int, int, Indices, Indices]:
        """The format, the number of entries, the rows and the columns, for the library."""
        height, width = self.shape
        starts = np.searchsorted(self.keys, np.arange(height + 1) * width)
        columns = self.keys % max(width, 1)
        return _abi.CSR | _abi.INDEX_64, len(self), starts.astype(np.int64), columns

    def values(self, name: str, entries: Entries) -> Array:
        """The entries in this pattern's order. Raises `OutsidePattern` if they do not fit."""
        structure = entries.starts.tobytes(), entries.columns.tobytes()
        if structure != self._structure:
            self._structure = None
            self._places = self._find(entries.keys(name))
            self._structure = structure
        if self._places is None:
            return entries.values
        sums = np.bincount(self._places, entries.values, len(self))
        return sums.astype(np.float64, copy=False)

    def _find(self, keys: Indices) -> NDArray[np.intp] | None:
        if np.array_equal(keys, self.keys):
            return None
        places = np.searchsorted(self.keys, keys)
        if np.any(np.append(self.keys, -1)[places] != keys):
            raise OutsidePattern(self.union(keys))
        return places


def constant(name: str, matrix: Any) -> tuple[Pattern, Array]:
    """The pattern and the finite values of a matrix that is data of the problem."""
    entries = Entries.of(name, matrix)
    pattern = Pattern(entries.shape, entries.keys(name))
    values = np.ascontiguousarray(pattern.values(name, entries))
    for place in np.flatnonzero(~np.isfinite(values))[:1]:
        row, column = divmod(pattern.keys[place], pattern.shape[1])
        check_numbers(f"{name}[{row}, {column}]", np.array(values[place]))
    return pattern, values
