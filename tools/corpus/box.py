"""What the two kinds of box problem share: the residual, and changes of units."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

Vector = Sequence[float]


def box_residual(x: Vector, f: Vector, lower: Vector, upper: Vector) -> list[float]:
    """x - clip(x - f), in a form that does not cancel at a large x."""
    return [
        max(xi - high, min(xi - low, fi)) if math.isfinite(xi + fi) else math.inf
        for xi, fi, low, high in zip(x, f, lower, upper, strict=True)
    ]


@dataclass(frozen=True)
class Scaling:
    """The problem in y with the function rows * F(variables * y)."""

    rows: Vector
    variables: Vector

    @staticmethod
    def draw(size: int, seed: str) -> "Scaling":
        """Factors from 1e-3 to 1e3, with uniform logarithms."""
        generator = random.Random(seed)
        factors = [10 ** (6 * generator.random() - 3) for _ in range(2 * size)]
        return Scaling(factors[:size], factors[size:])

    def restore(self, y: Vector, lower: Vector, upper: Vector) -> list[float]:
        """The original unknowns. A bound that was divided and multiplied again is that bound."""
        return [
            low if yi == low / s else high if yi == high / s else s * yi
            for yi, s, low, high in zip(y, self.variables, lower, upper, strict=True)
        ]
