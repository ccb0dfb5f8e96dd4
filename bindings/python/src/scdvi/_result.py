"""What a solve and the derivative checker return."""

from dataclasses import dataclass

import numpy as np

from ._abi import Cause, Status, lib
from ._arrays import Array
from ._catalog import PLACES, by_name


@dataclass(slots=True, eq=False, repr=False)
class Result:
    """The outcome of a solve. Ask `converged` before you trust `x`.

    It also answers to the names of scipy.optimize: `success`, `fun`, `nit`, `nfev` and `njev`.

    Attributes:
        x: The solution, or else the best point that was found.
        converged: Whether the tolerances hold at x.
        status: How the solve ended.
        message: That in words, and what to try if it did not converge.
        cause: Why it did not converge.
        worst: The row that shows the cause most, or None. For `Cause.RUNAWAY` it is an unknown.
        subgradient: -f(x), the multipliers of bounds or the contact forces. With a map it is
            -f(x) - A.T @ multipliers. It is NaN if the solve ended before its first iterate.
        multipliers: The subgradient of p, with an entry for each output of the map.
    """

    x: Array
    converged: bool
    status: Status
    message: str
    cause: Cause
    worst: int | None
    subgradient: Array
    multipliers: Array
    _figures: Array

    @property
    def statistics(self) -> dict[str, float]:
        """Every count and time of `describe_statistics`."""
        return by_name(self._figures)

    @property
    def residual(self) -> float:
        """The norm of x - prox(x - f(x))."""
        return float(self._figures[PLACES["residual"]])

    @property
    def iterations(self) -> int:
        """The iterations of all stages."""
        return int(self._figures[PLACES["iterations"]])

    nit = iterations

    @property
    def success(self) -> bool:
        """The same as `converged`."""
        return self.converged

    @property
    def fun(self) -> Array:
        """Minus `subgradient`, which is f(x) where there is no map."""
        return 0.0 - self.subgradient

    @property
    def nfev(self) -> int:
        """The calls of f, differences included."""
        return int(self._figures[PLACES["function_evaluations"]])

    @property
    def njev(self) -> int:
        """The evaluations of the Jacobian."""
        return int(self._figures[PLACES["jacobian_evaluations"]])

    def __repr__(self) -> str:
        rows: dict[str, object] = {"converged": self.converged}
        if not self.converged:
            words = lib.scdvi_status_text(self.status).decode()
            rows |= {"status": words, "message": self.message}
        for name in ["x", "subgradient", "multipliers"][: 3 if len(self.multipliers) else 2]:
            rows[name] = np.array2string(
                getattr(self, name) + 0.0, precision=6, threshold=20, prefix=" " * 13
            )
        rows |= {"residual": f"{self.residual:.3g}", "iterations": self.nit, "nfev": self.nfev}
        return "\n".join(f"{name:>11}: {value}" for name, value in rows.items())


@dataclass(frozen=True)
class DerivativeCheck:
    """What the checker found. It is true if differences confirm all derivatives.

    `error` is the relative error of the worst entry, which lies in `row` and `column`. Where that
    is above 1e-4, `message` describes it.
    """

    ok: bool
    error: float
    row: int
    column: int
    message: str

    def __bool__(self) -> bool:
        return self.ok
