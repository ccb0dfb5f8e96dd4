//! The paper's methods beyond Algorithm 2, and its markets.

mod first_order;
mod hybrid;
mod inclusion;
#[path = "../../examples/paper/market/mod.rs"]
mod market;
mod markets;

use scdvi::terms::Term;
use scdvi::{Method, Solver};

const INF: f64 = f64::INFINITY;

const FIRST_ORDER: [Method; 4] = [
    Method::ForwardBackward,
    Method::DouglasRachford,
    Method::ProjectionProximal,
    Method::GoldenRatio,
];

/// A solver for f on the box x ≥ `lower`, with no Jacobian. NaN from f means "not defined here".
fn above<'a>(
    lower: &[f64],
    method: Method,
    mut f: impl FnMut(&[f64], &mut [f64]) + 'a,
) -> Solver<'a> {
    let mut solver = Solver::new(lower.len()).unwrap();
    solver.set_function(move |x, out| {
        f(x, out);
        Ok(())
    });
    solver
        .add(0, Term::bounds(lower, &vec![INF; lower.len()]).unwrap())
        .unwrap();
    solver.options_mut().method = method;
    solver
}

/// Infinite where an entry is NaN.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs().min(INF));
    gaps.fold(0.0, f64::max)
}

/// Asserts that the solve converges, to within 1e-6 of `solution`.
#[track_caller]
fn assert_finds(solver: &mut Solver, start: &[f64], solution: &[f64]) {
    let mut x = start.to_vec();
    let outcome = solver.solve(&mut x).unwrap();
    let is_right = outcome == scdvi::Outcome::Converged && distance(&x, solution) < 1e-6;
    assert!(is_right, "{outcome:?} at {x:?} with {:?}", solver.options());
}
