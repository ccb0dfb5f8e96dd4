//! `clarabel-peer PROBLEM ANSWER TOLERANCE auto|qdldl|faer [unrefined] [unscaled]`
//!
//! A problem with blocks of one unknown is the box form of a quadratic program, and any other is
//! one of Tresca friction. benches/compare/peer.rs describes the files.

mod conic;
mod program;
mod tresca;

use std::error::Error;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, SolverStatus};

use program::Program;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Seconds for one solve, as on the other side.
const TIME_LIMIT: f64 = 10.0;

/// The exit status that tells a problem of another form from a solve that failed.
const UNREADABLE: i32 = 65;

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [problem, answer, tolerance, method, flags @ ..] = &words[..] else {
        return Err("too few arguments".into());
    };
    let bytes = std::fs::read(problem)?;
    let mut numbers = bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes);
    let mut take = |count| -> Vec<f64> { numbers.by_ref().take(count).collect() };
    let whole = |numbers: Vec<f64>| -> Vec<usize> { numbers.iter().map(|&i| i as usize).collect() };
    let sizes = whole(take(2));
    let (n, block) = (sizes[0], sizes[1]);
    let starts = whole(take(n + 1));
    let entries = starts[n];
    let matrix = CscMatrix::new(n, n, starts, whole(take(entries)), take(entries));
    let offset = take(n);

    let tolerance = tolerance.parse()?;
    let mut settings = DefaultSettings {
        verbose: false,
        max_threads: 1,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        direct_solve_method: method.clone(),
        iterative_refinement_enable: !flags.iter().any(|flag| flag == "unrefined"),
        equilibrate_enable: !flags.iter().any(|flag| flag == "unscaled"),
        ..DefaultSettings::default()
    };
    let (seconds, status, x) = if block == 1 {
        (settings.tol_feas, settings.time_limit) = (tolerance, TIME_LIMIT);
        let program =
            Program::recover(&matrix, &offset, &take(n), &take(n)).unwrap_or_else(|cause| {
                eprintln!("{cause}");
                std::process::exit(UNREADABLE)
            });
        let (seconds, solution) = program.conic().solve_warm(&settings)?;
        (seconds, solution.status, program.box_answer(&solution))
    } else {
        let conic = tresca::conic(matrix, &offset, &take(n / block));
        let (seconds, solution) = conic.solve_warm(&settings)?;
        (seconds, solution.status, solution.x[..n].to_vec())
    };

    let numbers = [seconds, f64::from(status == SolverStatus::Solved)];
    let bytes = numbers.into_iter().chain(x).flat_map(f64::to_ne_bytes);
    Ok(std::fs::write(answer, bytes.collect::<Vec<u8>>())?)
}
