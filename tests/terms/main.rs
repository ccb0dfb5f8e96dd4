//! Terms, sensitivities and the derivative checker, as a Rust host uses them.

mod checker;
mod custom;
mod input;
mod large_blocks;
#[allow(
    dead_code,
    reason = "the experiments use more of the model than these tests"
)]
#[path = "../../examples/paper/market/mod.rs"]
mod market;
mod sensitivity;

use scdvi::terms::Term;
use scdvi::{Outcome, Solver};

/// f = M x + c with x ≥ 0.
fn complementarity(matrix: &[f64], offset: &[f64]) -> Solver<'static> {
    let n = offset.len();
    let mut solver = Solver::new(n).unwrap();
    solver.set_affine_dense(matrix, offset).unwrap();
    solver
        .add(
            0,
            Term::bounds(&vec![0.0; n], &vec![f64::INFINITY; n]).unwrap(),
        )
        .unwrap();
    solver
}

#[track_caller]
fn solved(solver: &mut Solver, start: &[f64]) -> Vec<f64> {
    let mut x = start.to_vec();
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    x
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance, "entry {i} is {a}, not {b}");
    }
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: scdvi::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "\"{message}\" lacks \"{words}\"");
}
