"""Compiled callbacks run with no Python in between."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.types import CPointer, double, int64, intc, voidptr
from numpy.testing import assert_allclose
from scipy import LowLevelCallable

import scdvi
from scdvi import Box, Solver

INT, POINTER, SIZE = ctypes.c_int, ctypes.c_void_p, ctypes.c_int64


@numba.cfunc(intc(voidptr, int64, CPointer(double), CPointer(double)))
def cube(data, n, x, out):
    for i in range(n):
        out[i] = x[i] ** 3 - 8
    return 0


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    library = tmp_path_factory.mktemp("compiled") / "callbacks.so"
    source = Path(__file__).with_name("callbacks.c")
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library], check=True)
    return ctypes.CDLL(str(library))


def python_calls(solver, start):
    events = []
    sys.setprofile(lambda frame, event, argument: events.append(event))
    result = solver.solve(start)
    sys.setprofile(None)
    assert result.converged
    return events.count("call"), result


@pytest.mark.parametrize("f", [cube, cube.ctypes, LowLevelCallable(cube.ctypes)])
def test_no_python_runs(f, c):
    solver = Solver(f, 3, jacobian=c.slopes, sparsity=np.eye(3), q=scdvi.Custom(c.cap, size=1))
    few, short = python_calls(solver, [1, 2, 2])
    many, long = python_calls(solver, [100, -50, 7])
    assert_allclose(long.x, [1, 2, 2])
    assert long.nfev > short.nfev + 3 and many == few


def test_user_data_and_mixed_callbacks(c):
    target = ctypes.c_double(27)
    f = ctypes.CFUNCTYPE(INT, POINTER, SIZE, POINTER, POINTER)(("cube_less_data", c))
    f = LowLevelCallable(f, ctypes.cast(ctypes.pointer(target), POINTER))
    products = scdvi.JacobianProduct(lambda x, v: 3 * x**2 * v, diagonal=c.slopes)
    solver = Solver(f, 2, jacobian=products, q=Box(0))
    assert_allclose(solver.solve(1).x, 3)
    target.value = 64
    assert_allclose(solver.solve(1).x, 4)


def test_low_rank(c):
    solver = Solver(cube, 2, jacobian=scdvi.CompiledLowRank(c.low_rank, 1), sparsity=np.eye(2))
    assert solver.check_derivatives([1, 3])
    assert_allclose(solver.solve(1).x, 2)


def test_a_wrong_signature_is_refused():
    wrong = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)
    for f in wrong, LowLevelCallable(wrong):
        with pytest.raises(ValueError, match=r"f is compiled.*int \(pointer, int64_t"):
            Solver(f, 1)
    with pytest.raises(ValueError, match="prox is compiled"):
        Solver(cube, 1, q=scdvi.Custom(cube))
