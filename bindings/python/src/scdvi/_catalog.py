"""The options and statistics that the library lists."""

import ctypes
from collections.abc import Callable
from typing import NamedTuple

from ._abi import lib
from ._arrays import Array


class Option(NamedTuple):
    """What the library says of an option. `kind` is "real", "integer", "flag" or "choice"."""

    kind: str
    range: str
    default: str
    help: str


def _table(count: int, describe: Callable[..., int], width: int) -> list[list[str]]:
    rows = []
    for index in range(count):
        texts = [ctypes.c_char_p() for _ in range(width)]
        describe(index, *map(ctypes.byref, texts))
        rows.append([(text.value or b"").decode() for text in texts])
    return rows


OPTIONS = {
    name: Option(*rest)
    for name, *rest in _table(lib.scdvi_option_count(), lib.scdvi_describe_option, 5)
}
STATISTICS = {
    name: meaning
    for name, meaning in _table(lib.scdvi_statistic_count(), lib.scdvi_describe_statistic, 2)
}
PLACES = {name: place for place, name in enumerate(STATISTICS)}


def describe_options() -> dict[str, Option]:
    """Every option that `solve` and `Solver` take as a keyword, by name."""
    return dict(OPTIONS)


def describe_statistics() -> dict[str, str]:
    """The meaning of each entry of `Result.statistics`."""
    return dict(STATISTICS)


def by_name(figures: Array) -> dict[str, float]:
    """The statistics, with counts as integers."""
    is_real = ("residual", "seconds")
    return {
        name: int(figure) if figure.is_integer() and not name.endswith(is_real) else figure
        for name, figure in zip(STATISTICS, figures.tolist(), strict=True)
    }


def combined(earlier: Array | None, later: Array) -> Array:
    """The statistics of a solve in two parts."""
    if earlier is None:
        return later
    total = earlier + later
    total[PLACES["residual"]] = later[PLACES["residual"]]
    return total
