"""Runs a solver on one file of the corpus, and judges its answer."""

import gzip
import json
import math
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from affine import AffineProblem
from box import Scaling
from nl import NlProblem, read_solution

TIME_LIMIT = 5.0
# A solver that ignores its limit is ended after this long.
PATIENCE = 6 * TIME_LIMIT


@dataclass(frozen=True)
class Task:
    path: Path
    seed: int | None  # of the rescaling, if any
    program: Path
    options: tuple[str, ...]
    scratch: Path

    @property
    def name(self) -> str:
        return self.path.name.partition(".")[0]


@dataclass
class Result:
    """`residual` is the original problem's, `own_residual` that of the file that was solved.

    Both are multiples of their problem's tolerance.
    """

    name: str
    group: str
    seed: int | None
    status: str = ""
    converged: bool = False
    crashed: bool = False
    residual: float = math.inf
    own_residual: float = math.inf
    iterations: int = 0
    evaluations: int | None = None
    seconds: float = 0.0

    @property
    def solved(self) -> bool:
        return self.converged and self.residual <= 1 and self.seconds <= TIME_LIMIT

    @property
    def solved_as_posed(self) -> bool:
        return self.converged and self.own_residual <= 1 and self.seconds <= TIME_LIMIT

    @property
    def false_success(self) -> bool:
        return self.converged and not self.own_residual <= 1


def output_of(*command: str | Path) -> str:
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE, check=True
    ).stdout


def solve_nl(task: Task, text: str, result: Result) -> list[float]:
    stub = task.scratch / task.name
    stub.with_suffix(".nl").write_text(text)
    stub.with_suffix(".sol").unlink(missing_ok=True)
    output_of(task.program, stub, "-AMPL", f"time_limit={TIME_LIMIT}", *task.options)
    message, x, code = read_solution(stub.with_suffix(".sol").read_text())
    figures = {
        name: float(value)
        for value, name in re.findall(r", (\S+) (\w+)", message.splitlines()[-1])
    }
    result.status = message.splitlines()[0].partition(": ")[2]
    result.converged = code < 100
    result.iterations = int(figures["iterations"])
    result.evaluations = int(figures["function"])
    result.seconds = figures["seconds"]
    return x


def solve_affine(task: Task, text: str, result: Result) -> list[float]:
    path = task.path
    if task.seed is not None:
        path = task.scratch / path.name
        path.write_bytes(gzip.compress(text.encode(), compresslevel=1))
    answer = json.loads(output_of(task.program, "--json", path))
    result.converged = answer["converged"]
    result.status = "converged" if result.converged else "not converged"
    result.iterations = answer["iterations"]
    result.seconds = answer["seconds"]
    return [math.nan if value is None else value for value in answer["x"]]


def run(task: Task) -> Result | None:
    """None for a friction problem that was to be rescaled, which would change its cones."""
    problem: NlProblem | AffineProblem
    if task.path.suffix == ".nl":
        text = task.path.read_text()
        problem, solve = NlProblem(text), solve_nl
    else:
        text = gzip.decompress(task.path.read_bytes()).decode()
        problem, solve = AffineProblem(text), solve_affine
        if task.seed is not None and not problem.is_box:
            return None
    posed, scaling = problem, None
    if task.seed is not None:
        scaling = Scaling.draw(problem.size, f"{task.name} {task.seed}")
        text = problem.rescaled(scaling)
        posed = type(problem)(text)

    result = Result(task.name, task.path.parent.name, task.seed)
    try:
        x = solve(task, text, result)
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as failure:
        result.crashed = True
        result.status = f"{failure} {failure.stderr!r}"
        return result
    result.residual = result.own_residual = posed.residual(x) / posed.tolerance
    if scaling:
        x = scaling.restore(x, problem.lower, problem.upper)
        result.residual = problem.residual(x) / problem.tolerance
    return result
