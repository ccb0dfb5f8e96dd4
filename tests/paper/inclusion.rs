//! Algorithm 1.

use std::cell::RefCell;

use scdvi::InclusionForm::{self, Adjoint, Primal};
use scdvi::terms::Term;
use scdvi::{Error, Method, Outcome, Pattern, Refusal, Reply, Solver};

use crate::{assert_finds, distance};

/// F(x) is g(x) plus the normal cone of the set |x₁| ≥ 1, which is not convex. Its zero near the
/// start is (1, 1), where g = (0, 2).
fn g(x: &[f64]) -> [f64; 2] {
    [x[0].powi(3) + x[0] - 2.0 * x[1], x[0] + x[1]]
}

fn approximate(x: &[f64], x_hat: &mut [f64], y_hat: &mut [f64]) -> Reply {
    // The iterates stay on the side x₁ ≥ 1.
    let z = x[1] - g(x)[1];
    let held = z.max(1.0);
    x_hat.copy_from_slice(&[x[0], held]);
    y_hat.copy_from_slice(&g(x_hat));
    y_hat[1] += z - held;
    Ok(())
}

/// Column-major (A, B) where x₁ is held: dx₁ = 0, dy₀ = ∇g₀ dx, and dy₁ is free.
fn held_pair(form: InclusionForm, x: &[f64]) -> [[f64; 4]; 2] {
    let slope = 3.0 * x[0] * x[0] + 1.0;
    match form {
        Adjoint => [[slope, 0.0, -2.0, 1.0], [1.0, 0.0, 0.0, 0.0]],
        Primal => [[1.0, 0.0, 0.0, 0.0], [slope, 1.0, 0.0, 1.0]],
    }
}

fn dense<'a>(form: InclusionForm) -> Solver<'a> {
    let mut solver = Solver::new(2).unwrap();
    solver.set_inclusion_dense(form, approximate, move |x, _, a, b| {
        assert_eq!([&*a, &*b], [[0.0; 4]; 2]);
        let pair = held_pair(form, x);
        a.copy_from_slice(&pair[0]);
        b.copy_from_slice(&pair[1]);
        Ok(())
    });
    solver
}

/// The entries come in reverse order, and the first in two halves.
fn sparse<'a>(form: InclusionForm) -> Solver<'a> {
    let mut solver = Solver::new(2).unwrap();
    solver
        .set_pattern(Pattern::triplets(&[1, 0, 1, 0, 0], &[1, 1, 0, 0, 0]))
        .unwrap();
    solver.set_inclusion_sparse(form, approximate, move |x, _, a, b| {
        for (out, m) in [a, b].into_iter().zip(held_pair(form, x)) {
            out.copy_from_slice(&[m[3], m[2], m[1], m[0] / 2.0, m[0] / 2.0]);
        }
        Ok(())
    });
    solver
}

/// The equation f(x) = 0 in one unknown, where `f` gives the value and the slope.
fn equation<'a>(f: impl Fn(f64) -> [f64; 2] + Copy + 'a) -> Solver<'a> {
    let mut solver = Solver::new(1).unwrap();
    solver.set_inclusion_dense(
        Adjoint,
        move |x, x_hat, y_hat| {
            (x_hat[0], y_hat[0]) = (x[0], f(x[0])[0]);
            Ok(())
        },
        move |x, _, a, b| {
            (a[0], b[0]) = (f(x[0])[1], 1.0);
            Ok(())
        },
    );
    solver
}

const START: [f64; 2] = [3.0, 2.0];

#[test]
fn all_forms_take_the_same_superlinear_steps() {
    let histories = [
        (dense as fn(_) -> _, Adjoint),
        (dense, Primal),
        (sparse, Adjoint),
        (sparse, Primal),
    ]
    .map(|(make, form)| {
        let residuals = std::rc::Rc::new(RefCell::new(Vec::new()));
        let (mut solver, seen): (Solver, _) = (make(form), residuals.clone());
        solver.set_monitor(move |progress| {
            seen.borrow_mut().push(progress.residual);
            Ok(())
        });
        assert_finds(&mut solver, &START, &[1.0, 1.0]);
        residuals.take()
    });
    let [.., before, last] = histories[0][..] else {
        panic!("too few steps")
    };
    assert!(last < before.powf(1.5), "{histories:?}");
    for history in &histories {
        assert!(distance(history, &histories[0]) < 1e-12, "{histories:?}");
    }
}

#[test]
fn the_answer_comes_with_its_value_of_f() {
    let (mut solver, mut x, mut y) = (dense(Adjoint), START, [0.0; 2]);
    solver.options_mut().max_iterations = 2;
    assert_eq!(solver.solve(&mut x), Ok(Outcome::IterationLimit));
    solver.residual(&mut y).unwrap();
    assert_eq!((x[1], y[0]), (1.0, g(&x)[0]));
    let statistics = solver.statistics();
    assert!((statistics.residual - y[0].hypot(y[1])).abs() < 1e-14);
    assert_eq!(
        (statistics.iterations, statistics.function_evaluations),
        (2, 3)
    );
}

#[test]
fn each_tolerance_and_the_time_limit_apply() {
    let iterations = |name, value| {
        let mut solver = dense(Primal);
        solver.options_mut().set(name, value).unwrap();
        assert_eq!(solver.solve(&mut START.clone()), Ok(Outcome::Converged));
        solver.statistics().iterations
    };
    for name in [
        "absolute_tolerance",
        "reduction_tolerance",
        "relative_tolerance",
    ] {
        assert!(
            iterations(name, "0.1") < iterations(name, "1e-12"),
            "{name}"
        );
    }
    let mut solver = dense(Primal);
    solver.options_mut().time_limit = 0.0;
    assert_eq!(solver.solve(&mut START.clone()), Ok(Outcome::TimeLimit));
}

