"""Sums and maxima over the processes that share a problem."""

import ctypes
from typing import Any

import numpy as np

from . import _abi, _bridge
from ._abi import lib
from ._arrays import Array, returned, store
from ._callbacks import Callback
from ._handle import Handle

_REDUCE = ctypes.CFUNCTYPE(ctypes.c_int, *map(_abi.TYPES.__getitem__, _abi.CALLBACKS["reduce"]))


def _over(communicator: Any) -> Any:
    from mpi4py import MPI

    operations = {"sum": MPI.SUM, "max": MPI.MAX}

    def reduce(values: Array, operation: str) -> Array:
        communicator.Allreduce(MPI.IN_PLACE, values, operations[operation])
        return values

    return reduce


class Reduction:
    """An mpi4py communicator, or a function `reduce(values, "sum" or "max")`."""

    def __init__(self, handle: Handle, given: Any) -> None:
        self._reduce = _over(given) if hasattr(given, "Allreduce") else given
        callback = Callback("reduction", self._reduce, adapter=self._write)
        self._callbacks = handle.install("reduction", lib.scdvi_set_reduction, reduce=callback)

    def _write(self, operation: int, values: Array, address: int) -> None:
        shape, name = values.shape, "sum" if operation == _abi.SUM else "max"
        store(address, returned("reduction", shape, self._reduce(values, name)))

    def anywhere(self, *flags: bool) -> list[bool]:
        """Whether each flag is set on any process."""
        values = np.array(flags, dtype=float)
        reduce = _REDUCE(self._callbacks.pointers[0] or 0)
        code = reduce(self._callbacks.data, _abi.MAX, len(values), _bridge.address(values))
        return [bool(code or value) for value in values]
