"""Solves the corpus with default options, and fails where a figure misses its level in floors.py.

Every answer is judged by a residual computed here, outside the solver and the AMPL Solver Library.
The corpus is read from SCDVI_CORPUS, by default ../shared/corpus. Of each large set only a fixed
sample is solved, unless --all or --only is given.
"""

import argparse
import os
import re
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

from programs import Programs
from report import as_json, describe, summarize
from runs import Result, Task, run
from sets import SETS

ROOT = Path(__file__).resolve().parents[2]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sets", nargs="*", metavar="SET", help=f"{', '.join(SETS)} (default: each)")
    add("--all", action="store_true", help="whole sets in place of samples")
    add("--only", metavar="REGEX", help="the problems with a match in their name")
    add("--seed", type=int, default=1, help="of units, starts and spellings")
    add(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for the solver",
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
    arguments = parser.parse_intermixed_args()
    for name in set(arguments.sets) - set(SETS):
        parser.error(f"there is no set {name}; the sets are {', '.join(SETS)}")
    try:
        re.compile(arguments.only or "")
    except re.error as error:
        parser.error(f"--only: {error}")
    return arguments


def is_sampled(name: str, arguments: argparse.Namespace) -> bool:
    return bool(SETS[name].sample) and not arguments.all and not arguments.only


def list_tasks(name: str, corpus: Path, arguments: argparse.Namespace) -> list[Task]:
    chosen = SETS[name]
    entries = [
        e for e in chosen.entries(corpus) if re.search(arguments.only or "", e.name)
    ]
    if chosen.sample and is_sampled(name, arguments):
        entries = chosen.sample.of(entries)
    programs = Programs(arguments.ampl, arguments.example, tuple(arguments.option))
    for program in {programs.for_file(entry.path) for entry in entries}:
        if not program.is_file():
            sys.exit(f"{program} is missing; `make test-corpus` builds it")
    scratch = arguments.scratch / name
    scratch.mkdir(parents=True, exist_ok=True)
    return [
        Task(entry, chosen.change, arguments.seed + draw, programs, scratch)
        for entry in entries
        for draw in range(chosen.seeds)
    ]


def run_all(pool: Executor, tasks: list[Task], verbose: bool) -> list[Result]:
    results = []
    for result in filter(None, pool.map(run, tasks)):
        if verbose or not result.solved or result.false_success:
            print(describe(result), flush=True)
        results.append(result)
    return results


def main() -> int:
    arguments = parse_arguments()
    corpus = Path(os.environ.get("SCDVI_CORPUS", ROOT.parent / "shared/corpus"))
    if not corpus.is_dir():
        print(
            f"corpus: skipped, because {corpus} is absent (SCDVI_CORPUS names the folder)"
        )
        return 0
    results: dict[str, list[Result]] = {}
    shortfalls: list[str] = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.sets or SETS:
            tasks = list_tasks(name, corpus, arguments)
            results[name] = run_all(pool, tasks, arguments.verbose)
            if results[name]:
                is_sample = is_sampled(name, arguments)
                shortfalls += summarize(name, results[name], is_sample)
            elif not arguments.only:
                shortfalls.append(f"{name}: {corpus} holds no such problems")
    if arguments.only and not any(results.values()):
        shortfalls.append(f"no problem has {arguments.only} in its name")
    if arguments.json:
        arguments.json.write_text(as_json(results))
    for shortfall in shortfalls:
        print(f"FAILED {shortfall}")
    return 1 if shortfalls else 0


if __name__ == "__main__":
    sys.exit(main())
