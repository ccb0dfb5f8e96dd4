"""The library, and what scdvi.h says of it."""

import ctypes
import sys
from enum import IntEnum
from pathlib import Path
from typing import Any

OK = 0
KINK = 5
MISMATCH = 6

ERROR_ARGUMENT = -1
ERROR_STATE = -2
ERROR_EVALUATION = -3
ERROR_EMPTY_DOMAIN = -4
ERROR_MEMORY = -5
ERROR_NOT_ISOLATED = -6
ERROR_BUSY = -7
ERROR_INTERNAL = -8

CSC = 1
CSR = 2
TRIPLETS = 3
INDEX_32 = 16
INDEX_64 = 32
ONE_BASED = 256
TRIANGLE = 512

METRIC_SCALAR = 0
METRIC_DIAGONAL = 1

ANSWER_DIAGONAL = 1
ANSWER_DENSE = 2
ANSWER_NORMALS = 3
ANSWER_PAIR = 4

SUM = 0
MAX = 1

FORM_ADJOINT = 1
FORM_PRIMAL = 2


class Status(IntEnum):
    """How a solve ended."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    TIME_LIMIT = 2
    STALLED = 3
    STOPPED = 4


class Cause(IntEnum):
    """Why a solve did not converge. `Result.message` says it in words."""

    NONE = 0
    UNFINISHED = 1
    ROUNDING = 2
    LOCAL_MINIMUM = 3
    RUNAWAY = 4
    SINGULAR = 5
    UNDEFINED = 6
    WRONG_JACOBIAN = 7
    NO_SOLUTION = 8
    NO_PROGRESS = 9


# A letter for each type: int, long (64 bits), double, pointer, string and void.
TYPES: dict[str, Any] = {
    "i": ctypes.c_int,
    "l": ctypes.c_int64,
    "d": ctypes.c_double,
    "p": ctypes.c_void_p,
    "s": ctypes.c_char_p,
    "v": None,
}

# The result, and then the arguments.
FUNCTIONS = {
    "scdvi_version": "s:",
    "scdvi_status_text": "s:i",
    "scdvi_solver_new": "i:lp",
    "scdvi_solver_free": "v:p",
    "scdvi_last_error": "s:p",
    "scdvi_set_index_base": "i:pi",
    "scdvi_set_typical_sizes": "i:ppp",
    "scdvi_solve": "i:pp",
    "scdvi_set_function": "i:ppp",
    "scdvi_set_jacobian_dense": "i:ppp",
    "scdvi_set_pattern": "i:pilpp",
    "scdvi_set_jacobian_sparse": "i:ppp",
    "scdvi_set_jacobian_low_rank": "i:plpp",
    "scdvi_set_jacobian_product": "i:ppppp",
    "scdvi_set_affine_dense": "i:ppp",
    "scdvi_set_affine_sparse": "i:ppp",
    "scdvi_set_affine_offset": "i:pp",
    "scdvi_add_box": "i:pllpp",
    "scdvi_add_l1": "i:pllpppp",
    "scdvi_add_piecewise_linear": "i:plllpp",
    "scdvi_add_cone": "i:plllp",
    "scdvi_add_coulomb": "i:plllp",
    "scdvi_add_norm": "i:plllpp",
    "scdvi_add_ball": "i:plllpp",
    "scdvi_add_simplex": "i:plllp",
    "scdvi_add_psd_cone": "i:plll",
    "scdvi_add_polyhedron": "i:pllllppppppp",
    "scdvi_clear_terms": "i:p",
    "scdvi_add_custom": "i:plllpipip",
    "scdvi_set_map": "i:plilpppp",
    "scdvi_get_multipliers": "i:pp",
    "scdvi_set_multipliers": "i:pp",
    "scdvi_set_option": "i:ppp",
    "scdvi_set_option_number": "i:ppd",
    "scdvi_get_option": "i:ppp",
    "scdvi_option_count": "l:",
    "scdvi_describe_option": "i:lppppp",
    "scdvi_set_monitor": "i:ppp",
    "scdvi_set_log": "i:ppp",
    "scdvi_set_interrupt": "i:ppp",
    "scdvi_set_reduction": "i:ppp",
    "scdvi_get_statistic": "i:ppp",
    "scdvi_statistic_count": "l:",
    "scdvi_describe_statistic": "i:lpp",
    "scdvi_get_residual": "i:pp",
    "scdvi_get_subgradient": "i:pp",
    "scdvi_get_certificate": "i:pp",
    "scdvi_get_active_set": "i:pp",
    "scdvi_get_cause": "i:ppp",
    "scdvi_sensitivity": "i:plpp",
    "scdvi_sensitivity_adjoint": "i:plpp",
    "scdvi_check_derivatives": "i:ppppp",
    "scdvi_set_fallback": "i:ppp",
    "scdvi_set_inclusion_dense": "i:pippp",
    "scdvi_set_inclusion_sparse": "i:pippp",
    "scdvi_set_linear_solver": "i:pppp",
    "scdvi_set_preconditioner": "i:pppp",
    "scdvi_set_near_null_space": "i:plp",
    "scdvi_apply_active_set": "i:ppp",
}

# For each entry point of the bridge: the arguments of a compiled callback that stands behind it.
CALLBACKS = {
    "function": "plpp",
    "diagonal": "plpp",
    "low_rank": "plpppp",
    "product": "plppp",
    "transpose": "plppp",
    "prox": "pllppp",
    "active_set": "pllppppp",
    "approximation": "plppp",
    "subspace": "plpppp",
    "linear_setup": "plpppd",
    "linear_solve": "plpdp",
    "monitor": "plpddlp",
    "log_line": "pp",
    "reduce": "pilp",
    "interrupt": "p",
}


def _load() -> ctypes.CDLL:
    name = "libscdvi.dylib" if sys.platform == "darwin" else "libscdvi.so"
    library = ctypes.CDLL(str(Path(__file__).with_name(name)))
    for name, signature in FUNCTIONS.items():
        function = getattr(library, name)
        function.restype = TYPES[signature[0]]
        function.argtypes = [TYPES[letter] for letter in signature[2:]]
    return library


lib = _load()
