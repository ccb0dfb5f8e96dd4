//! Stops at one check of the clock after another, in every kind of solver.

use std::cell::Cell;
use std::rc::Rc;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::case::{
    Case, Kind, dense, random, random_low_rank, random_rows, random_subspace, sparse,
};
use crate::error::Fault;
use crate::linear::{LinearSolver, Orientation, Setback};
use crate::problem::{LowRank, Matrix};
use crate::{LinearMethod, Options, Refusal};

/// Matrices that take each way through the solvers, and whether they are symmetric.
fn matrices(rng: &mut Rng) -> Vec<(&'static str, Matrix, bool)> {
    let plain = |rows: &[Vec<f64>]| sparse(rows, LowRank::default());
    let mut shuffled = random_rows(rng, 600, 4, false);
    rng.shuffle(&mut shuffled);
    let with_low_rank = sparse(
        &random_rows(rng, 200, 2, false),
        random_low_rank(rng, 200, 60),
    );
    vec![
        (
            "dense Cholesky",
            dense(&random_rows(rng, 200, 9, true)),
            true,
        ),
        ("dense LU", dense(&random_rows(rng, 200, 9, false)), false),
        (
            "frontal Cholesky",
            plain(&random_rows(rng, 400, 3, true)),
            true,
        ),
        ("frontal LU", plain(&random_rows(rng, 400, 3, false)), false),
        ("partial pivoting", plain(&shuffled), false),
        ("Woodbury", with_low_rank, false),
    ]
}

/// A stop at any check ends the work at once, and the next solve gives the bits of one that was
/// never watched. Returns the number of checks.
fn stop_everywhere(mut case: Case, linear_solver: LinearMethod, rhs: &[f64]) -> usize {
    let counts = Rc::new((Cell::new(0), Cell::new(0)));
    let (polls, last) = &*counts;
    let options = Options {
        linear_solver,
        warm_start: true,
        ..Options::default()
    };
    let run = |case: &mut Case, solver: &mut LinearSolver, stop_at| {
        polls.set(0);
        last.set(stop_at);
        case.problem.clock.start(f64::INFINITY);
        solver.restart(&options);
        solver.factor(case.matrix())?;
        case.solve(solver, Orientation::Forward, rhs)
    };
    let expected = run(&mut case, &mut LinearSolver::default(), 0);
    assert!(expected.is_ok());
    let counts = Rc::clone(&counts);
    let poll = move || {
        let (polls, last) = &*counts;
        polls.update(|polls| polls + 1);
        (polls != last).then_some(()).ok_or(Refusal::Stop)
    };
    case.problem
        .clock
        .set_interrupt(Box::new(poll), Duration::ZERO);
    assert_eq!(run(&mut case, &mut LinearSolver::default(), 0), expected);
    let checks = polls.get();
    for stop_at in (1..=checks).step_by(1 + checks / 60).chain([checks]) {
        let mut solver = LinearSolver::default();
        assert_eq!(
            run(&mut case, &mut solver, stop_at),
            Err(Setback::Fault(Fault::Stop))
        );
        assert_eq!(polls.get(), stop_at);
        assert_eq!(
            run(&mut case, &mut solver, 0),
            expected,
            "after check {stop_at}"
        );
    }
    checks
}

#[test]
fn a_direct_solver_stops_anywhere_and_recovers() {
    let mut rng = Rng::with_seed(30);
    for (name, matrix, symmetric) in matrices(&mut rng) {
        let n = match &matrix {
            Matrix::Dense(entries) => entries.len().isqrt(),
            Matrix::Sparse(sparse, _) => sparse.rows(),
        };
        // Holding some unknowns of the shuffled equations makes them singular, but for a shift.
        for (kind, shift) in [(Kind::Free, 0.0), (Kind::Oblique, 1.0)] {
            let mut case = Case::new(
                matrix.clone(),
                symmetric,
                random_subspace(&mut rng, n, kind),
            );
            case.shift = shift;
            let checks = stop_everywhere(case, LinearMethod::Direct, &random(&mut rng, n));
            assert!(checks > 100, "{name}: {checks} checks");
        }
    }
}

#[test]
fn an_iterative_solver_stops_anywhere_and_recovers() {
    let mut rng = Rng::with_seed(31);
    for symmetric in [true, false] {
        let matrix = sparse(
            &random_rows(&mut rng, 400, 3, symmetric),
            LowRank::default(),
        );
        for make in [Case::new, Case::by_products] {
            let case = make(
                matrix.clone(),
                symmetric,
                random_subspace(&mut rng, 400, Kind::Free),
            );
            let checks = stop_everywhere(case, LinearMethod::Iterative, &random(&mut rng, 400));
            assert!(checks > 5, "{checks} checks");
        }
    }
}

#[test]
fn the_calling_thread_polls_while_the_pool_works() {
    let mut rng = Rng::with_seed(32);
    let matrix = dense(&random_rows(&mut rng, 100, 1, true));
    let (caller, polls) = (thread::current().id(), Cell::new(0));
    let mut case = Case::new(
        matrix.clone(),
        true,
        random_subspace(&mut rng, 100, Kind::Free),
    );
    case.problem.threads.resize(2).unwrap();
    let poll = || {
        assert_eq!(thread::current().id(), caller);
        polls.update(|polls| polls + 1);
        (polls.get() < 3).then_some(()).ok_or(Refusal::Stop)
    };
    case.problem
        .clock
        .set_interrupt(Box::new(poll), Duration::ZERO);
    let began = Instant::now();
    let ending = case.matrix().on_threads(&matrix, |crew| {
        assert_ne!(thread::current().id(), caller);
        while began.elapsed().as_secs() < 60 {
            crew.check()?;
            thread::yield_now();
        }
        Ok(())
    });
    assert_eq!((ending, polls.get()), (Err(Fault::Stop), 3));
}
