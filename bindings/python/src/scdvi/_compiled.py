"""Recognizes compiled callbacks: Numba's cfunc, SciPy's LowLevelCallable, and those of ctypes."""

import ctypes
from _ctypes import CFuncPtr
from typing import Any

from ._errors import ArgumentError

_C_TYPES = {"p": "pointer", "l": "int64_t", "i": "int", "d": "double"}
_WORDS = {
    "double": "d",
    "int": "i",
    "int32_t": "i",
    **dict.fromkeys(["long", "long long", "longlong", "int64_t", "npy_int64"], "l"),
    **dict.fromkeys(["intptr_t", "npy_intp", "ssize_t", "Py_ssize_t"], "l"),
}
_CODES = {"i": "i", "l": "l", "q": "l", "d": "d", "P": "p", "z": "p"}

# Prototypes of our own, since those on `ctypes.pythonapi` are shared with other packages.
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_capsule_context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(
    ("PyCapsule_GetContext", ctypes.pythonapi)
)


def _is_low_level(function: object) -> bool:
    return isinstance(function, tuple) and hasattr(function, "signature")


def _pointer_of(function: Any) -> Any:
    """The ctypes function that `function` is or holds, if any."""
    if hasattr(function, "native_name"):
        function = function.ctypes
    return function if isinstance(function, CFuncPtr) else None


def is_compiled(function: object) -> bool:
    return _is_low_level(function) or _pointer_of(function) is not None


def _letter_of_word(text: str) -> str:
    return "p" if "*" in text else _WORDS.get(text.replace("const", "").strip(), "?")


def _letter_of_type(kind: Any) -> str:
    code = getattr(kind, "_type_", "?")
    return _CODES.get(code, "?") if isinstance(code, str) else "p"


def locate(name: str, function: Any, arguments: str) -> tuple[int, int | None]:
    """The address of a compiled callback and its data. A wrong signature would crash, so it is
    held against `arguments` wherever it is known."""
    wanted, data = "i" + arguments, None
    if _is_low_level(function):
        capsule = tuple.__getitem__(function, 0)
        address = _capsule_pointer(capsule, function.signature.encode())
        data = _capsule_context(capsule)
        words = function.signature.rstrip(") ").replace("(", ",").split(",")
        found = "".join(map(_letter_of_word, words))
    else:
        pointer = _pointer_of(function)
        address = ctypes.cast(pointer, ctypes.c_void_p).value
        if pointer.argtypes is None:
            found = _letter_of_type(pointer.restype) + arguments
        else:
            found = "".join(map(_letter_of_type, [pointer.restype, *pointer.argtypes]))
    if found != wanted or not address:
        signature = ", ".join(_C_TYPES[letter] for letter in arguments)
        raise ArgumentError(
            f"{name} is compiled, so it must be a function int ({signature}), as in scdvi.h"
        )
    return address, data
