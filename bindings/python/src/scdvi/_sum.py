"""Places terms on the unknowns and on the outputs of the map."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._abi import lib
from ._errors import ArgumentError, Error
from ._handle import Handle
from ._terms import Term

# A term on everything, or terms with their places: a range, a slice, an index, indices or a mask.
Terms: TypeAlias = Term | Iterable[tuple[Any, Term]] | Mapping[Any, Term] | None


class Piece(NamedTuple):
    """One call that adds a term to consecutive unknowns."""

    first: int
    length: int
    add: Callable[..., int]
    arguments: tuple[Any, ...]
    label: str
    kept: object


def _places(name: str, where: Any, total: int) -> Any:
    """A range with step 1, or else an array of indices."""
    if isinstance(where, slice):
        if any(end is not None and abs(end) > total for end in (where.start, where.stop)):
            raise ArgumentError(f"{name} has {where}, which is not within {total} entries")
        where = range(total)[where]
    if isinstance(where, range) and where.step == 1 and 0 <= where.start <= where.stop <= total:
        return where
    indices = np.asarray(where)
    if indices.dtype == bool and indices.shape == (total,):
        return np.flatnonzero(indices)
    if indices.size and indices.dtype.kind not in "iu":
        raise ArgumentError(
            f"a place in {name} must be a range, a slice, integers or a mask of {total} entries"
        )
    for index in indices[(indices < -total) | (indices >= total)][:1]:
        raise ArgumentError(f"{name} has the index {index}, which is not within {total} entries")
    return indices.astype(np.int64).ravel() % max(total, 1)


def _runs(name: str, places: Any, size: int) -> Iterator[tuple[int, slice]]:
    """The first unknown and the blocks of each stretch of consecutive unknowns."""
    if isinstance(places, range):
        yield places.start, slice(0, len(places) // size)
        return
    breaks = np.flatnonzero(np.diff(places) != 1) + 1
    for inside in breaks[breaks % size != 0][:1]:
        raise ArgumentError(
            f"the entries of a block must be consecutive, but in {name} {places[inside]} follows "
            f"{places[inside - 1]}. A map can gather them, with the term in p"
        )
    for start, stop in pairwise([0, *breaks.tolist(), len(places)]):
        yield int(places[start]), slice(start // size, stop // size)


def _summands(name: str, terms: Any) -> list[Any]:
    if terms is None:
        return []
    if isinstance(terms, Term):
        return [(slice(None), terms)]
    summands = [terms]
    if isinstance(terms, Mapping):
        summands = list(terms.items())
    elif isinstance(terms, Iterable) and not _is_placed(terms):
        summands = [(slice(None), s) if isinstance(s, Term) else s for s in terms]
    if not all(map(_is_placed, summands)):
        raise TypeError(f"{name} must be a term such as Box(lower=0), or pairs (place, term)")
    return summands


def _is_placed(summand: Any) -> bool:
    return (
        isinstance(summand, tuple | list)
        and len(summand) == 2
        and isinstance(summand[1], Term)
        and not isinstance(summand[0], Term)
    )


def pieces(handle: Handle, name: str, terms: Terms, first: int, total: int) -> list[Piece]:
    """The calls that put `terms` on `total` entries, which the library counts from `first`."""
    found = []
    for where, term in _summands(name, terms):
        places = _places(name, where, total)
        if not len(places):
            if name == "p" and not total:
                raise ArgumentError("p lies on the outputs of a map, and there is no map")
            continue
        blocks = term._blocks(len(places))
        for start, run in _runs(name, places, blocks.size):
            arguments, kept = blocks.arguments(run, handle.failures)
            count = run.stop - run.start
            # The library counts entries within one call, so say where that began.
            label = (
                ""
                if (name, start, run.start) == ("q", 0, 0)
                else (f"{type(term).__name__} in {name}, from entry {start} on: ")
            )
            piece = first + start, count * blocks.size, blocks.add, (count, *arguments)
            found.append(Piece(*piece, label, kept))
    found.sort(key=lambda piece: piece.first)
    for before, after in pairwise(found):
        if before.first + before.length > after.first:
            raise ArgumentError(f"two terms of {name} overlap at entry {after.first - first}")
    return found


class Sum:
    """The terms that the library has."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self.pieces: list[Piece] = []
        # Every piece that the library may hold, even after Ctrl-C in the midst of a change.
        self._alive: list[Piece] = []

    def set(self, new: list[Piece], afresh: bool = False) -> None:
        """After a failure the library has some of the terms, and they must be set `afresh`."""
        handle, old = self._handle, self.pieces
        self._alive += new
        # A term on the range of an earlier one replaces it, and the library keeps its warm start.
        if afresh or not {piece[:2] for piece in old} <= {piece[:2] for piece in new}:
            handle.call(lib.scdvi_clear_terms)
            old = []
        present = {id(piece) for piece in old}
        for piece in new:
            if id(piece) in present:
                continue
            try:
                handle.call(piece.add, piece.first, *piece.arguments)
            except Error as error:
                raise type(error)(piece.label + str(error)) from None
        self.pieces = new
        self._alive = list(new)
