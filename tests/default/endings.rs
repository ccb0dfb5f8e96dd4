//! Solves that do not converge end promptly, with the best point and its residual.

use std::cell::Cell;

use scdvi::{Error, Outcome, Refusal};

use super::*;

#[test]
fn a_tolerance_below_rounding_stalls_at_once() {
    let mut solver = scalar(0.0, |x| x * x - 2.0, |x| 2.0 * x);
    solver.options_mut().absolute_tolerance = 1e-30;
    let (outcome, x) = solve_from(&mut solver, &[1.0]);
    assert_eq!(outcome, Outcome::Stalled);
    assert!((x[0] - 2f64.sqrt()).abs() < 1e-15);
    assert!(solver.statistics().iterations <= 10);
}

#[test]
fn a_hopeless_problem_stalls_at_its_best_point() {
    let least = Cell::new(INF);
    let mut solver = scalar(-INF, |x| x * x + 1.0, |x| 2.0 * x);
    solver.set_monitor(|progress| {
        least.set(least.get().min(progress.residual));
        Ok(())
    });
    let (outcome, x) = solve_from(&mut solver, &[3.0]);
    assert_eq!(outcome, Outcome::Stalled);
    let statistics = solver.statistics();
    assert_eq!([statistics.residual, least.get()], [x[0] * x[0] + 1.0; 2]);
    assert!(
        statistics.residual < 1.1 && statistics.iterations < 1000,
        "{statistics:?}"
    );
}

#[test]
fn the_iteration_limit_holds_in_every_stage() {
    let hopeless = |x: &[f64]| vec![x[1] - 0.5, -x[0] - 0.5];
    let mut solver = on_box(&[1.0; 2], hopeless);
    assert_eq!(solve_from(&mut solver, &[1.0; 2]).0, Outcome::Stalled);
    for limit in 0..solver.statistics().iterations {
        solver.options_mut().max_iterations = limit;
        assert_eq!(
            solve_from(&mut solver, &[1.0; 2]).0,
            Outcome::IterationLimit
        );
        assert_eq!(solver.statistics().iterations, limit);
    }
}

#[test]
fn a_time_limit_of_zero_returns_the_start() {
    let mut solver = on_box(&[0.0; 4], kojima_shindo);
    solver.options_mut().time_limit = 0.0;
    assert_eq!(
        solve_from(&mut solver, &[1.0; 4]),
        (Outcome::TimeLimit, vec![1.0; 4])
    );
}

#[test]
fn an_undefined_start_is_stepped_away_from() {
    let f = |x: &[f64]| vec![x[0].ln() + (x[0] - x[1]).abs().ln(), x[1] + 1.0];
    for start in [[0.0, 0.0], [-5.0, 3.0], [2.0, 2.0]] {
        let (x, _) = solve_in_stages(&mut on_box(&[0.0; 2], f), &start);
        assert!(distance(&x, &[1.0, 0.0]) < 1e-7, "{start:?}: {x:?}");
    }
}

#[test]
fn a_function_that_is_nowhere_defined_is_an_error() {
    let mut solver = Solver::new(1).unwrap();
    solver.set_function(|_, _| Err(Refusal::Undefined));
    let mut x = [4.0];
    let error = solver.solve(&mut x).unwrap_err();
    assert!(matches!(&error, Error::Evaluation(text) if text.starts_with("f is not defined")));
    assert_eq!(x, [4.0]);
}

#[test]
fn every_stage_stays_in_bounds_when_asked() {
    let calls = Cell::new(0);
    let mut solver = on_box(&[1.0; 2], |x| {
        calls.set(calls.get() + 1);
        assert!(x.iter().all(|&x| x >= 1.0), "{x:?}");
        vec![x[1] - 0.5, -x[0] - 0.5]
    });
    solver.options_mut().stay_in_bounds = true;
    assert_eq!(solve_from(&mut solver, &[-3.0, 1.0]).0, Outcome::Stalled);
    assert_eq!(solver.statistics().function_evaluations, calls.get());
}

#[test]
fn the_log_shows_numbers_as_c_does() {
    let lines = RefCell::new(Vec::new());
    let mut solver = scalar(-INF, |x| x - 0.0625, |_| 1.0);
    solver.set_log(|line| {
        lines.borrow_mut().push(line.to_owned());
        Ok(())
    });
    solve_in_stages(&mut solver, &[0.0]);
    let expected = [
        " iter   residual      step  f calls  stage",
        "    0  6.250e-02  0.00e+00        1  start",
        "    1  0.000e+00  1.00e+00        2  newton",
        "converged after 1 iterations, with residual 0.000e+00",
    ];
    assert_eq!(lines.take(), expected);
}

#[test]
fn an_absolute_tolerance_keeps_the_hosts_order_of_equations() {
    // Out of order and flipped. The second offset makes the last row contradict x₂ ≥ 0.
    let matrix = [0.0, -2.0, 0.0, 3.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    for (offset, outcome) in [
        ([-6.0, 4.0, 1.0], Outcome::Converged),
        ([-6.0, 4.0, -1.0], Outcome::Stalled),
    ] {
        for start in [[0.0; 3], [3.0, 2.0, 0.0]] {
            let mut solver = Solver::new(3).unwrap();
            solver.set_affine_dense(&matrix, &offset).unwrap();
            (solver.add(2, Term::bounds(&[0.0], &[INF]).unwrap())).unwrap();
            solver.options_mut().absolute_tolerance = 1e-10;
            let (ending, x) = solve_from(&mut solver, &start);
            assert_eq!(ending, outcome);
            let (f, mut subgradient) = (affine(&matrix, &offset, &x), [0.0; 3]);
            solver.subgradient(&mut subgradient).unwrap();
            assert!(distance(&f, &subgradient.map(|entry| -entry)) < 1e-12);
            assert!(outcome == Outcome::Stalled || distance(&x, &[3.0, 2.0, 0.0]) < 1e-10);
        }
    }
}
