"""Runs scdvi-ampl on the text of a model."""

import math
import subprocess
from pathlib import Path

from nl import read_solution

MIXED = (Path(__file__).parent / "mixed.nl").read_text()
SOLUTION = [2, 1, 2 - math.log(2)]


def run(*arguments, text=MIXED):
    Path("stub.nl").write_bytes(text if isinstance(text, bytes) else text.encode())
    Path("stub.sol").unlink(missing_ok=True)
    return subprocess.run(
        ["scdvi-ampl", *arguments],
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )


def solve(*options, text=MIXED):
    process = run("stub", "-AMPL", *options, text=text)
    assert process.returncode == 0, process.stderr
    return read_solution(Path("stub.sol").read_text())


def refusal(*options, text=MIXED):
    process = run("stub", "-AMPL", *options, text=text)
    assert process.returncode == 1
    assert not Path("stub.sol").exists()
    return process.stderr


def changed(*pairs):
    text = MIXED
    for old, new in pairs:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return text
