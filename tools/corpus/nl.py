"""Complementarity problems in AMPL's text .nl format, read without the AMPL Solver Library."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from box import Vector, box_residual

UNARY: dict[str, Callable[[float], float]] = {
    "o15": abs,
    "o16": operator.neg,
    "o37": math.tanh,
    "o38": math.tan,
    "o39": math.sqrt,
    "o40": math.sinh,
    "o41": math.sin,
    "o42": math.log10,
    "o43": math.log,
    "o44": math.exp,
    "o45": math.cosh,
    "o46": math.cos,
    "o49": math.atan,
    "o51": math.asin,
    "o53": math.acos,
}
BINARY: dict[str, Callable[[float, float], float]] = {
    "o0": operator.add,
    "o1": operator.sub,
    "o2": operator.mul,
    "o3": operator.truediv,
    "o5": math.pow,
}
LISTS: dict[str, Callable[[list[float]], float]] = {
    "o11": min,
    "o12": max,
    "o54": math.fsum,
}
HEADER_LINES = 10


@dataclass
class Expression:
    """A linear part, plus a formula in prefix notation with one token a line."""

    linear: list[tuple[int, float]]
    tokens: list[str]

    def value(self, variables: dict[str, float]) -> float:
        """The value, given those of the variables by token."""
        stack: list[float] = []
        for token in reversed(self.tokens):
            if token[0] == "n":
                stack.append(float(token[1:]))
            elif token[0] == "v":
                stack.append(variables[token])
            elif token in BINARY:
                stack.append(BINARY[token](stack.pop(), stack.pop()))
            elif token in UNARY:
                stack.append(UNARY[token](stack.pop()))
            elif token in LISTS:
                stack.append(
                    LISTS[token]([stack.pop() for _ in range(int(stack.pop()))])
                )
            else:
                stack.append(int(token))
        return math.fsum(
            [stack.pop(), *(c * variables[f"v{j}"] for j, c in self.linear)]
        )


def read_formula(lines: Iterator[str]) -> list[str]:
    tokens, awaited = [], 1
    while awaited:
        token = next(lines)
        tokens.append(token)
        if token[0] in "nv":
            awaited -= 1
        elif token in BINARY:
            awaited += 1
        elif token in LISTS:
            tokens.append(next(lines))
            awaited += int(tokens[-1]) - 1
        elif token not in UNARY:
            raise ValueError(f"the .nl operator {token} is not supported")
    return tokens


def read_pairs(lines: Iterator[str], count: str) -> list[tuple[int, float]]:
    return [
        (int(j), float(value)) for j, value in map(str.split, islice(lines, int(count)))
    ]


def read_bounds(line: str) -> tuple[float, float]:
    kind, *numbers = line.split()
    lower = float(numbers[0]) if kind in "024" else -math.inf
    upper = float(numbers[-1]) if kind in "014" else math.inf
    return lower, upper


class NlProblem:
    """0 in F(x) + N(x), where row `row_of[j]` of the file gives component j of F."""

    tolerance = 1e-6

    def __init__(self, text: str) -> None:
        lines = map(str.strip, re.sub("#.*", "", text).splitlines())
        self.header = list(islice(lines, HEADER_LINES))
        self.size = int(self.header[1].split()[0])
        self.rows = [Expression([], []) for _ in range(self.size)]
        self.defined: list[tuple[str, Expression]] = []
        self.start: list[tuple[int, float]] = []
        for line in lines:
            self.read_segment(line, lines)
        named = {
            int(side[2]) - 1: i for i, side in enumerate(self.sides) if side[0] == "5"
        }
        equations = (i for i, side in enumerate(self.sides) if side[0] == "4")
        self.row_of = [
            named[j] if j in named else next(equations) for j in range(self.size)
        ]

    def read_segment(self, line: str, lines: Iterator[str]) -> None:
        words = line[1:].split()
        match line[0]:
            case "C":
                self.rows[int(words[0])].tokens = read_formula(lines)
            case "J":
                self.rows[int(words[0])].linear = read_pairs(lines, words[1])
            case "V":
                linear = read_pairs(lines, words[1])
                self.defined.append((line, Expression(linear, read_formula(lines))))
            case "x":
                self.start = read_pairs(lines, words[0])
            case "r":
                self.sides = [side.split() for side in islice(lines, self.size)]
            case "b":
                bounds = [read_bounds(bound) for bound in islice(lines, self.size)]
                self.lower = [lower for lower, _ in bounds]
                self.upper = [upper for _, upper in bounds]
            case "k":
                self.column_counts = [line, *islice(lines, int(words[0]))]
            case _:
                raise ValueError(f"the .nl segment {line} is not supported")

    def function(self, x: Vector) -> list[float]:
        variables = {f"v{j}": value for j, value in enumerate(x)}
        for line, expression in self.defined:
            variables[line.split()[0].lower()] = expression.value(variables)
        values = [
            row.value(variables) - (float(side[1]) if side[0] == "4" else 0.0)
            for row, side in zip(self.rows, self.sides, strict=True)
        ]
        return [values[i] for i in self.row_of]

    def residual(self, x: Vector) -> float:
        try:
            f = self.function(x)
        except (ArithmeticError, ValueError):
            return math.inf
        return max(map(abs, box_residual(x, f, self.lower, self.upper)))


def read_solution(text: str) -> tuple[str, list[float], int]:
    """The message, the variables and the result code in a text .sol file."""
    message, _, rest = text.partition("\nOptions\n")
    *numbers, last = rest.strip().splitlines()
    count = int(numbers[int(numbers[0]) + 4])
    values = [float(number) for number in numbers[len(numbers) - count :]]
    return message.strip("\b\n "), values, int(last.split()[2])
