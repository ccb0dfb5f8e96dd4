"""The corpus checker must notice a wrong answer, and must vary a file without changing the problem."""

import gzip
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import pytest
from affine import AffineProblem
from box import Scaling
from nl import NlProblem
from nl_variants import rescaled, respelled, restarted

HERE = Path(__file__).parent
MIXED = NlProblem((HERE / "mixed.nl").read_text())
IDENTITY = {"colptr": [0, 1, 2], "rowidx": [0, 1], "values": [1.0, 1.0]}
BOX = {
    "kind": "box",
    "n": 2,
    "M": IDENTITY,
    "c": [-3, 1],
    "lower": [0, 0],
    "upper": [2, None],
}

PAIRED = NlProblem((HERE / "paired.nl").read_text())
SEEDS = [str(seed) for seed in range(60)]


def check(*arguments):
    command = [
        sys.executable,
        HERE.parents[1] / "tools/corpus/check.py",
        "--scratch",
        "scratch",
        *arguments,
    ]
    environment = os.environ | {"SCDVI_CORPUS": "corpus"}
    return subprocess.run(
        command,
        env=environment,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )


def test_the_residual_of_an_nl_file():
    assert MIXED.residual([2, 1, 2 - math.log(2)]) < 1e-15
    assert MIXED.residual([2, 1, 0]) == pytest.approx(2 - math.log(2))
    assert MIXED.residual([-1, 1, 0]) == math.inf


def test_a_rescaled_file_holds_the_rescaled_function():
    scaling, x = Scaling.draw(3, "seed"), [1.5, -0.5, 4.0]
    y = [value / unit for value, unit in zip(x, scaling.variables, strict=True)]
    expected = [row * f for row, f in zip(scaling.rows, MIXED.function(x), strict=True)]
    assert NlProblem(rescaled(MIXED, scaling)).function(y) == pytest.approx(
        expected, rel=1e-12
    )
    box = AffineProblem(
        AffineProblem(json.dumps(BOX)).rescaled(Scaling([2, 3], [10, 100]))
    )
    assert (box.residual([0.2, 0]), box.residual([0.2, 1])) == (0, 1)


def test_the_residual_of_a_sliding_contact():
    data = {"kind": "coulomb2d", "n": 2, "M": IDENTITY, "c": [-2, 3], "mu": [0.5]}
    problem = AffineProblem(json.dumps(data))
    assert problem.residual([2, -1]) < 1e-15
    assert problem.residual([2, 1]) > 1


def test_an_absent_corpus_is_skipped():
    process = check()
    assert (process.returncode, "skipped" in process.stdout) == (0, True)


def test_the_residual_takes_f_as_it_is_on_free_unknowns():
    matrix = {"colptr": [0, 1, 2, 3], "rowidx": [0, 1, 2], "values": [1.0] * 3}
    data = {"kind": "coulomb2d", "n": 3, "M": matrix, "c": [4, -2, 3], "mu": [0.5]}
    problem = AffineProblem(json.dumps(data | {"free": 1}))
    assert problem.residual([-4, 2, -1]) < 1e-15
    assert problem.residual([-1, 2, -1]) == pytest.approx(3)


def test_another_start_has_lognormal_factors_and_the_same_problem():
    others = [NlProblem(restarted(PAIRED, seed)) for seed in SEEDS]
    logarithms = [
        math.log(new / old)
        for other in others
        for (_, new), (_, old) in zip(other.start, PAIRED.start, strict=True)
    ]
    assert len(set(logarithms)) == len(logarithms)
    assert statistics.mean(logarithms) == pytest.approx(0, abs=0.2)
    assert statistics.stdev(logarithms) == pytest.approx(1, abs=0.2)
    x = [1.5, 0.25, 4.0, -7.0, 2.0]
    assert others[0].function(x) == PAIRED.function(x)
    assert (others[0].lower, others[0].upper) == (PAIRED.lower, PAIRED.upper)


def test_respelling_shuffles_and_flips_the_equations_alone():
    x = [1.5, 0.25, 4.0, -7.0, 2.0]
    *equations, bounded = PAIRED.function(x)
    spellings = set()
    for seed in SEEDS:
        other = NlProblem(respelled(PAIRED, seed))
        f = other.function(x)
        assert [side[0] for side in other.sides] == list("44454")
        assert (other.header[1], other.header[2]) == ("5 5 0 0 4", "2 0 1 0 0 0")
        assert all(len(row.tokens) == 1 for row in other.rows[2:])
        assert sorted(map(abs, f[:4])) == sorted(map(abs, equations))
        assert f[4] == bounded
        spellings.add(tuple(f))
    for j, own in enumerate(equations):
        found = {f[j] for f in spellings}
        assert len(found) == 4 and {own, -own} < found


def test_a_seed_fixes_each_variant():
    for vary in (restarted, respelled):
        assert vary(PAIRED, "1") == vary(PAIRED, "1") != vary(PAIRED, "2")


def add_nl(folder, name="paired"):
    Path("corpus", folder).mkdir(parents=True, exist_ok=True)
    shutil.copy(HERE / "paired.nl", f"corpus/{folder}/{name}.nl")


