"""Poses one problem of the corpus, has it solved, and judges the answer."""

import gzip
import math
from dataclasses import dataclass
from pathlib import Path

import nl_variants
from affine import AffineProblem
from box import Scaling
from listing import Entry
from nl import NlProblem
from programs import TIME_LIMIT, Answer, Programs
from sets import Change

Problem = NlProblem | AffineProblem


@dataclass(frozen=True)
class Task:
    entry: Entry
    change: Change
    seed: int
    programs: Programs
    scratch: Path

    @property
    def label(self) -> str:
        is_seeded = self.change not in (Change.NONE, Change.MAP)
        return self.entry.name + (f"@{self.seed}" if is_seeded else "")

    def solve(self, text: str | None) -> Answer:
        """Solves the text, or else the file as it is."""
        path = self.entry.path
        copy = self.scratch / path.name.replace(self.entry.name, self.label, 1)
        copy.unlink(missing_ok=True)
        if text is None:
            copy.symlink_to(path.resolve())
        else:
            copy.write_text(text)
        return self.programs.solve(copy, with_map=self.change is Change.MAP)


@dataclass
class Result:
    """`residual` is the original problem's, `own_residual` that of the file that was solved.

    Both are multiples of their problem's tolerance.
    """

    label: str
    entry: Entry
    answer: Answer
    residual: float = math.inf
    own_residual: float = math.inf
    original_evaluations: int | None = None  # of a respelled problem

    @property
    def converged_in_time(self) -> bool:
        return self.answer.converged and self.answer.seconds <= TIME_LIMIT

    @property
    def solved(self) -> bool:
        return self.converged_in_time and self.residual <= 1

    @property
    def solved_as_posed(self) -> bool:
        return self.converged_in_time and self.own_residual <= 1

    @property
    def false_success(self) -> bool:
        return self.answer.converged and not self.own_residual <= 1

    @property
    def false_denial(self) -> bool:
        return self.answer.says_no_solution and self.entry.has_solution is True

    @property
    def evaluations_to_solve(self) -> float:
        return (self.answer.evaluations or 0) if self.solved else math.inf


def read_problem(path: Path) -> Problem:
    if path.suffix == ".nl":
        return NlProblem(path.read_text())
    return AffineProblem(gzip.decompress(path.read_bytes()).decode())


def judge(task: Task, problem: Problem, answer: Answer) -> Result:
    result = Result(task.label, task.entry, answer)
    if not answer.crashed:
        residual = problem.residual(answer.x) / problem.tolerance
        result.residual = result.own_residual = residual
    return result


def run_rescaled(task: Task, problem: Problem, seed: str) -> Result | None:
    scaling = Scaling.draw(problem.size, seed)
    if isinstance(problem, NlProblem):
        text = nl_variants.rescaled(problem, scaling)
    elif problem.is_box:
        text = problem.rescaled(scaling)
    else:
        return None
    result = judge(task, type(problem)(text), task.solve(text))
    if not result.answer.crashed:
        x = scaling.restore(result.answer.x, problem.lower, problem.upper)
        result.residual = problem.residual(x) / problem.tolerance
    return result


def run_respelled(task: Task, problem: NlProblem, seed: str) -> Result | None:
    if not nl_variants.equation_rows(problem):
        return None
    original = task.solve(None)
    result = judge(task, problem, task.solve(nl_variants.respelled(problem, seed)))
    result.original_evaluations = original.evaluations
    return result


def run(task: Task) -> Result | None:
    """None where the change does not apply: to the units of cones, without any equation,
    or without velocities for a map."""
    problem, seed = read_problem(task.entry.path), f"{task.entry.name} {task.seed}"
    match task.change, problem:
        case Change.NONE, _:
            return judge(task, problem, task.solve(None))
        case Change.MAP, AffineProblem() as affine if affine.data.get("free"):
            return judge(task, affine, task.solve(None))
        case Change.UNITS, _:
            return run_rescaled(task, problem, seed)
        case Change.START, NlProblem() as nl:
            return judge(task, nl, task.solve(nl_variants.restarted(nl, seed)))
        case Change.SPELLING, NlProblem() as nl:
            return run_respelled(task, nl, seed)
    return None