#[test]
fn the_units_of_f_do_not_change_the_answer() {
    for unit in [1e-12, 1.0, 1e12] {
        let mut solver = equation(|x| [unit * (x * x - 2.0), unit * 2.0 * x]);
        assert_finds(&mut solver, &[5.0], &[2.0_f64.sqrt()]);
    }
}

#[test]
fn the_line_search_rescues_what_full_steps_lose() {
    let mut solver = equation(|x| [x.atan(), (1.0 + x * x).recip()]);
    assert_finds(&mut solver, &[10.0], &[0.0]);
    solver.options_mut().method = Method::Newton;
    assert_eq!(solver.solve(&mut [10.0]), Ok(Outcome::Stalled));
}

#[test]
fn undefined_points_and_singular_matrices_are_overcome() {
    let mut solver = equation(|x| [x.ln(), x.recip()]);
    solver.options_mut().method = Method::Newton;
    for start in [30.0, 1e-20] {
        assert_finds(&mut solver, &[start], &[1.0]);
    }
    assert!(matches!(
        solver.solve(&mut [-1.0]),
        Err(Error::Evaluation(_))
    ));

    let mut solver = equation(|x| [x.powi(3) - 1.0, 3.0 * x * x]);
    assert_finds(&mut solver, &[0.0], &[1.0]);
    assert!(solver.statistics().regularizations > 0);
}

#[test]
fn what_has_no_solution_stalls() {
    let equations: [fn(f64) -> [f64; 2]; 4] = [
        |x| [x * x + 1.0, 2.0 * x],
        |x| [2.0 + x.sin(), x.cos()],
        |x| [(-x).exp(), -(-x).exp()].map(|entry| entry + 1e-300),
        // A wrong slope makes the step tiny.
        |_| [1.0, 1e30],
    ];
    for f in equations {
        assert_eq!(equation(f).solve(&mut [1.5]), Ok(Outcome::Stalled));
    }
}

#[test]
fn a_slope_that_is_far_too_large_fakes_nothing_in_small_units() {
    for slope in [1.0, 1e20] {
        let (mut solver, mut x) = (equation(|x| [1e-10 * (x - 2.0), slope]), [1.0]);
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Stalled), "{x:?}");
    }
    // With the right slope, a start at the solution is recognized.
    let mut solver = equation(|x| [1e-10 * (x * x - 2.0), 2e-10 * x]);
    assert_finds(&mut solver, &[2.0_f64.sqrt()], &[2.0_f64.sqrt()]);
    assert_eq!(solver.statistics().iterations, 0);
}

#[test]
fn a_fading_f_does_not_converge_where_its_slope_underflows() {
    let mut x = [5.0];
    let outcome = equation(|x| [1.0 / x, -1.0 / x / x]).solve(&mut x);
    assert_eq!(outcome, Ok(Outcome::Stalled), "{x:?}");
}

#[test]
fn faulty_callbacks_are_named() {
    let mut solver = Solver::new(2).unwrap();
    solver.set_inclusion_dense(Adjoint, |_, _, _| Ok(()), |_, _, _, _| Ok(()));
    let error = solver.solve(&mut START.clone()).unwrap_err().to_string();
    assert!(
        error.contains("the approximation step reported success"),
        "{error}"
    );
    solver.set_inclusion_dense(Adjoint, approximate, |_, _, _, _| Err(Refusal::Stop));
    assert_eq!(solver.solve(&mut START.clone()), Ok(Outcome::Stopped));
    solver.set_inclusion_dense(Adjoint, approximate, |_, _, _, _| Err(Refusal::Undefined));
    assert_eq!(solver.solve(&mut START.clone()), Ok(Outcome::Stalled));
}

#[test]
fn what_does_not_go_with_an_inclusion_is_refused() {
    let refuses = |solver: &mut Solver, word: &str| {
        let mut x = START;
        let error = solver.solve(&mut x).unwrap_err();
        assert!(
            matches!(&error, Error::State(text) if text.contains(word)),
            "{error}"
        );
        assert_eq!(x, START);
    };
    let mut solver = dense(Adjoint);
    solver
        .add(0, Term::bounds(&[0.0], &[1.0]).unwrap())
        .unwrap();
    refuses(&mut solver, "no terms");
    solver.clear_terms();
    solver.options_mut().method = Method::GoldenRatio;
    refuses(&mut solver, "method");
    solver.options_mut().method = Method::Auto;
    solver.set_reduction(|_, _| Ok(()));
    refuses(&mut solver, "processes");
    solver.clear_reduction();
    assert_finds(&mut solver, &START, &[1.0, 1.0]);
    solver.set_inclusion_sparse(Adjoint, approximate, |_, _, _, _| Ok(()));
    refuses(&mut solver, "pattern");
}

#[test]
fn a_new_f_replaces_the_inclusion() {
    let mut solver = sparse(Primal);
    assert_finds(&mut solver, &START, &[1.0, 1.0]);
    solver
        .set_affine_dense(&[2.0, 0.0, 0.0, 1.0], &[-8.0, 3.0])
        .unwrap();
    assert_finds(&mut solver, &START, &[4.0, -3.0]);
}
