"""The package against the header, its docstrings, and the examples."""

import doctest
import importlib.metadata
import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from problems import run_script

import scdvi
from scdvi import _abi

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "bindings/python/examples"
HEADER = re.sub(r"(?s)/\*.*?\*/", "", (ROOT / "include/scdvi.h").read_text())


def letters(parameters):
    kinds = {"int": "i", "int64_t": "l", "double": "d", "void": ""}
    words = (text.split() for text in parameters.split(","))
    return "".join("p" if "*" in "".join(w) else kinds.get(w[0], "p") for w in words)


def test_prototypes_are_the_headers():
    results = {"int ": "i", "int64_t ": "l", "void ": "v", "const char *": "s"}
    declared = re.findall(r"(?m)^([\w *]+?)(scdvi_\w+)\(([^)]*)\);", HEADER)
    assert _abi.FUNCTIONS == {
        name: f"{results[result]}:{letters(parameters)}" for result, name, parameters in declared
    }
    callbacks = dict(re.findall(r"typedef int \(\*scdvi_(\w+)\)\(([^)]*)\)", HEADER))
    bridge = (ROOT / "bindings/python/bridge.c").read_text()
    entries = re.findall(r"ENTRY\((\w+), scdvi_(\w+)\)", bridge)
    assert _abi.CALLBACKS == {name: letters(callbacks[kind]) for name, kind in entries}
    assert {kind for _, kind in entries} == callbacks.keys()


def test_version():
    version = re.findall(r'(?m)^version = "(.*)"', (ROOT / "Cargo.toml").read_text())[0]
    assert scdvi.__version__ == importlib.metadata.version("scdvi") == version


def test_docstrings():
    for name in scdvi.__all__:
        assert not inspect.getdoc(getattr(scdvi, name)).startswith(f"{name}(")
    names = vars(scdvi) | {"np": np}
    for module in scdvi, scdvi._solver:
        failed, tried = doctest.testmod(module, extraglobs=names)
        assert tried and not failed
    for keyword in scdvi._problem._KEYWORDS - scdvi.describe_options().keys() - {"offset"}:
        assert re.search(rf"\b{keyword}[:,] ", scdvi.solve.__doc__), keyword


def test_numpy_is_all_it_imports():
    script = """
    import sys, scdvi
    scdvi.solve(lambda x: x - 1, [0, 0], jacobian=lambda x: scdvi.LowRank(0, [1, 0], [1, 0]))
    print("scipy" in sys.modules)
    """
    assert run_script(script) == "False"


@pytest.fixture
def example(tmp_path, monkeypatch):
    def run(name):
        names = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        return names

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setenv("MPLBACKEND", "agg")
    return run


def test_market(example):
    assert example("market")["production"][0] == pytest.approx([54.409334, 67.878516, 47.8])


def test_fit(example):
    assert example("fit")["fit"].x == pytest.approx([9, 7, 4, 2], abs=1e-4)


def test_friction(example):
    names = example("friction")
    result, pick, mu = names["result"], names["pick"], names["MU"]
    normal, tangential = names["normal"], names["tangential"]
    gap, slip = (pick @ result.x + names["contact"].offset).reshape(-1, 2).T
    assert names["K"] @ result.x + pick.T @ result.multipliers == pytest.approx(
        names["load"], abs=1e-9
    )
    assert np.minimum(gap, normal) == pytest.approx(0, abs=1e-9)
    limit = mu * normal
    assert tangential == pytest.approx(np.clip(tangential - slip, -limit, limit), abs=1e-9)
    assert 0 < names["slips"].sum() < names["touches"].sum() < len(gap)


def output_of(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    return subprocess.check_output(command, env=environment, text=True, timeout=120).strip()


def on_ranks(ranks, script):
    return output_of(ROOT / "bindings/petsc/launch", ranks, sys.executable, "-m", "mpi4py", script)


def test_processes():
    # The string leaves the floor a third of the way from each end, at points 14 and 28.
    assert on_ranks("3", EXAMPLES / "processes.py") == "15 of 41 points touch the floor"
    assert on_ranks("2", Path(__file__).with_name("ranks.py")) == "raised STOPPED"


def test_pyomo_finds_the_solver():
    if not Path(os.environ.get("ASL_INCLUDE", "/usr/include/ampl-netlib-solvers")).exists():
        pytest.skip("there is no AMPL Solver Library")
    assert Path(sys.executable).with_name("scdvi-ampl").exists()
    printed = output_of(sys.executable, ROOT / "bindings/ampl/example.py")
    assert printed == "price 3.0000, supplies 2.0000 and 0.0000"
