//! One block of 100,000 unknowns, whose square would not fit in memory.

use scdvi::terms::{L1, Polyhedra, Term};
use scdvi::{Pattern, Solver};

use crate::{assert_near, solved};

const N: usize = 100_000;

/// Finds the x with f(x) = D(x − solution) − subgradient, for an uneven diagonal D.
fn assert_solves(term: scdvi::Result<Term>, solution: &[f64], subgradient: impl Fn(usize) -> f64) {
    let indices: Vec<usize> = (0..N).collect();
    let diagonal: Vec<f64> = (0..N).map(|i| 1.0 + (i % 7) as f64).collect();
    let offset: Vec<f64> = (0..N)
        .map(|i| -diagonal[i] * solution[i] - subgradient(i))
        .collect();
    let mut solver = Solver::new(N).unwrap();
    solver
        .set_pattern(Pattern::triplets(&indices, &indices))
        .unwrap();
    solver.set_affine_sparse(&diagonal, &offset).unwrap();
    solver.add(0, term.unwrap()).unwrap();
    let tolerance = 1e-7 * solution.iter().copied().fold(0.0, f64::max);
    assert_near(&solved(&mut solver, &vec![0.0; N]), solution, tolerance);
    let iterations = solver.statistics().iterations;
    assert!(iterations <= 20, "{iterations} iterations");
}

#[test]
fn large_blocks_take_newton_steps_in_linear_memory() {
    let mut x: Vec<f64> = (0..N).map(|i| (i % 3) as f64).collect();
    let length = x.iter().map(|x| x * x).sum::<f64>().sqrt();
    assert_solves(Term::norm(N, &[length], None), &x, |i| x[i]);
    assert_solves(Term::ball(N, &[length], None), &x, |i| x[i]);
    assert_solves(Term::simplex(N, &[x.iter().sum()]), &x, |i| x[i].min(1.0));
    x[0] = length;
    assert_solves(Term::cone(N, &[1.0]), &x, |i| {
        if i == 0 { -length } else { x[i] }
    });
}

/// Three rows on 0 ≤ x ≤ 2: an equation, an inequality that binds, and one that does not.
#[test]
fn a_polyhedron_with_few_rows_may_be_as_large() {
    let x: Vec<f64> = (0..N).map(|i| (i % 3) as f64).collect();
    let entry = |row: usize, i: usize| [1.0, (i % 1009) as f64 / 1009.0, (i % 2) as f64][row];
    let matrix: Vec<f64> = (0..3 * N).map(|k| entry(k % 3, k / 3)).collect();
    let sum = |row| (0..N).map(|i| entry(row, i) * x[i]).sum::<f64>();
    let term = Term::polyhedron(Polyhedra {
        blocks: 1,
        size: N,
        rows: 3,
        matrix: &matrix,
        row_lower: Some(&[sum(0), 0.0, 0.0]),
        row_upper: Some(&[sum(0), sum(1), sum(2) + 1.0]),
        l1: L1 {
            lower: Some(&vec![0.0; N]),
            upper: Some(&vec![2.0; N]),
            ..L1::default()
        },
    });
    assert_solves(term, &x, |i| {
        x[i] - 1.0 - 3.0 * entry(0, i) + 5.0 * entry(1, i)
    });
}
