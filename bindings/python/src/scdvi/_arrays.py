"""Turns what the user gives into the doubles that the library reads, or says what is wrong."""

import ctypes
import operator
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _bridge
from ._errors import ArgumentError

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]


def real(name: str, value: Any) -> Array:
    """`value` as aligned doubles, of any shape and strides. It may share memory with `value`."""
    if value is None:
        raise ArgumentError(f"{name} is None, but must be real numbers")
    try:
        array = np.asarray(value)
        if array.dtype == object:
            # Fractions and huge integers are real. Among objects, a cast would parse text.
            if any(isinstance(entry, str | bytes) for entry in array.flat):
                raise TypeError("it holds text")
            has_complex = any(np.iscomplexobj(entry) for entry in array.flat)
            array = array.astype(complex if has_complex else np.float64)
    except (TypeError, ValueError, OverflowError) as cause:
        raise ArgumentError(f"{name} is not an array of numbers: {cause}") from cause
    if array.dtype.kind not in "biuf":
        kind = "complex" if array.dtype.kind == "c" else f"of type {array.dtype}"
        raise ArgumentError(f"{name} is {kind}, but must be real")
    array = array.astype(np.float64, copy=not array.flags.aligned)
    # A masked entry has no value, whatever lies under the mask.
    if hasattr(value, "recordmask"):
        return np.where(np.ma.getmaskarray(value), np.nan, array)
    return array


def check_numbers(name: str, array: Array, *, infinite: bool = False) -> Array:
    """Refuses NaN, and infinities unless they are allowed."""
    wrong = np.isnan(array) if infinite else ~np.isfinite(array)
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0])
        entry = f"[{', '.join(map(str, index))}]" if index else ""
        wanted = "a number" if infinite else "finite"
        value = str(array[index]).replace("nan", "NaN")
        raise ArgumentError(f"{name}{entry} is {value}, but must be {wanted}")
    return array


def wrong_shape(name: str, found: Shape, wanted: object) -> ArgumentError:
    return ArgumentError(f"{name} has shape {found}, but must have shape {wanted}")


def vector(name: str, value: Any, count: int) -> Array:
    """`count` finite, contiguous doubles. A number stands for all of them."""
    if _bridge.is_clean(value, count):
        clean: Array = value
        return clean
    array, clean = real(name, value), np.empty(count)
    if array.shape not in ((), (count,)):
        raise wrong_shape(name, array.shape, (count,))
    clean[...] = array
    if not _bridge.is_clean(clean, count):
        check_numbers(name, array)
    return clean


def columns(name: str, value: Any, rows: int) -> Array:
    """A copy of a vector or matrix with this many rows, as the library reads it: transposed."""
    array = check_numbers(name, real(name, value))
    if array.ndim not in (1, 2) or len(array) != rows:
        raise wrong_shape(name, array.shape, f"({rows},) or ({rows}, k)")
    return np.array(array.T, order="C")


def returned(name: str, shape: Shape, value: Any) -> Array:
    """What the callback `name` returned. NaN passes, since it means "not defined here"."""
    name = f"the value of {name}"
    array = real(name, value)
    if array.shape == shape:
        return array
    if array.size == 1 and all(length == 1 for length in shape):
        return array.reshape(shape)
    raise wrong_shape(name, array.shape, shape)


def pair(name: str, value: Any) -> tuple[Any, Any]:
    """The two values that the callback `name` returned."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ArgumentError(f"{name} must return a pair, not a {type(value).__name__}")
    return value[0], value[1]


def store(address: int, array: Array) -> None:
    """Writes an array to the library's memory, column after column."""
    flat = array.ravel(order="F")
    ctypes.memmove(address, _bridge.address(flat), flat.nbytes)


def whole(name: str, value: Any, least: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise ArgumentError(f"{name} is {value!r}, but must be an integer") from None
    if not least <= number < 2**63:
        raise ArgumentError(f"{name} is {number}, but must be from {least} to 2^63 - 1")
    return number


def choice(name: str, value: Any, codes: Mapping[str, int]) -> int:
    if not isinstance(value, str) or value not in codes:
        words = ", ".join(map(repr, codes))
        raise ArgumentError(f"{name} is {value!r}, but must be one of {words}")
    return codes[value]
