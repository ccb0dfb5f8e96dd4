from typing import Any

import numpy as np
from numpy.typing import NDArray

# The address of each callback that the library can be given.
entry_points: dict[str, int]

# Takes the addresses of four functions of the library, the names of its statistics, and the
# exception that means "not defined here".
def bind(
    free: int,
    solve: int,
    get_subgradient: int,
    get_statistic: int,
    statistics: tuple[bytes, ...],
    not_defined: type[Exception],
    /,
) -> None: ...

# An object that frees the handle when it is dropped. A `__del__` in Python could swallow Ctrl-C.
def own(handle: int, /) -> object: ...
def address(array: NDArray[Any], /) -> int: ...

# Whether `value` is a contiguous vector of `count` finite doubles.
def is_clean(value: object, count: int, /) -> bool: ...
def statistics(handle: int, /) -> NDArray[np.float64]: ...

# Solves from a copy of the clean `start`. Gives the code, x, and after convergence the subgradient
# and the statistics.
def solve(
    handle: int, start: NDArray[np.float64], /
) -> tuple[int, NDArray[np.float64], Any, Any]: ...
