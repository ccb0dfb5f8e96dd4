"""The exceptions and warnings of the package."""

from . import _abi


class Error(Exception):
    """A call was refused, or could not be carried out. The solver stays usable.

    `code` is the status code of the C interface.
    """

    code = _abi.ERROR_INTERNAL


class ArgumentError(Error, ValueError):
    """An argument, or what a callback returned, has a wrong shape or a wrong value."""

    code = _abi.ERROR_ARGUMENT


class StateError(Error, RuntimeError):
    """The call needs something that is missing, such as a solve that converged."""

    code = _abi.ERROR_STATE


class EvaluationError(Error, ValueError):
    """A callback gave NaN or was not defined, and stepping back did not help."""

    code = _abi.ERROR_EVALUATION


class EmptyDomainError(Error, ValueError):
    """A term allows no point at all."""

    code = _abi.ERROR_EMPTY_DOMAIN


class OutOfMemoryError(Error, MemoryError):
    """The problem does not fit in memory, or exceeds a size limit."""

    code = _abi.ERROR_MEMORY


class NotIsolatedError(Error, ArithmeticError):
    """The solution is not isolated, so it has no derivative."""

    code = _abi.ERROR_NOT_ISOLATED


class BusyError(Error, RuntimeError):
    """The solver is at work, for another thread or for the callback that called it."""

    code = _abi.ERROR_BUSY


class NotDefined(Exception):
    """A callback raises this where it has no value, and the solver steps back."""


class KinkWarning(UserWarning):
    """The solution lies at a kink of q, so its derivative holds on one side only."""


_BY_CODE = {kind.code: kind for kind in Error.__subclasses__()}


def error_for(code: int, message: str) -> Error:
    return _BY_CODE.get(code, Error)(message)
