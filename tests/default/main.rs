//! The default method and the test of convergence, judged by residuals computed here.

mod any_units;
mod bends;
mod causes;
mod convergence;
mod endings;
mod grids;
mod monotone;
mod networks;
mod no_solution;
mod path;
mod planted;
mod spelling;
mod stages;
mod units;

use std::cell::RefCell;
use std::rc::Rc;

use scdvi::terms::{ActiveSet, MetricKind, ProxPoint, Term};
use scdvi::{Outcome, Solver};

const INF: f64 = f64::INFINITY;

/// A solver for f on lower ≤ x, which takes differences of f.
fn on_box<'a>(lower: &[f64], f: impl Fn(&[f64]) -> Vec<f64> + 'a) -> Solver<'a> {
    let mut solver = Solver::new(lower.len()).unwrap();
    solver.set_function(move |x, out| {
        out.copy_from_slice(&f(x));
        Ok(())
    });
    let bounds = Term::bounds(lower, &vec![INF; lower.len()]).unwrap();
    solver.add(0, bounds).unwrap();
    solver
}

/// A solver for one unknown above `lower`, with the derivative given.
fn scalar<'a>(
    lower: f64,
    f: impl Fn(f64) -> f64 + 'a,
    slope: impl Fn(f64) -> f64 + 'a,
) -> Solver<'a> {
    let mut solver = on_box(&[lower], move |x| vec![f(x[0])]);
    solver.set_jacobian_dense(move |x, out| {
        out[0] = slope(x[0]);
        Ok(())
    });
    solver
}

/// A box as a host would give it, by its prox alone.
fn custom_box<'a>(n: usize, bounds: impl Fn(usize) -> (f64, f64) + 'a) -> Term<'a> {
    let prox = move |at: ProxPoint, d: &mut [f64]| {
        let (lower, upper) = bounds(at.block);
        d[0] = at.z[0].clamp(lower, upper);
        Ok(())
    };
    Term::custom(n, 1, MetricKind::Diagonal, prox, ActiveSet::differences()).unwrap()
}

fn solve_from(solver: &mut Solver, start: &[f64]) -> (Outcome, Vec<f64>) {
    let mut x = start.to_vec();
    (solver.solve(&mut x).unwrap(), x)
}

/// Solves, and returns the answer with the stages that ran, each run of iterations named once.
fn solve_in_stages(solver: &mut Solver, start: &[f64]) -> (Vec<f64>, Vec<&'static str>) {
    let stages = Rc::new(RefCell::new(Vec::new()));
    let seen = Rc::clone(&stages);
    solver.set_monitor(move |progress| {
        seen.borrow_mut().push(progress.stage.to_str().unwrap());
        Ok(())
    });
    let (outcome, x) = solve_from(solver, start);
    let mut stages = stages.take().split_off(1);
    stages.dedup();
    assert_eq!(outcome, Outcome::Converged, "after {stages:?}");
    (x, stages)
}

fn draw(rng: &mut fastrand::Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

/// M x + c for a column-major M.
fn affine(matrix: &[f64], offset: &[f64], x: &[f64]) -> Vec<f64> {
    let n = x.len();
    let row = |i: usize| (0..n).map(|j| matrix[i + n * j] * x[j]).sum::<f64>() + offset[i];
    (0..n).map(row).collect()
}

/// The largest entry of the natural residual on x ≥ 0.
fn complementarity_error(x: &[f64], f: &[f64]) -> f64 {
    let entries = x.iter().zip(f).map(|(x, f)| x.min(*f).abs());
    entries.fold(0.0, f64::max)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b)).fold(0.0, |most, (a, b)| most.max((a - b).abs()))
}

/// The problem of Kojima and Shindo on x ≥ 0, which has two solutions, one of them degenerate.
fn kojima_shindo(x: &[f64]) -> Vec<f64> {
    let [a, b, c, d] = [x[0], x[1], x[2], x[3]];
    vec![
        3.0 * a * a + 2.0 * a * b + 2.0 * b * b + c + 3.0 * d - 6.0,
        2.0 * a * a + a + b * b + 10.0 * c + 2.0 * d - 2.0,
        3.0 * a * a + a * b + 2.0 * b * b + 2.0 * c + 9.0 * d - 9.0,
        a * a + 3.0 * b * b + 2.0 * c + 3.0 * d - 3.0,
    ]
}