def add_box(folder, name="box"):
    Path("corpus", folder).mkdir(parents=True, exist_ok=True)
    packed = gzip.compress(json.dumps(BOX).encode())
    Path(f"corpus/{folder}/{name}.json.gz").write_bytes(packed)


def add_table(folder, *lines):
    text = "".join(line.replace(" ", "\t") + "\n" for line in lines)
    Path(f"corpus/{folder}.tsv").write_text(text)


def script(body):
    program = Path("program").resolve()
    program.write_text(f"#!/bin/sh\n{body}\n")
    program.chmod(0o755)
    return program


def example_that_says(**fields):
    answer = {"converged": True, "iterations": 1, "seconds": 0, "x": [2, 0]} | fields
    return "--example", script(f"echo '{json.dumps(answer)}'")


def ampl_that_says(code, evaluations="1"):
    """It returns the solution of paired.nl. The shell expands `evaluations`."""
    work = f"residual 0, 1 iterations, {evaluations} function evaluations, 0 seconds"
    sizes, x = "0\n5\n0\n5\n5", "2\n1\n2\n1\n0"
    text = f"mock: done\n{work}\n\nOptions\n{sizes}\n{x}\nobjno 0 {code}"
    return "--ampl", script(f'echo "{text}" >"$1.sol"')


def assert_fails(process, shortfall):
    assert process.returncode == 1
    assert f"FAILED {shortfall}" in process.stdout, process.stdout + process.stderr


def test_scdvi_ampl_solves_each_variant():
    add_nl("nl", "dotted_0.5")
    program = ["--ampl", shutil.which("scdvi-ampl")]
    check("rescaled", "starts", "respelled", *program, "--json", "out.json")
    records = json.loads(Path("out.json").read_text())
    assert [(r["set"], r["name"]) for r in records if r["solved"]] == [
        ("rescaled", "dotted_0.5@1"),
        *(("starts", f"dotted_0.5@{seed}") for seed in (1, 2, 3)),
        ("respelled", "dotted_0.5@1"),
    ]


def test_a_count_below_the_floor_fails():
    add_nl("nl")
    program = ["--ampl", shutil.which("scdvi-ampl")]
    process = check("nl", *program, "--option", "max_iterations=1")
    assert_fails(process, "nl: solved: 0 of 1 (at least 1)")


def test_a_false_success_fails():
    add_box("affine")
    assert check("affine", *example_that_says()).returncode == 0
    process = check("affine", *example_that_says(x=[2, 1e-3]))
    assert_fails(process, "affine: false successes: 1 of 1")


def test_a_crash_fails():
    add_box("affine")
    process = check("affine", "--example", script("exit 3"))
    assert_fails(process, "affine: crashed or hung: 1 of 1")


def test_no_solution_must_be_true_and_timely():
    add_box("convex", "has")
    add_box("convex", "lacks")
    add_table("convex", "name has_solution", "has yes", "lacks no")
    for iterations, in_time in [(150, 1), (151, 0)]:
        program = example_that_says(
            converged=False, message="no solution: rows 1, 2", iterations=iterations
        )
        process = check("convex", "--all", *program)
        assert_fails(process, 'convex: false "no solution": 1 of 2')
        assert f'say "no solution" in time: {in_time} of 1' in process.stdout


def test_scdvi_ampl_is_read_by_its_result_code():
    add_nl("nl")
    assert check("nl", *ampl_that_says(0)).returncode == 0
    assert_fails(check("nl", *ampl_that_says(100)), 'nl: only "solved?": 1')
    process = check("nl", *ampl_that_says(200))
    assert_fails(process, 'nl: false "no solution": 1 of 1')


def test_evaluations_are_held_against_those_of_path():
    add_nl("wide", "town_a")
    add_table("wide", "name path_solves path_evaluations", "town_a yes 2")
    process = check("wide", *ampl_that_says(0, "20"))
    assert (process.returncode, "town_a 20" in process.stdout) == (0, True)
    process = check("wide", *ampl_that_says(0, "21"))
    assert_fails(process, "wide: over 10 times PATH's evaluations: 1 of 1")


def test_evaluations_are_held_against_those_of_the_first_spelling():
    add_nl("nl")
    for evaluations, slow in [(6, 0), (7, 1)]:
        by_spelling = f"$(grep -q '^5 0' $1.nl && echo 2 || echo {evaluations})"
        process = check("respelled", *ampl_that_says(0, by_spelling))
        assert f"over 3 times the evaluations: {slow} of 1" in process.stdout


def test_a_sample_leaves_problems_out_and_all_names_those_lost():
    for name in ("a", "b", "c"):
        add_box("contact", name)
    add_table(
        "contact", "name n release_1.0_solves", "a 2 no", "b 2 yes", "c 99999 yes"
    )
    program = example_that_says(converged=False)
    assert "a sample of 2 solves" in check("contact", *program).stdout
    process = check("contact", "--all", *program)
    assert "lost since release 1.0: 2 of 2  b c\n" in process.stdout
