"""The library's handle, and the one way to call it."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _abi, _bridge
from ._abi import lib
from ._arrays import Array
from ._callbacks import Callback, Callbacks
from ._catalog import STATISTICS
from ._errors import NotDefined, error_for


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


_bridge.bind(
    _address(lib.scdvi_solver_free),
    _address(lib.scdvi_solve),
    _address(lib.scdvi_get_subgradient),
    _address(lib.scdvi_get_statistic),
    tuple(name.encode() for name in STATISTICS),
    NotDefined,
)


class Handle:
    """Owns a `scdvi_solver`, and keeps alive the callbacks that it holds."""

    def __init__(self, n: int) -> None:
        self.n = n
        # What callbacks have raised during the call that is under way.
        self.failures: list[BaseException] = []
        self._kept: dict[str, list[Callbacks]] = {}
        self.pointer = 0
        pointer = ctypes.c_void_p()
        self.check(lib.scdvi_solver_new(n, ctypes.byref(pointer)))
        self.pointer = pointer.value or 0
        self._owner = _bridge.own(self.pointer)
        self.call(lib.scdvi_set_index_base, 0)

    def close(self) -> None:
        self.pointer, self._owner = 0, None
        self._kept.clear()

    def message(self) -> str:
        text: bytes = lib.scdvi_last_error(self.pointer)
        return text.decode(errors="replace")

    def check(self, code: int) -> int:
        """Raises what a callback raised, or else the library's error."""
        if self.failures:
            try:
                raise self.failures[0]
            finally:
                self.failures.clear()
        if code < _abi.OK:
            raise error_for(code, self.message())
        return code

    def call(self, function: Callable[..., int], *arguments: Any) -> int:
        return self.check(self.try_call(function, *arguments))

    def try_call(self, function: Callable[..., int], *arguments: Any) -> int:
        plain = [_bridge.address(a) if type(a) is np.ndarray else a for a in arguments]
        self.failures.clear()
        return function(self.pointer, *plain)

    def read(self, getter: Callable[..., int], count: int) -> Array:
        vector = np.empty(count)
        self.call(getter, vector)
        return vector

    def install(
        self, role: str, setter: Callable[..., int], *before: Any, **callbacks: Callback
    ) -> Callbacks:
        """Hands callbacks to the library, in place of those that had this role."""
        group = Callbacks(self.failures, 0, **callbacks)
        self.keep(role, group, setter, *before, *group.pointers, group.data)
        return group

    def keep(
        self, role: str, group: Callbacks, setter: Callable[..., int], *arguments: Any
    ) -> None:
        # Ctrl-C may strike on either side of the call, so both groups live until it is over.
        self._kept.setdefault(role, []).append(group)
        self.call(setter, *arguments)
        self._kept[role] = [group]
