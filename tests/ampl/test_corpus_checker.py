"""The corpus checker must notice a wrong answer, and must rescale without changing the problem."""

import gzip
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from affine import AffineProblem
from box import Scaling
from nl import NlProblem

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
    assert NlProblem(MIXED.rescaled(scaling)).function(y) == pytest.approx(
        expected, rel=1e-12
    )
    rescaled = AffineProblem(
        AffineProblem(json.dumps(BOX)).rescaled(Scaling([2, 3], [10, 100]))
    )
    assert (rescaled.residual([0.2, 0]), rescaled.residual([0.2, 1])) == (0, 1)


def test_the_residual_of_a_sliding_contact():
    data = {"kind": "coulomb2d", "n": 2, "M": IDENTITY, "c": [-2, 3], "mu": [0.5]}
    problem = AffineProblem(json.dumps(data))
    assert problem.residual([2, -1]) < 1e-15
    assert problem.residual([2, 1]) > 1


def test_an_absent_corpus_is_skipped():
    process = check()
    assert (process.returncode, "skipped" in process.stdout) == (0, True)


def test_a_count_below_the_floor_fails():
    Path("corpus/nl").mkdir(parents=True)
    shutil.copy(HERE / "mixed.nl", "corpus/nl")
    program = ["--ampl", shutil.which("scdvi-ampl")]
    assert check("rescaled", *program, "--json", "out.json").returncode == 0
    assert json.loads(Path("out.json").read_text())[0]["solved"]
    process = check("nl", *program, "--option", "max_iterations=1")
    assert (process.returncode, "0 solved, fewer than 1" in process.stdout) == (1, True)


def test_a_false_success_fails():
    Path("corpus/affine").mkdir(parents=True)
    Path("corpus/affine/box.json.gz").write_bytes(
        gzip.compress(json.dumps(BOX).encode())
    )
    answer = {"converged": True, "iterations": 1, "seconds": 0, "x": [2, 1e-3]}
    liar = Path("liar").resolve()
    liar.write_text(f"#!/bin/sh\necho '{json.dumps(answer)}'\n")
    liar.chmod(0o755)
    process = check("affine", "--example", liar)
    assert (
        process.returncode,
        "1 unsolved problems called converged" in process.stdout,
    ) == (1, True)
