"""Solves the corpus with default options, and fails where a solved count is below its floor.

Every answer is judged by a residual computed here, outside the solver and the AMPL Solver Library.
The corpus is read from SCDVI_CORPUS, by default ../shared/corpus.
"""

import argparse
import dataclasses
import json
import math
import os
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from runs import Result, Task, run

ROOT = Path(__file__).resolve().parents[2]
PATTERNS = {"nl": "*.nl", "affine": "*.json.gz"}
# A floor is a share, so that it also applies to a corpus of another size.
FLOORS = {"nl": (189, 190), "affine": (71, 73), "rescaled": (95, 100)}
MOST_MEDIAN_EVALUATIONS = 8


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "sets",
        nargs="*",
        metavar="SET",
        help="nl, affine or rescaled (default: all three)",
    )
    add(
        "--only",
        default="",
        metavar="TEXT",
        help="the problems with TEXT in their name",
    )
    add("--seed", type=int, default=1, help="of the rescaling")
    add(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for scdvi-ampl",
    )
    add("--json", type=Path, metavar="FILE", help="write each problem's result")
    add("--verbose", action="store_true", help="list the solved problems too")
    add("--jobs", type=int, default=2, help="problems solved at a time")
    add(
        "--ampl", type=Path, default=ROOT / "target/hosts/scdvi-ampl", metavar="PROGRAM"
    )
    add(
        "--example",
        type=Path,
        default=ROOT / "target/release/examples/corpus",
        metavar="PROGRAM",
    )
    add("--scratch", type=Path, default=ROOT / "target/corpus", metavar="FOLDER")
    arguments = parser.parse_args()
    for name in set(arguments.sets) - set(FLOORS):
        parser.error(f"there is no set {name}; the sets are {', '.join(FLOORS)}")
    return arguments


def list_tasks(name: str, corpus: Path, arguments: argparse.Namespace) -> list[Task]:
    scratch = arguments.scratch / name
    scratch.mkdir(parents=True, exist_ok=True)
    seed = arguments.seed if name == "rescaled" else None
    programs = {"nl": arguments.ampl, "affine": arguments.example}
    tasks = [
        Task(path, seed, programs[group], tuple(arguments.option), scratch)
        for group, pattern in PATTERNS.items()
        if name in (group, "rescaled")
        for path in sorted((corpus / group).glob(pattern))
        if arguments.only in path.name
    ]
    for program in {task.program for task in tasks if not task.program.is_file()}:
        sys.exit(f"{program} is missing; `make test-corpus` builds it")
    return tasks


def describe(result: Result) -> str:
    verdict = (
        "FALSE" if result.false_success else "solved" if result.solved else "failed"
    )
    own = "" if result.seed is None else f" ({result.own_residual:7.1e} as posed)"
    evaluations = "" if result.evaluations is None else f" {result.evaluations:6} f"
    return (
        f"  {verdict:6} {result.name:32} {result.residual:7.1e} x tolerance{own}"
        f" {result.iterations:5} it{evaluations} {result.seconds:5.2f} s  {result.status}"
    )


def summarize(name: str, results: list[Result]) -> list[str]:
    """Prints the figures of one set, and returns its shortfalls."""
    solved = sum(result.solved for result in results)
    false = sum(result.false_success for result in results)
    crashed = sum(result.crashed for result in results)
    share, whole = FLOORS[name]
    floor = math.ceil(len(results) * share / whole)
    figures = [
        f"{solved} of {len(results)} solved (floor {floor})",
        f"{false} false successes",
    ]
    checks = {
        f"{solved} solved, fewer than {floor}": solved >= floor,
        f"{false} unsolved problems called converged": false == 0,
        f"{crashed} runs crashed or hung": crashed == 0,
    }
    if name == "rescaled":
        own = sum(result.solved_as_posed for result in results)
        figures.append(f"{own} solved by the rescaled problem's own residual")
    if name == "nl":
        median = statistics.median(
            r.evaluations or 0 if r.solved else math.inf for r in results
        )
        figures.append(f"a median of {median:g} evaluations of f")
        checks[f"{figures[-1]}, above {MOST_MEDIAN_EVALUATIONS}"] = (
            median <= MOST_MEDIAN_EVALUATIONS
        )
    print(
        f"{name}: {', '.join(figures)}, {sum(r.seconds for r in results):.1f} s in the solver"
    )
    return [f"{name}: {text}" for text, holds in checks.items() if not holds]


def record(result: Result) -> dict[str, object]:
    """JSON has no infinity, so a residual that is not finite becomes null."""
    fields = dataclasses.asdict(result) | {"solved": result.solved}
    return {
        k: None if isinstance(v, float) and not math.isfinite(v) else v
        for k, v in fields.items()
    }


def main() -> int:
    arguments = parse_arguments()
    corpus = Path(os.environ.get("SCDVI_CORPUS", ROOT.parent / "shared/corpus"))
    if not corpus.is_dir():
        print(
            f"corpus: skipped, because {corpus} is absent (SCDVI_CORPUS names the folder)"
        )
        return 0
    everything: list[Result] = []
    shortfalls: list[str] = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.sets or FLOORS:
            results = [
                r for r in pool.map(run, list_tasks(name, corpus, arguments)) if r
            ]
            for result in results:
                if arguments.verbose or not result.solved or result.false_success:
                    print(describe(result))
            if results:
                shortfalls += summarize(name, results)
            elif not arguments.only:
                shortfalls.append(f"{name}: {corpus} holds no such problems")
            everything += results
    if not everything and arguments.only:
        shortfalls.append(f"no problem has {arguments.only} in its name")
    if arguments.json:
        arguments.json.write_text(
            json.dumps([record(r) for r in everything], indent=1) + "\n"
        )
    for shortfall in shortfalls:
        print(f"FAILED {shortfall}")
    return 1 if shortfalls else 0


if __name__ == "__main__":
    sys.exit(main())
