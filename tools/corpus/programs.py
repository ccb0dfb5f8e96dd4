"""Runs scdvi-ampl or the corpus example on one file, and reads what it says."""

import json
import math
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from nl import read_solution

TIME_LIMIT = 10.0
# A solver that ignores its limit is ended after this long.
PATIENCE = 4 * TIME_LIMIT
# Ranges of AMPL's solve_result_num. "Solved?" claims the corpus's tolerance, and no more.
SOLVED, IN_DOUBT, INFEASIBLE = range(200), range(100, 200), range(200, 300)


@dataclass
class Answer:
    """The program's own account, of which nothing has been checked."""

    message: str
    converged: bool = False
    in_doubt: bool = False
    says_no_solution: bool = False
    crashed: bool = False
    iterations: int = 0
    evaluations: int | None = None
    seconds: float = 0.0
    x: list[float] = field(default_factory=list)


def output_of(*command: str | Path) -> str:
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE, check=True
    ).stdout


def read_sol(text: str) -> Answer:
    message, x, code = read_solution(text)
    *ending, work = message.splitlines()
    figures = {name: float(value) for value, name in re.findall(r", (\S+) (\w+)", work)}
    return Answer(
        " ".join(ending).partition(": ")[2],
        converged=code in SOLVED,
        in_doubt=code in IN_DOUBT,
        says_no_solution=code in INFEASIBLE,
        iterations=int(figures["iterations"]),
        evaluations=int(figures["function"]),
        seconds=figures["seconds"],
        x=x,
    )


def read_json(text: str) -> Answer:
    fields = json.loads(text)
    converged = fields["converged"]
    message = fields.get("message") or ("converged" if converged else "not converged")
    return Answer(
        message,
        converged=converged,
        says_no_solution="no solution" in message.lower(),
        iterations=fields["iterations"],
        seconds=fields["seconds"],
        x=[math.nan if value is None else value for value in fields["x"]],
    )


@dataclass(frozen=True)
class Programs:
    ampl: Path
    example: Path
    options: tuple[str, ...]

    def for_file(self, path: Path) -> Path:
        return self.ampl if path.suffix == ".nl" else self.example

    def solve(self, path: Path, *, with_map: bool) -> Answer:
        """The folder of an .nl file must be writable, since the answer appears beside it."""
        options = (f"time_limit={TIME_LIMIT}", *self.options)
        try:
            if path.suffix != ".nl":
                flags = [f"--{option}" for option in options] + ["--map"] * with_map
                return read_json(output_of(self.example, "--json", *flags, path))
            solution = path.with_suffix(".sol")
            solution.unlink(missing_ok=True)
            output_of(self.ampl, path.with_suffix(""), "-AMPL", *options)
            return read_sol(solution.read_text())
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as failure:
            return Answer(f"{failure} {failure.stderr!r}", crashed=True)
