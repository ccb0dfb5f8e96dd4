"""Sets and reads the library's options."""

import ctypes
import difflib
import numbers
from typing import Any

import numpy as np

from ._abi import lib
from ._catalog import OPTIONS
from ._errors import ArgumentError
from ._handle import Handle

# What users of scipy.optimize will try.
_HINTS = {
    "jac": "jacobian",
    "jac_sparsity": "sparsity",
    "tol": "relative_tolerance",
    "rtol": "relative_tolerance",
    "atol": "absolute_tolerance",
    "maxiter": "max_iterations",
    "callback": "monitor",
    "disp": "log",
    "verbose": "log",
    "bounds": "q=Box(lower, upper)",
    "options": "**options",
}


def unknown_keyword(name: str, known: list[str]) -> TypeError:
    close = [_HINTS[name]] if name in _HINTS else difflib.get_close_matches(name, known)
    advice = f"Did you mean {close[0]}?" if close else f"There are {', '.join(known)}."
    return TypeError(f"there is no keyword {name!r}. {advice}")


def set_option(handle: Handle, name: str, value: Any) -> None:
    """None restores the default."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if value is None:
        value = OPTIONS[name].default
    elif isinstance(value, int) and OPTIONS[name].kind == "integer":
        # A double cannot hold the largest.
        value = str(int(value))
    if isinstance(value, str) and "\0" not in value:
        handle.call(lib.scdvi_set_option, name.encode(), value.encode())
    elif isinstance(value, numbers.Real):
        handle.call(lib.scdvi_set_option_number, name.encode(), float(value))
    else:
        raise ArgumentError(f"{name} is {value!r}, but must be {OPTIONS[name].range}")


def get_option(handle: Handle, name: str) -> Any:
    answer = ctypes.c_char_p()
    handle.call(lib.scdvi_get_option, name.encode(), ctypes.byref(answer))
    text, kind = (answer.value or b"").decode(), OPTIONS[name].kind
    if kind == "flag":
        return text == "true"
    return int(text) if kind == "integer" else float(text) if kind == "real" else text
