"""What is counted and measured in each set."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from runs import Result

MOST_ITERATIONS_TO_DENY = 150


@dataclass(frozen=True)
class Figure:
    """A count among so many results, or a measure. It is void where `among` is zero."""

    name: str
    value: float
    among: int
    is_count: bool = False
    detail: str = ""


def count(
    name: str,
    results: list[Result],
    holds: Callable[[Result], bool],
    *,
    listed: bool = False,
) -> Figure:
    labels = [result.label for result in results if holds(result)]
    return Figure(name, len(labels), len(results), True, " ".join(labels) * listed)


def median(name: str, values: list[float]) -> Figure:
    return Figure(name, statistics.median(values or [0]), len(values))


def wide_figures(results: list[Result]) -> Iterator[Figure]:
    yield count(
        "over 10 times PATH's evaluations",
        [r for r in results if r.entry.path_evaluations is not None],
        lambda r: (
            r.solved and r.evaluations_to_solve > 10 * (r.entry.path_evaluations or 0)
        ),
    )
    towns = {
        r.label: r.evaluations_to_solve for r in results if r.label.startswith("town_")
    }
    yield Figure(
        "most evaluations of a town",
        max(towns.values(), default=0),
        len(towns),
        detail=", ".join(f"{label} {value:g}" for label, value in towns.items()),
    )


def convex_figures(results: list[Result]) -> Iterator[Figure]:
    solvable = [r for r in results if r.entry.has_solution]
    yield median(
        "median iterations",
        [r.answer.iterations if r.solved else math.inf for r in solvable],
    )
    yield count(
        'say "no solution" in time',
        [r for r in results if r.entry.has_solution is False],
        lambda r: (
            r.answer.says_no_solution and r.answer.iterations <= MOST_ITERATIONS_TO_DENY
        ),
    )


def figures_of(name: str, results: list[Result]) -> Iterator[Figure]:
    """In medians and maxima, an unsolved problem counts as infinite work."""
    counted = results
    if name in ("wide", "convex"):
        counted = [r for r in results if r.entry.has_solution]
    yield count("solved", counted, lambda r: r.solved)
    match name:
        case "nl":
            yield median(
                "median evaluations", [r.evaluations_to_solve for r in results]
            )
        case "rescaled":
            yield count("solved as posed", results, lambda r: r.solved_as_posed)
        case "respelled":
            yield count(
                "unsolved or over 3 times the evaluations",
                results,
                lambda r: r.evaluations_to_solve > 3 * (r.original_evaluations or 0),
                listed=True,
            )
        case "wide":
            yield from wide_figures(results)
            still_open = [r for r in results if r.entry.has_solution is None]
            yield count("open problems solved", still_open, lambda r: r.solved)
        case "convex":
            yield from convex_figures(results)
        case "contact" | "mapped":
            others = [r for r in results if not r.entry.is_large_pile]
            yield count("solved, large piles aside", others, lambda r: r.solved)
            yield median(
                "median iterations, large piles aside",
                [r.answer.iterations if r.solved else math.inf for r in others],
            )
    if any(r.answer.in_doubt for r in results):
        yield count('only "solved?"', results, lambda r: r.answer.in_doubt, listed=True)
    earlier = [r for r in results if r.entry.solved_by_release_1]
    yield count("lost since release 1.0", earlier, lambda r: not r.solved, listed=True)
    yield count("false successes", results, lambda r: r.false_success, listed=True)
    yield count('false "no solution"', results, lambda r: r.false_denial, listed=True)
    yield count("crashed or hung", results, lambda r: r.answer.crashed, listed=True)
