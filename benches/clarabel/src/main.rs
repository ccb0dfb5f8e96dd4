//! `clarabel-peer PROBLEM ANSWER TOLERANCE qdldl|faer [unrefined] [unscaled]`
//!
//! Minimizes xᵀMx/2 + cᵀx + Σ wᵢ‖xᵢ‖ over blocks xᵢ, with one second-order cone ‖xᵢ‖ ≤ tᵢ for
//! each. benches/compare/peer.rs describes the files.

use std::error::Error;
use std::time::Instant;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SecondOrderConeT, SolverStatus};

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [problem, answer, tolerance, method, flags @ ..] = &words[..] else {
        return Err("too few arguments".into());
    };
    let bytes = std::fs::read(problem)?;
    let mut numbers = bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes);
    let mut take = |count| -> Vec<f64> { numbers.by_ref().take(count).collect() };
    let whole = |numbers: Vec<f64>| -> Vec<usize> { numbers.iter().map(|&i| i as usize).collect() };
    let sizes = whole(take(2));
    let (n, size, blocks) = (sizes[0], sizes[1], sizes[0] / sizes[1]);

    // The unknowns are x and then t, so that c and the weights together are the linear cost.
    let total = n + blocks;
    let mut starts = whole(take(n + 1));
    let entries = starts[n];
    starts.resize(total + 1, entries);
    let quadratic = CscMatrix::new(total, total, starts, whole(take(entries)), take(entries));
    let (quadratic, linear) = (quadratic.to_triu(), take(total));
    let rows = (0..n)
        .map(|i| i + i / size + 1)
        .chain((0..blocks).map(|block| block * (size + 1)));
    let ones = vec![-1.0; total];
    let selection = CscMatrix::new(total, total, (0..=total).collect(), rows.collect(), ones);
    let (zeros, cones) = (vec![0.0; total], vec![SecondOrderConeT(size + 1); blocks]);

    let tolerance = tolerance.parse()?;
    let settings = DefaultSettings {
        verbose: false,
        max_threads: 1,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        direct_solve_method: method.clone(),
        iterative_refinement_enable: !flags.iter().any(|flag| flag == "unrefined"),
        equilibrate_enable: !flags.iter().any(|flag| flag == "unscaled"),
        ..DefaultSettings::default()
    };
    let began = Instant::now();
    let mut solver = DefaultSolver::new(&quadratic, &linear, &selection, &zeros, &cones, settings)?;
    solver.solve();
    let seconds = began.elapsed().as_secs_f64();

    let is_solved = solver.solution.status == SolverStatus::Solved;
    let numbers = [&[seconds, f64::from(is_solved)], &solver.solution.x[..n]].concat();
    let bytes: Vec<u8> = numbers.into_iter().flat_map(f64::to_ne_bytes).collect();
    Ok(std::fs::write(answer, bytes)?)
}
