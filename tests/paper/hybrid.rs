//! Algorithm 3, from starts at which Newton steps are of no use.

use std::cell::RefCell;

use scdvi::{Error, Fallback, Method, Outcome, Refusal, Solver};

use crate::{INF, above, assert_finds};

/// Monotone, and all but flat at the start, so that a Newton step overshoots by far.
fn saturating(x: &[f64], f: &mut [f64]) {
    f[0] = (x[0] - 1.0).atan();
    f[1] = (x[1] + 2.0).tanh();
}

const START: [f64; 2] = [60.0, -9.0];
const SOLUTION: [f64; 2] = [1.0, -2.0];

fn hybrid<'a>(fallback: Fallback) -> Solver<'a> {
    let mut solver = above(&[-INF; 2], Method::Hybrid, saturating);
    solver.options_mut().fallback = fallback;
    solver
}

#[test]
fn each_fallback_rescues_a_start_where_newton_fails() {
    let mut newton = above(&[-INF; 2], Method::Newton, saturating);
    assert_eq!(newton.solve(&mut START.clone()), Ok(Outcome::Stalled));

    for fallback in [
        Fallback::ForwardBackward,
        Fallback::DouglasRachford,
        Fallback::ProjectionProximal,
        Fallback::Host,
    ] {
        let steps = RefCell::new(Vec::new());
        let mut solver = hybrid(fallback);
        solver.set_fallback(|x, next| {
            saturating(x, next);
            for (next, x) in next.iter_mut().zip(x) {
                *next = x - *next;
            }
            Ok(())
        });
        solver.set_monitor(|progress| {
            steps.borrow_mut().push((progress.stage, progress.step));
            Ok(())
        });
        assert_finds(&mut solver, &START, &SOLUTION);
        let steps = steps.take();
        assert_eq!(steps[1].0, c"fallback", "{fallback:?}");
        // Theorem 6.1 (iii).
        assert!(
            steps.ends_with(&[(c"newton", 1.0); 2]),
            "{fallback:?}: {steps:?}"
        );
    }
}

#[test]
fn a_missing_host_step_is_an_error_before_it_is_needed() {
    let mut solver = hybrid(Fallback::Host);
    solver.set_fallback(|_, _| Ok(()));
    solver.clear_fallback();
    let error = solver.solve(&mut SOLUTION.clone()).unwrap_err();
    assert!(
        matches!(&error, Error::State(text) if text.contains("no fallback step")),
        "{error}"
    );
}

#[test]
fn a_faulty_host_step_ends_the_solve_honestly() {
    let mut solver = hybrid(Fallback::Host);
    let mut x = START;
    solver.set_fallback(|_, _| Ok(()));
    let error = solver.solve(&mut x).unwrap_err().to_string();
    assert!(
        error.contains("the fallback step reported success but did not write"),
        "{error}"
    );

    for (refusal, outcome) in [
        (Refusal::Stop, Outcome::Stopped),
        (Refusal::Undefined, Outcome::Stalled),
    ] {
        solver.set_fallback(move |_, _| Err(refusal));
        assert_eq!(solver.solve(&mut x), Ok(outcome));
    }
    solver.set_fallback(|x, next| {
        next.copy_from_slice(x);
        Ok(())
    });
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Stalled));
    assert_eq!(x, START);
}
