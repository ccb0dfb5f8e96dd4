"""The sets that are checked, and the fixed sample that stands for each large one."""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from listing import Entry, list_entries


class Change(Enum):
    """What is done to a file before it is solved."""

    NONE = auto()
    UNITS = auto()
    START = auto()
    SPELLING = auto()
    MAP = auto()


@dataclass(frozen=True)
class Sample:
    """Every `stride`-th problem of those up to a size, and some by name.

    The size keeps out most of the solves that would run into the time limit.
    """

    stride: int
    most_unknowns: int
    names: tuple[str, ...] = ()

    def of(self, entries: list[Entry]) -> list[Entry]:
        small = [entry for entry in entries if entry.size <= self.most_unknowns]
        names = {*self.names, *(entry.name for entry in small[:: self.stride])}
        return [entry for entry in entries if entry.name in names]


@dataclass(frozen=True)
class ProblemSet:
    folders: tuple[str, ...]
    change: Change = Change.NONE
    seeds: int = 1
    sample: Sample | None = None

    def entries(self, corpus: Path) -> list[Entry]:
        return [entry for name in self.folders for entry in list_entries(corpus / name)]


SETS = {
    "nl": ProblemSet(("nl",)),
    "affine": ProblemSet(("affine",)),
    "rescaled": ProblemSet(("nl", "affine"), Change.UNITS),
    "starts": ProblemSet(("nl",), Change.START, seeds=3, sample=Sample(2, 1000)),
    "respelled": ProblemSet(("nl",), Change.SPELLING),
    "wide": ProblemSet(
        ("wide",), sample=Sample(2, 1500, ("town_5x5-d6", "town_8x8-d4"))
    ),
    "convex": ProblemSet(("convex",), sample=Sample(2, 3200)),
    "contact": ProblemSet(("contact",), sample=Sample(1, 1100)),
    "mapped": ProblemSet(("contact",), Change.MAP, sample=Sample(1, 1100)),
}
