"""Judges the answers and status codes that the hosts of release 1.0 print.

Each argument is a file with one host's output. Iteration counts and wording are free to change.
The answers are those of release 1.0, kept here so that they do not move with tests/languages.
"""

import math
import sys
from pathlib import Path

TOLERANCE = 1e-6
ANY = None
MARKET = """
    54.409334 67.878516 47.8       54.617872 66.171710 84.969530   20.606518 30.568854 48.824628
    50.848815 58.183413 70.667113  45.272260 50.623678 60.004277
"""
SPARSE = """
    -0.78094858 0 0.13354324 0.66819253 1 1 0 0 0 0.13354324 0.66819253 1 1 0 0 0
    0.13354324 0.66819253 1 1
"""
CUSTOM = "0.35289119 1.206325 0.076413466 -1.1537193 1.3787967 0 -0.6823278"

# For each line: the whole numbers that it begins with, and then x.
EXPECTED: dict[str, tuple[list[int | None], str | None]] = {
    "market": ([0, ANY], MARKET),  # the status, and the iterations
    "sparse": ([0, ANY], SPARSE),
    "custom": ([0, ANY], CUSTOM),
    "failing": ([3, 0], str(math.log(2))),  # calls until the stop, and the next status
    "argument": ([-1], ANY),  # the error code; a message follows
}


def is_right(name: str, words: list[str]) -> bool:
    codes, answer = EXPECTED[name]
    head, rest = words[: len(codes)], words[len(codes) :]
    if not rest or any(
        code is not ANY and str(code) != word
        for code, word in zip(codes, head, strict=True)
    ):
        return False
    if answer is None:
        return True
    return len(rest) == len(answer.split()) and all(
        math.isclose(float(a), float(b), rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        for a, b in zip(rest, answer.split(), strict=True)
    )


def main() -> int:
    paths, failed = [Path(word) for word in sys.argv[1:]], 0
    for path in paths:
        lines = filter(None, map(str.split, path.read_text().splitlines()))
        printed = {name: words for name, *words in lines}
        for name in EXPECTED:
            if not is_right(name, printed.get(name, [])):
                print(f"FAILED: {name} in {path.stem}: {printed.get(name, 'no line')}")
                failed += 1
    hosts, total = ", ".join(path.stem for path in paths), len(paths) * len(EXPECTED)
    print(f"compat ({hosts}): {total - failed} passed, {failed} failed")
    return int(failed > 0 or not paths)


if __name__ == "__main__":
    sys.exit(main())
