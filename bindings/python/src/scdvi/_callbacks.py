"""Callbacks, laid out for bridge.c to call."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from . import _abi, _bridge
from ._arrays import Array, Shape, returned
from ._compiled import is_compiled, locate

# A Python function, or a compiled one. SciPy's LowLevelCallable is a tuple, and not callable.
Function: TypeAlias = Callable[..., Any] | tuple[Any, ...]


class Slot(ctypes.Structure):
    """`slot` in bridge.c."""

    _fields_ = (
        ("function", ctypes.py_object),
        ("convert", ctypes.py_object),
        ("failures", ctypes.py_object),
        ("compiled", ctypes.c_void_p),
        ("data", ctypes.c_void_p),
        ("ndim", ctypes.c_int64),
        ("shape", ctypes.c_int64 * 2),
        ("first_block", ctypes.c_int64),
    )


def check_callable(name: str, function: object) -> None:
    if not callable(function) and not is_compiled(function):
        raise TypeError(f"{name} must be a function, not a {type(function).__name__}")


@dataclass(frozen=True)
class Callback:
    """The user's `function`, which messages call `name`.

    The bridge calls `adapter` in its place if there is one, unless the function is compiled. What
    that returns goes to the library in this `shape`, by way of `convert` if it is not just that.
    Without a shape it says whether to stop.
    """

    name: str
    function: Any
    shape: Shape = ()
    adapter: Callable[..., object] | None = None
    convert: Callable[[Any], Array] | None = None


class Callbacks:
    """The callbacks that one call hands to the library, by their entry points in the bridge.

    It must live as long as the library may call them.
    """

    def __init__(
        self, failures: list[BaseException], first_block: int = 0, **callbacks: Callback
    ) -> None:
        self._slots = (Slot * len(callbacks))()
        self._callbacks = callbacks
        self.data = ctypes.addressof(self._slots)
        self.pointers: list[int | None] = []
        for slot, (entry, callback) in zip(self._slots, callbacks.items(), strict=True):
            name, function, shape = callback.name, callback.function, callback.shape
            slot.function, slot.failures, slot.first_block = None, failures, first_block
            if function is None:
                self.pointers.append(None)
                continue
            self.pointers.append(_bridge.entry_points[entry])
            if is_compiled(function):
                slot.compiled, slot.data = locate(name, function, _abi.CALLBACKS[entry])
                continue
            check_callable(name, function)
            slot.function = callback.adapter or function
            slot.convert = callback.convert or partial(returned, name, shape)
            slot.ndim = len(shape)
            slot.shape[: len(shape)] = shape


def with_arguments(function: Any, args: tuple[Any, ...]) -> Any:
    """`function`, with `args` after its own arguments, as in scipy.optimize."""
    if not args or not callable(function) or is_compiled(function):
        return function
    return lambda *own: function(*own, *args)
