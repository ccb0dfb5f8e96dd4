"""Affine box and Coulomb friction problems, in the JSON format of the corpus."""

import json
import math
from collections.abc import Iterator

from box import Scaling, Vector, box_residual

CONTACT_SIZES = {"coulomb2d": 2, "coulomb3d": 3}


def project_on_cone(z: Vector, mu: float) -> list[float]:
    """The nearest point with |tangential| <= mu * normal."""
    normal, *tangential = z
    length = math.hypot(*tangential)
    if mu * length <= -normal:
        return [0.0] * len(z)
    if length <= mu * normal:
        return list(z)
    height = (normal + mu * length) / (1 + mu * mu)
    return [height, *(mu * height * t / length for t in tangential)]


def contact_residual(x: Vector, velocity: Vector, mu: float) -> list[float]:
    """x - P(x - F) at one contact."""
    f = [velocity[0] + mu * math.hypot(*velocity[1:]), *velocity[1:]]
    z = [xi - fi for xi, fi in zip(x, f, strict=True)]
    projection = project_on_cone(z, mu)
    if projection == z:  # subtracting would lose f beside a large x
        return f
    return [xi - pi for xi, pi in zip(x, projection, strict=True)]


class AffineProblem:
    """0 in Mx + c + N(x), on a box, or with Coulomb's law after some free unknowns."""

    def __init__(self, text: str) -> None:
        self.data = json.loads(text)
        self.size: int = self.data["n"]
        self.tolerance = 1e-8 * (1 + math.hypot(*self.data["c"]))
        self.is_box: bool = self.data["kind"] == "box"
        self.lower: Vector = [
            -math.inf if b is None else b for b in self.data.get("lower", [])
        ]
        self.upper: Vector = [
            math.inf if b is None else b for b in self.data.get("upper", [])
        ]

    def entries(self) -> Iterator[tuple[int, int, float]]:
        starts, rows, values = (
            self.data["M"][key] for key in ("colptr", "rowidx", "values")
        )
        for j in range(self.size):
            for k in range(starts[j], starts[j + 1]):
                yield rows[k], j, values[k]

    def residual(self, x: Vector) -> float:
        u = list(self.data["c"])
        for i, j, value in self.entries():
            u[i] += value * x[j]
        if not all(map(math.isfinite, [*x, *u])):
            return math.inf
        if self.is_box:
            return math.hypot(*box_residual(x, u, self.lower, self.upper))
        size, free = CONTACT_SIZES[self.data["kind"]], self.data.get("free", 0)
        parts = (
            contact_residual(x[first : first + size], u[first : first + size], mu)
            for first, mu in zip(
                range(free, self.size, size), self.data["mu"], strict=True
            )
        )
        return math.hypot(*u[:free], *(entry for part in parts for entry in part))

    def rescaled(self, scaling: Scaling) -> str:
        """The text of the same box problem in other units."""
        rows, units = scaling.rows, scaling.variables
        values = [rows[i] * value * units[j] for i, j, value in self.entries()]
        changes = {
            "M": self.data["M"] | {"values": values},
            "c": [row * c for row, c in zip(rows, self.data["c"], strict=True)],
        }
        for key in ("lower", "upper"):
            bounds = zip(self.data[key], units, strict=True)
            changes[key] = [
                None if bound is None else bound / unit for bound, unit in bounds
            ]
        return json.dumps(self.data | changes)
