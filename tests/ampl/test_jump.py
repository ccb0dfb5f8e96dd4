"""Files laid out as MathOptInterface writes them, run and read as AmplNLWriter does."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import pytest
from command import refusal, run


@dataclass
class Function:
    """Its side is a line of the segment r. Nonlinear variables have a coefficient, if only 0."""

    coefficients: dict = field(default_factory=dict)
    formula: str = "n0"
    side: str = ""


def written(bounds, rows, objective=None, start=0):
    """Every variable is listed, used or not. There is always one objective, counted as nonlinear,
    and a linear row keeps its constant in its formula."""
    objective, n = objective or Function(), len(bounds)

    def nonlinear_variables(*functions):
        return len({j for f in functions if "v" in f.formula for j in f.coefficients})

    def entries(function):
        return [f"{j} {c}" for j, c in sorted(function.coefficients.items())]

    kinds = [row.side[0] for row in rows]
    curved = sum("v" in row.formula for row in rows)
    counts = [sum(j in row.coefficients for row in rows) for j in range(n)]
    lines = [
        "g3 1 1 0",
        f" {n} {len(rows)} 1 {kinds.count('0')} {kinds.count('4')} 0",
        f" {curved} 1 {kinds[curved:].count('5')} {kinds[:curved].count('5')} 0 0",
        " 0 0",
        f" {nonlinear_variables(*rows)} {nonlinear_variables(objective)} 0",
        " 0 0 0 1",
        " 0 0 0 0 0",
        f" {sum(counts)} {len(objective.coefficients)}",
        " 0 0",
        " 0 0 0 0 0",
    ]
    for i, row in enumerate(rows):
        lines += [f"C{i}", *row.formula.split()]
    lines += ["O0 0", *objective.formula.split()]
    lines += [f"x{n}", *(f"{j} {start}" for j in range(n))]
    lines += ["r", *(row.side for row in rows)] if rows else []
    lines += ["b", *bounds]
    lines += [f"k{n - 1}", *map(str, accumulate(counts[:-1]))] if rows else []
    for i, row in enumerate(rows):
        lines += [f"J{i} {len(row.coefficients)}", *entries(row)]
    if objective.coefficients:
        lines += [f"G0 {len(objective.coefficients)}", *entries(objective)]
    return "\n".join(lines) + "\n"


def optimize(bounds, rows, *options, **more):
    """The values, the result and the message. JuMP takes any result below 200 as solved."""
    text = written(bounds, rows, **more)
    process = run(str(Path("stub.nl").resolve()), "-AMPL", *options, text=text)
    assert process.returncode == 0, process.stderr
    message, rest = Path("stub.sol").read_text().split("\nOptions\n")
    *numbers, last = rest.splitlines()
    assert numbers[:4] == ["3", "1", "1", "0"]
    constraints, duals, variables, values = map(int, numbers[4:8])
    assert (constraints, duals, variables) == (len(rows), 0, len(bounds))
    assert values in (0, variables) and len(numbers) == 8 + values
    assert last.startswith("objno 0 ")
    return list(map(float, numbers[8:])), int(last.split(" ")[2]), message


POSITIVE = ["2 0", "2 0"]
LINEAR = [Function({0: 2, 1: 1}, "n-3", "5 1 1"), Function({0: 1, 1: 2}, "n1", "5 1 2")]


def solved_at(*x):
    return pytest.approx(x, abs=1e-7), 0


@pytest.mark.parametrize(
    "objective",
    [Function(), Function(formula="n7"), Function(formula="o44 n1"), Function({1: 0})],
)
def test_a_constant_objective_is_none(objective):
    assert optimize(POSITIVE, LINEAR, objective=objective)[:2] == solved_at(1.5, 0)


@pytest.mark.parametrize("objective", [Function({1: 2}), Function({0: 0}, "o44 v0")])
def test_any_other_objective_is_refused(objective):
    assert "it has an objective" in refusal(text=written(POSITIVE, LINEAR, objective))


@pytest.mark.parametrize(
    ("bounds", "kind", "x"),
    [
        ("2 0", 1, math.log(3)),
        ("2 2", 1, 2),
        ("1 1", 2, 1),
        ("0 -1 1", 3, 1),
        ("0 -Inf Inf", 0, math.log(3)),
        ("4 5", 3, 5),
        ("3", 0, math.log(3)),
    ],
)
def test_each_kind_of_bound(bounds, kind, x):
    rows = [Function({0: 0}, "o0 n-3 o44 v0", f"5 {kind} 1")]
    assert optimize([bounds], rows)[:2] == solved_at(x)


def test_a_linear_equation_keeps_its_constant():
    rows = [Function({0: 0}, "o2 v0 v0", "4 4"), Function({0: 1, 1: 1}, "n3", "4 10")]
    assert optimize(["3", "3"], rows, start=1)[:2] == solved_at(2, 5)


def test_a_fixed_variable_needs_no_row():
    x, code, message = optimize(["2 0", "4 1"], LINEAR[:1], "sqwarn=2")
    assert (x, code) == solved_at(1, 1)
    assert "warning" not in message


def test_a_fixed_variable_excuses_its_complementarity():
    rows = [LINEAR[0], Function({0: 1, 1: 2}, "n1", "5 3 2")]
    assert optimize(["2 0", "4 1"], rows)[:2] == solved_at(1, 1)


def test_a_model_of_fixed_variables_is_only_checked():
    assert optimize(["4 1"], [Function({0: 2}, side="4 2")])[:2] == solved_at(1)
    assert optimize(["4 1"], [Function({0: 2}, side="4 3")])[1] >= 200


def test_an_unused_variable_keeps_its_start_within_its_bounds():
    x, code, message = optimize([*POSITIVE, "3", "1 2"], LINEAR, start=4)
    assert (x, code) == solved_at(1.5, 0, 4, 2)
    assert "no constraint determines: 2" in message
    assert optimize(["2 1"], [])[:2] == solved_at(1)


def test_a_free_row_says_nothing():
    x, code, message = optimize(POSITIVE, [*LINEAR, Function({0: 1}, side="3")])
    assert (x, code) == solved_at(1.5, 0)
    assert "warning" not in message


def test_a_complementarity_may_be_constant():
    rows = [LINEAR[0], Function({}, "n1", "5 1 2")]
    assert optimize(POSITIVE, rows, start=1)[:2] == solved_at(1.5, 0)
    assert optimize(["2 0"], [Function({}, "n0", "5 1 1")], "sqwarn=2")[1] == 0


def test_a_variable_held_at_its_start_proves_no_conflict():
    rows = [Function({0: -1, 1: 1}, "n-1", "5 1 1")]
    x, code, _ = optimize(["2 0", "3"], rows)
    assert code == 0
    assert min(x[0], x[1] - x[0] - 1) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("option", "side", "code", "words"),
    [("sqwarn", "4 1.5", 504, "not square"), ("sideineq", "1 2", 505, "side inequal")],
)
def test_path_options_say_what_to_do_with_rows_left_over(option, side, code, words):
    rows = [*LINEAR, Function({0: 1}, side=side)]
    for value, result, warns in [(0, 0, False), (1, 0, True), (2, code, True)]:
        _, found, message = optimize(POSITIVE, rows, f"{option}={value}")
        assert (found, words in message) == (result, warns)
    assert words in refusal(f"{option}=3", text=written(POSITIVE, rows))
