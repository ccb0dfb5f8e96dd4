"""The checker's lines of text, and its JSON."""

import json
import math

from figures import figures_of
from floors import limit_of
from runs import Result


def describe(result: Result) -> str:
    answer = result.answer
    verdict = "solved" if result.solved else "failed"
    if result.false_success or result.false_denial:
        verdict = "FALSE"
    elif answer.says_no_solution:
        verdict = "denied"
    own = result.own_residual
    posed = "" if own == result.residual else f" ({own:7.1e} as posed)"
    evaluations = "" if answer.evaluations is None else f" {answer.evaluations:6} f"
    return (
        f"  {verdict:6} {result.label:32} {result.residual:7.1e} x tolerance{posed}"
        f" {answer.iterations:5} it{evaluations} {answer.seconds:5.2f} s  {answer.message}"
    )


def summarize(name: str, results: list[Result], is_sample: bool) -> list[str]:
    """Prints the figures of one set, and returns its shortfalls."""
    seconds = sum(result.answer.seconds for result in results)
    extent = "a sample of " * is_sample
    print(f"{name}: {extent}{len(results)} solves, {seconds:.1f} s in the solver")
    shortfalls = []
    for figure in figures_of(name, results):
        if figure.among == 0:
            continue
        limit = limit_of(name, figure, is_sample)
        text = f"{figure.name}: {figure.value:g}"
        text += f" of {figure.among}" if figure.is_count else ""
        text += f" ({limit})" if limit else ""
        print(f"    {text}  {figure.detail}".rstrip(), flush=True)
        if limit and not limit.admits(figure.value):
            shortfalls.append(f"{name}: {text}")
    return shortfalls


def record(name: str, result: Result) -> dict[str, object]:
    """JSON has no infinity, so a residual that is not finite becomes null."""
    fields = {
        "set": name,
        "name": result.label,
        "solved": result.solved,
        "residual": result.residual,
        "own_residual": result.own_residual,
        "original_evaluations": result.original_evaluations,
    } | vars(result.answer)
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
        if key != "x"
    }


def as_json(results: dict[str, list[Result]]) -> str:
    records = [record(name, result) for name in results for result in results[name]]
    return json.dumps(records, indent=1) + "\n"
