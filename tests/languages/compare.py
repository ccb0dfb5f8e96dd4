"""Checks that every language gives the right answers to one set of problems, and the same ones.

Each argument is a file with the output of one language's host, named after the language, C first.
All options are the defaults. Below, i counts from 1, and x is 0 beyond its ends. The lines are:

market STATUS ITERATIONS X...
    Table 3 of the paper, with its diagonal plus low-rank Jacobian, from x = 45.
sparse STATUS ITERATIONS X...
    `chain` below with a sparse Jacobian, and 0 <= x[i] <= 1 for i = 2 to 20, from x = 0.
custom STATUS ITERATIONS X...
    `cubic` below with a dense Jacobian, from x = 0. A custom term has two blocks of three unknowns
    from i = 2 on, and in block k it is k times the sum of max(x, 0).
failing CALLS STATUS X
    f = exp(x) - 2 from x = 3, where the third call fails. CALLS counts the calls of that solve,
    and the rest is of a second solve on the same solver.
argument CODE MESSAGE
    A box with lower = (0, 0, 0) and upper = (1, -1, 1).
"""

import math
import re
import sys
from pathlib import Path

INDEX_BASE = {"c": 0, "cpp": 0, "fortran": 1, "julia": 1, "python": 0}
TABLE_3 = """
    54.409334 67.878516 47.800000   54.617872 66.171710 84.969530   20.606518 30.568854 48.824628
    50.848815 58.183413 70.667113   45.272260 50.623678 60.004277
"""


def market(x: list[float]) -> list[float]:
    return [a - float(b) for a, b in zip(x, TABLE_3.split(), strict=True)]


def chain(found: list[float]) -> list[float]:
    x, residual = [0.0, *found, 0.0], []
    for i in range(1, 21):
        f = 2.5 * x[i] - 1.5 * x[i - 1] - 0.5 * x[i + 1] + 0.1 * x[i] ** 3 - (i % 7 - 3)
        residual.append(f if i == 1 else x[i] - min(max(x[i] - f, 0), 1))
    return residual


def cubic(found: list[float]) -> list[float]:
    x, residual = [0.0, *found, 0.0], []
    for i, c in enumerate([1, 4, 0.5, -2, 6, 1, -1], start=1):
        z = x[i] - (x[i] + x[i] ** 3 + 0.5 * x[i + 1] - c)
        residual.append(x[i] - min(z, 0) - max(z - (i + 1) // 3, 0))
    return residual


def failing(x: list[float]) -> list[float]:
    return [x[0] - math.log(2)]


# For each problem: what must be near zero, and how near.
ERRORS = {
    "market": (market, 1e-6),
    "sparse": (chain, 1e-7),
    "custom": (cubic, 1e-7),
    "failing": (failing, 1e-7),
}


def read(path: Path) -> dict[str, list[str]]:
    lines = [line.split() for line in path.read_text().splitlines()]
    return {words[0]: words[1:] for words in lines if words}


def fault(name: str, words: list[str], in_c: list[str], base: int) -> str | None:
    """What is wrong with one line, if anything."""
    if name == "argument":
        text = re.sub(
            r"\[(\d+)\]", lambda entry: f"[{int(entry[1]) - base}]", " ".join(words)
        )
        if words[0] != "-1" or "[1]" not in text:
            return "it is not an argument error that names the second entry"
        return None if text.split() == in_c else "the message is not C's"

    if words[:2] != ["3", "0"] if name == "failing" else words[0] != "0":
        return "the solve ended in the wrong way"
    if words[:2] != in_c[:2] or len(words) != len(in_c):
        return f"C has {in_c[:2]} and {len(in_c) - 2} unknowns"
    x = [float(word) for word in words[2:]]
    errors, tolerance = ERRORS[name]
    if not all(abs(error) <= tolerance for error in errors(x)):
        return f"the errors are {errors(x)}"
    pairs = zip(x, map(float, in_c[2:]), strict=True)
    if not all(math.isclose(a, b, rel_tol=1e-11, abs_tol=1e-13) for a, b in pairs):
        return "x is not C's"
    return None


def main() -> int:
    answers = {path.stem: read(path) for path in map(Path, sys.argv[1:])}
    failed = 0
    for language, lines in answers.items():
        for name in [*ERRORS, "argument"]:
            words = lines.get(name)
            base = INDEX_BASE[language]
            wrong = (
                fault(name, words, answers["c"][name], base)
                if words
                else "there is no line"
            )
            if wrong:
                print(f"FAILED: {name} in {language}: {wrong}\n  {words}")
                failed += 1
    print(
        f"languages ({', '.join(answers)}): {5 * len(answers) - failed} passed, {failed} failed"
    )
    return int(failed > 0 or not answers)


if __name__ == "__main__":
    sys.exit(main())
