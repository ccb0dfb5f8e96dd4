//! Every ending but "converged" says what happened, where, and how far off the point is.

use scdvi::{Cause, Method, Outcome, Refusal, Solver};

use super::*;

/// A healthy row, and then the given one on an unknown of its own.
fn beside_a_healthy_row<'a>(f: fn(f64) -> f64, slope: fn(f64) -> f64) -> Solver<'a> {
    let mut solver = on_box(&[-INF; 2], move |x| vec![x[0] - 1.0, f(x[1])]);
    solver.set_jacobian_dense(move |x, out| {
        (out[0], out[3]) = (1.0, slope(x[1]));
        Ok(())
    });
    solver
}

#[track_caller]
fn assert_ends(solver: &mut Solver, outcome: Outcome, cause: Cause, words: &str) {
    let (found, x) = solve_from(solver, &[1.0, 3.0]);
    let message = solver.message();
    assert_eq!(
        (found, solver.cause()),
        (outcome, Ok((cause, Some(1)))),
        "{message}: {x:?}"
    );
    let residual = format!("The residual is {:.2e}", solver.statistics().residual);
    assert!(
        [words, &residual, "[1]"]
            .iter()
            .all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn each_stall_names_its_cause() {
    type Case = (fn(f64) -> f64, fn(f64) -> f64, Cause, &'static str);
    let cases: [Case; 6] = [
        (
            |x| x.powi(2) + 1.0,
            |x| 2.0 * x,
            Cause::LocalMinimum,
            "local minimum",
        ),
        (|x| 1.0 / x, |x| -x.powi(-2), Cause::Runaway, "running away"),
        (|_| 1.0, |_| 0.0, Cause::Singular, "singular"),
        (
            |x| x + 1.0 + 0.0 * x.sqrt(),
            |_| 1.0,
            Cause::Undefined,
            "not defined",
        ),
        (|x| x - 2.0, |_| 1e10, Cause::WrongJacobian, "contradicts"),
        (
            |x| x * x + 1.0,
            |x| x + 5.0,
            Cause::WrongJacobian,
            "contradicts",
        ),
    ];
    for (f, slope, cause, words) in cases {
        assert_ends(
            &mut beside_a_healthy_row(f, slope),
            Outcome::Stalled,
            cause,
            words,
        );
    }
}

#[test]
fn a_slope_that_rounding_hides_is_no_contradiction() {
    for has_jacobian in [false, true] {
        let mut solver = match has_jacobian {
            true => scalar(-INF, |x| x * x + 1.0, |x| 2.0 * x),
            false => on_box(&[-INF], |x| vec![x[0] * x[0] + 1.0]),
        };
        for start in [1.0, 0.3, -7.0] {
            assert_eq!(solve_from(&mut solver, &[start]).0, Outcome::Stalled);
            assert_eq!(solver.cause().unwrap().0, Cause::LocalMinimum);
        }
    }
}

#[test]
fn a_tolerance_below_rounding_is_put_down_to_rounding() {
    for method in [Method::Auto, Method::Newton, Method::GoldenRatio] {
        let mut solver = beside_a_healthy_row(|x| x * x - 2.0, |x| 2.0 * x);
        let options = solver.options_mut();
        (options.absolute_tolerance, options.method) = (1e-30, method);
        assert_ends(
            &mut solver,
            Outcome::Stalled,
            Cause::Rounding,
            "Loosen the tolerance",
        );
    }
}

#[test]
fn limits_and_stops_say_where_the_solve_stood() {
    let mut solver = beside_a_healthy_row(|x| x * x - 2.0, |x| 2.0 * x);
    assert!(solver.cause().is_err());
    solver.options_mut().max_iterations = 1;
    assert_ends(
        &mut solver,
        Outcome::IterationLimit,
        Cause::Unfinished,
        "iteration limit",
    );
    solver.options_mut().time_limit = 0.0;
    solver.options_mut().max_iterations = 100;
    assert_ends(
        &mut solver,
        Outcome::TimeLimit,
        Cause::Unfinished,
        "time limit",
    );
    solver.options_mut().time_limit = INF;
    solver.set_monitor(|_| Err(Refusal::Stop));
    assert_ends(&mut solver, Outcome::Stopped, Cause::Unfinished, "stopped");
    solver.clear_monitor();
    assert_eq!(solve_from(&mut solver, &[1.0; 2]).0, Outcome::Converged);
    assert_eq!(
        (solver.message(), solver.cause()),
        ("", Ok((Cause::None, None)))
    );
}
