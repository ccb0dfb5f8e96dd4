"""peer.py PROBLEM ANSWER TOLERANCE correlation|transport|denoising SCS|Clarabel

Solves a program of benches/compare/programs.rs in the conic form that suits the peers.
benches/compare/peer.rs describes the files. The size of a block is the order, the number
of simplices, or the side of the image.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp
import scs

TIME_LIMIT = 30.0
WEIGHT = 0.1


@dataclass
class Conic:
    """Minimizes x'Px/2 + q'x with b - Ax in the cones, which come in this order."""

    P: Any
    q: Any
    A: Any
    b: Any
    # Turns x and the multipliers into the unknowns of the variational inequality.
    answer: Callable[[Any, Any], Any]
    zero: int = 0
    nonnegative: int = 0
    second_order: list[int] = field(default_factory=list)
    semidefinite: list[int] = field(default_factory=list)


def correlation(matrix: Any, c: Any, order: int, _data: Any) -> Conic:
    n = len(c) - order
    return Conic(
        matrix[:n, :n],
        c[:n],
        sp.vstack([matrix[n:, :n], -sp.eye(n)]),
        np.r_[-c[n:], np.zeros(n)],
        lambda x, y: np.r_[x, -y[:order]],
        zero=order,
        semidefinite=[order],
    )


def transport(matrix: Any, c: Any, k: int, supply: Any) -> Conic:
    n = k * k
    sums = sp.kron(sp.eye(k), np.ones((1, k)), "csr")
    return Conic(
        sp.csc_matrix((n, n)),
        c[:n],
        sp.vstack([matrix[n:, :n], sums, -sp.eye(n)]),
        np.r_[-c[n:], supply, np.zeros(n)],
        lambda x, y: np.r_[x, -y[:k]],
        zero=2 * k,
        nonnegative=n,
    )


def denoising(_matrix: Any, _c: Any, k: int, image: Any) -> Conic:
    """The primal problem, with a bound on the length of each pixel's gradient."""
    n, eye = k * k, sp.eye(k)
    step = sp.diags([np.r_[-np.ones(k - 1), 0], np.ones(k - 1)], [0, 1])
    rows = sp.bmat(
        [[None, sp.eye(n)], [sp.kron(step, eye), None], [sp.kron(eye, step), None]],
        "csr",
    )
    return Conic(
        sp.diags(np.r_[np.ones(n), np.zeros(n)]),
        np.r_[-image, np.full(n, WEIGHT)],
        -rows[np.arange(3 * n).reshape(3, n).T.ravel()],
        np.zeros(3 * n),
        lambda _, y: -y.reshape(n, 3)[:, 1:].ravel(),
        second_order=[3] * n,
    )


def by_scs(p: Conic, tolerance: float) -> tuple[float, bool, Any]:
    data = {"P": p.P, "c": p.q, "A": p.A, "b": p.b}
    cones = {"z": p.zero, "l": p.nonnegative, "q": p.second_order, "s": p.semidefinite}
    limits = {"eps_abs": tolerance, "eps_rel": tolerance, "time_limit_secs": TIME_LIMIT}
    began = time.perf_counter()
    found = scs.SCS(data, cones, verbose=False, **limits).solve()
    seconds = time.perf_counter() - began
    is_solved = found["info"]["status"] == "solved"
    return seconds, is_solved, p.answer(found["x"], found["y"])


def by_clarabel(p: Conic, tolerance: float) -> tuple[float, bool, Any]:
    # It takes a triangle by rows, where ours and SCS take it by columns.
    order = list(range(p.zero + p.nonnegative + sum(p.second_order)))
    for k in p.semidefinite:
        order += (len(order) + np.lexsort(np.triu_indices(k))).tolist()
    cones = [
        clarabel.ZeroConeT(p.zero),
        clarabel.NonnegativeConeT(p.nonnegative),
        *map(clarabel.SecondOrderConeT, p.second_order),
        *map(clarabel.PSDTriangleConeT, p.semidefinite),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, TIME_LIMIT, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    rows, sides = p.A.tocsr()[order].tocsc(), p.b[order]
    began = time.perf_counter()
    found = clarabel.DefaultSolver(p.P, p.q, rows, sides, cones, settings).solve()
    seconds = time.perf_counter() - began
    y = np.array(found.z)[np.argsort(order)]
    is_solved = found.status == clarabel.SolverStatus.Solved
    return seconds, is_solved, p.answer(np.array(found.x), y)


def main(problem: str, answer: str, tolerance: str, kind: str, peer: str) -> None:
    numbers = np.fromfile(problem)
    n, block = numbers[:2].astype(int).tolist()
    entries = int(numbers[n + 2])
    ends = np.cumsum([n + 1, entries, entries, n])
    starts, rows, values, c, data = np.split(numbers[2:], ends)
    matrix = sp.csc_matrix((values, rows.astype(int), starts.astype(int)), (n, n))
    forms: dict[str, Callable[..., Conic]]
    forms = {"correlation": correlation, "transport": transport, "denoising": denoising}
    conic: Conic = forms[kind](matrix, c, block, data)
    conic.P, conic.A = sp.csc_matrix(conic.P), sp.csc_matrix(conic.A)
    conic.P.eliminate_zeros()
    conic.A.eliminate_zeros()
    solve = {"SCS": by_scs, "Clarabel": by_clarabel}[peer]
    seconds, is_solved, x = solve(conic, float(tolerance))
    np.r_[seconds, is_solved, x].tofile(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
