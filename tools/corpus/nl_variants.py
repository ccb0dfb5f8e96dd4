"""The text of an .nl problem in other units, from another start, or with its equations respelled."""

import copy
import math
import random
from collections.abc import Iterator

from box import Scaling
from nl import Expression, NlProblem


def lines_of(problem: NlProblem) -> Iterator[str]:
    def pairs(entries: list[tuple[int, float]]) -> list[str]:
        return [f"{j} {value!r}" for j, value in entries]

    yield from problem.header
    for line, expression in problem.defined:
        yield from (line, *pairs(expression.linear), *expression.tokens)
    for i, row in enumerate(problem.rows):
        yield from (f"C{i}", *row.tokens)
    yield from (f"x{len(problem.start)}", *pairs(problem.start))
    yield from ("r", *map(" ".join, problem.sides))
    yield "b"
    for bounds in zip(problem.lower, problem.upper, strict=True):
        kind = math.isinf(bounds[0]) + 2 * math.isinf(bounds[1])
        yield " ".join([str(kind), *(repr(b) for b in bounds if math.isfinite(b))])
    yield from problem.column_counts
    for i, row in enumerate(problem.rows):
        if row.linear:
            yield from (f"J{i} {len(row.linear)}", *pairs(row.linear))


def text_with(problem: NlProblem, **changes: object) -> str:
    changed = copy.copy(problem)
    vars(changed).update(changes)
    return "\n".join(lines_of(changed)) + "\n"


def multiplied(
    row: Expression, side: list[str], factor: float
) -> tuple[Expression, list[str]]:
    """A row and its side, times a factor."""
    if row.tokens[0][0] == "n":  # a linear row must keep a bare constant
        tokens = [f"n{float(row.tokens[0][1:]) * factor!r}"]
    else:
        tokens = ["o2", f"n{factor!r}", *row.tokens]
    if side[0] == "4":
        side = ["4", repr(float(side[1]) * factor)]
    return Expression([(j, c * factor) for j, c in row.linear], tokens), side


def rescaled(problem: NlProblem, scaling: Scaling) -> str:
    units = dict(enumerate(scaling.variables))
    products = {f"v{j}": ["o2", f"n{unit!r}", f"v{j}"] for j, unit in units.items()}

    def in_units(expression: Expression) -> Expression:
        return Expression(
            [(j, c * units.get(j, 1.0)) for j, c in expression.linear],
            [new for old in expression.tokens for new in products.get(old, [old])],
        )

    rows, sides = list(problem.rows), list(problem.sides)
    for i, factor in zip(problem.row_of, scaling.rows, strict=True):
        rows[i], sides[i] = multiplied(in_units(rows[i]), sides[i], factor)
    return text_with(
        problem,
        defined=[(line, in_units(expression)) for line, expression in problem.defined],
        rows=rows,
        sides=sides,
        start=[(j, value / units[j]) for j, value in problem.start],
        lower=[bound / units[j] for j, bound in enumerate(problem.lower)],
        upper=[bound / units[j] for j, bound in enumerate(problem.upper)],
    )


def restarted(problem: NlProblem, seed: str) -> str:
    """Each entry of the start is multiplied by exp(N(0, 1))."""
    generator = random.Random(seed)
    start = [(j, x * generator.lognormvariate(0, 1)) for j, x in problem.start]
    return text_with(problem, start=start)


def equation_rows(problem: NlProblem) -> list[int]:
    """The rows that belong to free variables."""
    bounds = zip(problem.row_of, problem.lower, problem.upper, strict=True)
    return sorted(i for i, low, high in bounds if (low, high) == (-math.inf, math.inf))


def respelled(problem: NlProblem, seed: str) -> str:
    """The rows of free variables become plain equations, in a random order and with random signs."""
    generator = random.Random(seed)
    header = [line.split() for line in problem.header]
    nonlinear = int(header[2][0])
    places = equation_rows(problem)
    shuffled = generator.sample(places, len(places))
    shuffled.sort(key=lambda i: i >= nonlinear)  # the format puts nonlinear rows first
    rows, sides = list(problem.rows), list(problem.sides)
    for place, i in zip(places, shuffled, strict=True):
        side = problem.sides[i] if problem.sides[i][0] == "4" else ["4", "0"]
        sign = generator.choice([-1.0, 1.0])
        rows[place], sides[place] = multiplied(problem.rows[i], side, sign)

    # The header counts the equations, and the linear and nonlinear complementarities.
    kinds = [side[0] for side in sides]
    header[1][4] = str(kinds.count("4"))
    header[2][2:4] = (
        str(part.count("5")) for part in (kinds[nonlinear:], kinds[:nonlinear])
    )
    return text_with(
        problem, header=list(map(" ".join, header)), rows=rows, sides=sides
    )
