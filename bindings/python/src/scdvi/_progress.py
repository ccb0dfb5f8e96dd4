"""The callbacks that watch a solve: the monitor, the log and the interrupt."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import _bridge
from ._abi import lib
from ._arrays import Array
from ._callbacks import Callback, Callbacks
from ._catalog import by_name, combined
from ._compiled import is_compiled
from ._handle import Handle


@dataclass(frozen=True, eq=False)
class Progress:
    """What the monitor is shown: an iterate `x`, and the `stage` of the method that gave it.

    `step` is the fraction of the step that was taken, and `statistics` has the figures so far.
    """

    iteration: int
    stage: str
    residual: float
    step: float
    x: Array
    statistics: dict[str, float]


class Observers:
    """Installs the monitor and the log, and shows them a solve that was taken up again as one."""

    def __init__(self) -> None:
        self._log: Any = None
        # The statistics of the earlier parts of this solve.
        self.earlier: Array | None = None

    def set_monitor(self, handle: Handle, monitor: Any) -> None:
        pointer = handle.pointer

        def show(iteration: int, stage: str, residual: float, step: float, x: Array) -> bool:
            statistics = by_name(combined(self.earlier, _bridge.statistics(pointer)))
            iteration = int(statistics["iterations"])
            try:
                answer = monitor(Progress(iteration, stage, residual, step, x, statistics))
            except StopIteration:
                return True
            # A monitor that ends in `file.write(...)` does not mean to stop.
            return answer is True or answer is np.True_

        callback = Callback("monitor", monitor, adapter=show)
        handle.install("monitor", lib.scdvi_set_monitor, monitor=callback)

    def set_log(self, handle: Handle, log: Any) -> None:
        if log is True or hasattr(log, "write"):
            # Notebooks replace sys.stdout, and show only what has been flushed.
            log = partial(print, file=None if log is True else log, flush=True)

        def write(line: str) -> None:
            log(line)

        callback = Callback("log", None if log is False else log, adapter=write)
        handle.install("log", lib.scdvi_set_log, log_line=callback)
        self._log = callback.function

    def note(self, line: str) -> None:
        """Adds a line of the binding's own to a log that is not compiled."""
        if self._log is not None and not is_compiled(self._log):
            self._log(line)


def install_interrupt(handle: Handle, interrupt: Any) -> None:
    """The bridge is always polled, since it also runs Python's signal handlers."""
    group = Callbacks(handle.failures, interrupt=Callback("interrupt", interrupt))
    poll = _bridge.entry_points["interrupt"]
    handle.keep("interrupt", group, lib.scdvi_set_interrupt, poll, group.data)
