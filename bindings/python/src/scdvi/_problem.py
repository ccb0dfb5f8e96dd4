"""A handle with all that has been set on it."""

from typing import Any

import numpy as np

from ._abi import lib
from ._arrays import Array, columns, vector
from ._callbacks import Callback
from ._catalog import OPTIONS
from ._errors import ArgumentError
from ._functions import Model, map_arguments
from ._handle import Handle
from ._linear import LinearSolver, install_linear_solver
from ._options import set_option, unknown_keyword
from ._progress import Observers, install_interrupt
from ._reduction import Reduction
from ._sum import Sum, pieces

_OF_MODEL = {"f", "jacobian", "sparsity", "args"}
_OF_TERMS = {"map", "q", "p"}


class Problem:
    """Takes the keywords of `Solver`. Each that is not an option has a method `_set_...` here."""

    def __init__(self, n: int) -> None:
        self.handle = Handle(n)
        self.model = Model(self.handle)
        self.observers = Observers()
        self.reduction: Reduction | None = None
        self.outputs = 0
        # Those that the next solve starts from.
        self.multipliers: Array | None = None
        self._sum = Sum(self.handle)
        self._map: tuple[Any, ...] | None = None
        self._typical: dict[str, Array | None] = {"typical_x": None, "typical_f": None}
        install_interrupt(self.handle, None)

    def update(self, settings: dict[str, Any]) -> None:
        changes_model = changes_terms = False
        for name in settings:
            if name not in _KEYWORDS:
                raise unknown_keyword(name, sorted(_KEYWORDS))
            changes_model |= name in _OF_MODEL
            changes_terms |= name in _OF_TERMS
        if changes_model:
            self.model.update({name: settings[name] for name in _OF_MODEL if name in settings})
        if changes_terms:
            self._update_terms(settings)
        for name, value in settings.items():
            if name in _SETTERS:
                _SETTERS[name](self, value)
            elif name in OPTIONS:
                set_option(self.handle, name, value)

    def _update_terms(self, settings: dict[str, Any]) -> None:
        """The map and the terms change together, or not at all."""
        handle, n, old_map, old = self.handle, self.handle.n, self._map, self._sum.pieces
        new_map = map_arguments(settings["map"], n) if "map" in settings else old_map
        outputs = new_map[0] if new_map else 0
        q = [piece for piece in old if piece.first < n]
        p = old[len(q) :] if outputs == self.outputs else []
        if "q" in settings:
            q = pieces(handle, "q", settings["q"], 0, n)
        if "p" in settings:
            p = pieces(handle, "p", settings["p"], n, outputs)
        elif outputs and outputs != self.outputs and len(old) and old[-1].first >= n:
            raise ArgumentError(f"map has {outputs} outputs, not {self.outputs}, so give p anew")
        try:
            if new_map is not old_map:
                self._install_map(new_map)
            self._sum.set(q + p)
        except BaseException:
            if new_map is not old_map:
                self._install_map(old_map)
            self._sum.set(old, afresh=True)
            raise

    def _install_map(self, arguments: tuple[Any, ...] | None) -> None:
        arguments = arguments or map_arguments(None, self.handle.n)
        if arguments[0] or self.outputs:
            self.handle.call(lib.scdvi_set_map, *arguments)
        if arguments[0] != self.outputs:
            self.multipliers = None
        self._map, self.outputs = arguments, arguments[0]

    def _set_offset(self, offset: Any) -> None:
        self.model.set_offset(offset)

    def _set_multipliers(self, start: Any) -> None:
        self.multipliers = (
            None if start is None else vector("multipliers", start, self.outputs).copy()
        )

    def _set_typical_x(self, sizes: Any) -> None:
        self._update_typical("typical_x", sizes)

    def _set_typical_f(self, sizes: Any) -> None:
        self._update_typical("typical_f", sizes)

    def _update_typical(self, name: str, sizes: Any) -> None:
        if sizes is not None:
            sizes = vector(name, sizes, self.handle.n).copy()
        typical = self._typical | {name: sizes}
        try:
            self.handle.call(lib.scdvi_set_typical_sizes, *typical.values())
        except ArgumentError as error:
            raise ArgumentError(f"{name}: {error}") from None
        self._typical = typical

    def _set_near_null_space(self, vectors: Any) -> None:
        n = self.handle.n
        rows = np.atleast_2d(
            columns("near_null_space", np.empty((n, 0)) if vectors is None else vectors, n)
        )
        self.handle.call(lib.scdvi_set_near_null_space, len(rows), rows)

    def _set_linear_solver(self, method: Any) -> None:
        if isinstance(method, LinearSolver):
            install_linear_solver(self.handle, method)
        elif method is None or isinstance(method, str):
            set_option(self.handle, "linear_solver", method)
            install_linear_solver(self.handle, None)
        else:
            raise TypeError("linear_solver must be a name, a LinearSolver or a Preconditioner")

    def _set_fallback(self, step: Any) -> None:
        if step is not None and not isinstance(step, str):
            callback = Callback("fallback", step, (self.handle.n,))
            self.handle.install("fallback", lib.scdvi_set_fallback, function=callback)
            step = "host"
        set_option(self.handle, "fallback", step)

    def _set_monitor(self, monitor: Any) -> None:
        self.observers.set_monitor(self.handle, monitor)

    def _set_log(self, log: Any) -> None:
        self.observers.set_log(self.handle, log)

    def _set_interrupt(self, interrupt: Any) -> None:
        install_interrupt(self.handle, interrupt)

    def _set_reduction(self, given: Any) -> None:
        reduction = Reduction(self.handle, given)
        self.reduction = None if given is None else reduction


_SETTERS = {
    name.removeprefix("_set_"): method
    for name, method in vars(Problem).items()
    if name.startswith("_set_")
}
_KEYWORDS = {*_OF_MODEL, *_OF_TERMS, *_SETTERS, *OPTIONS}
