//! Equations are solved alike in any order and with either sign, and the host sees only its own.

mod model;

use std::cell::RefCell;

use model::{Form, Model, Spelling};
use scdvi::terms::Term;
use scdvi::{Method, Outcome, Products, Smoothness, Solver};

use super::{INF, distance, draw, solve_from};

const FORMS: [Form; 7] = [
    Form::Dense,
    Form::Sparse,
    Form::LowRank,
    Form::DenseDifferences,
    Form::SparseDifferences,
    Form::AffineDense,
    Form::AffineSparse,
];

/// A small model with all that `form` can state, and a bound on every third unknown.
fn mixed(form: Form) -> Model {
    let mut model = Model::diffusion(5, 0.4);
    (model.lower.iter_mut().step_by(3)).for_each(|lower| *lower = 0.0);
    model.cubic = f64::from(!matches!(form, Form::AffineDense | Form::AffineSparse));
    model.mean = f64::from(form == Form::LowRank);
    model
}

/// Solves from zero, and judges the answer by the model's own residual.
fn solve(model: &Model, solver: &mut Solver) -> Vec<f64> {
    let zeros = vec![0.0; model.size()];
    let (outcome, x) = solve_from(solver, &zeros);
    assert_eq!(outcome, Outcome::Converged);
    assert!(distance(&model.residual(&x), &zeros) < 1e-6);
    x
}

fn iterates(model: &Model, spelling: &Spelling, form: Form) -> Vec<Vec<f64>> {
    let seen = RefCell::new(Vec::new());
    let mut solver = model.solver(spelling, form);
    solver.set_monitor(|progress| {
        seen.borrow_mut().push(progress.x.to_vec());
        Ok(())
    });
    solve(model, &mut solver);
    seen.take()
}

#[test]
fn every_form_of_the_jacobian_gives_the_same_iterates_to_the_bit() {
    for form in FORMS {
        let model = mixed(form);
        let plain = iterates(&model, &Spelling::plain(&model), form);
        for seed in 0..3 {
            assert!(
                iterates(&model, &Spelling::random(&model, seed), form) == plain,
                "{form:?}"
            );
        }
    }
}

#[test]
fn a_transport_model_is_solved_alike_with_either_sign_of_its_prices() {
    let flows = [15.0, 25.0, 0.0, 20.0, 0.0, 30.0];
    for form in [Form::Sparse, Form::AffineDense] {
        let [upward, downward] = [1.0, -1.0].map(Model::transport);
        let expected = iterates(&upward, &Spelling::plain(&upward), form);
        assert!(distance(&expected[expected.len() - 1], &flows) < 1e-6);
        for spelling in [Spelling::plain(&downward), Spelling::random(&downward, 1)] {
            let found = iterates(&downward, &spelling, form);
            assert_eq!(found.len(), expected.len());
            assert!(distance(&found[found.len() - 1], &flows) < 1e-6);
        }
    }
}

#[test]
fn results_are_in_the_hosts_order_and_signs() {
    let model = mixed(Form::Sparse);
    let (n, spelling) = (model.size(), Spelling::random(&model, 4));
    let mut solver = model.solver(&spelling, Form::Sparse);
    // Far from the solution, no row is zero.
    solver.options_mut().max_iterations = 1;
    let (outcome, x) = solve_from(&mut solver, &vec![2.0; n]);
    assert_eq!(outcome, Outcome::IterationLimit);
    let mut out = vec![0.0; n];
    solver.residual(&mut out).unwrap();
    assert!(distance(&out, &spelling.apply(&model.residual(&x))) < 1e-12);
    assert!(solver.check_derivatives(&x).unwrap().passed());
    solver.subgradient(&mut out).unwrap();
    let f = spelling.apply(&model.function(&x));
    assert!(out.iter().zip(f).all(|(out, f)| *out == -f));
}

#[test]
fn sensitivities_are_in_the_hosts_order_and_signs() {
    for form in FORMS {
        let model = mixed(form);
        let (n, spelling) = (model.size(), Spelling::random(&model, 5));
        let mut rng = fastrand::Rng::with_seed(6);
        let (df, gradient_x) = (draw(&mut rng, n), draw(&mut rng, n));
        let mut solver = model.solver(&spelling, form);
        let x = solve(&model, &mut solver);
        let [mut dx, mut gradient_f, mut before, mut after, mut active] =
            [(); 5].map(|()| vec![0.0; n]);
        solver.subgradient(&mut before).unwrap();
        let host_df = spelling.apply(&df);
        assert_eq!(
            solver.sensitivity(1, &host_df, &mut dx),
            Ok(Smoothness::Smooth)
        );
        assert_eq!(
            solver.sensitivity_adjoint(1, &gradient_x, &mut gradient_f),
            Ok(Smoothness::Smooth)
        );
        solver.subgradient(&mut after).unwrap();
        assert_eq!(before, after);

        // Along dx the moved problem stays solved, to first order.
        let (step, mut moved) = (1e-4, model.clone());
        (moved.offset.iter_mut().zip(&df)).for_each(|(offset, df)| *offset += step * df);
        let predicted: Vec<_> = x.iter().zip(&dx).map(|(x, dx)| x + step * dx).collect();
        assert!(
            distance(&moved.residual(&predicted), &model.residual(&x)) < 1e-2 * step,
            "{form:?}"
        );
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        assert!(
            (dot(&gradient_f, &host_df) - dot(&gradient_x, &dx)).abs() < 1e-6,
            "{form:?}"
        );
        solver.active_set(&mut active).unwrap();
        assert!((0..n).all(|i| active[i] == f64::from(x[i] > model.lower[i])));
    }
}

#[test]
fn a_solve_again_keeps_its_analysis_and_gives_the_bits_of_a_new_handle() {
    let model = Model {
        cubic: 1.0,
        ..Model::diffusion(20, 0.4)
    };
    let (n, spelling) = (model.size(), Spelling::random(&model, 7));
    let fresh = || model.solver(&spelling, Form::Sparse);
    let mut solver = fresh();
    let first = solve(&model, &mut solver);
    assert!(solver.statistics().analyses > 0);
    assert_eq!(solve(&model, &mut solver), first);
    assert_eq!(solver.statistics().analyses, 0);

    // Another method has the host's pattern, and a bound ties a row to its place.
    let changes: [fn(&mut Solver, usize); 2] = [
        |solver, _| solver.options_mut().method = Method::Newton,
        |solver, n| {
            let lower = [vec![-1e3; 9], vec![-INF; n - 9]].concat();
            solver
                .add(0, Term::bounds(&lower, &vec![INF; n]).unwrap())
                .unwrap();
            solver.options_mut().method = Method::Auto;
        },
    ];
    for change in changes {
        let mut other = fresh();
        change(&mut solver, n);
        change(&mut other, n);
        assert_eq!(solve(&model, &mut solver), solve(&model, &mut other));
    }
}

#[test]
fn a_jacobian_without_entries_is_left_in_the_hosts_order() {
    let model = mixed(Form::Sparse);
    let spelling = Spelling::random(&model, 8);
    let mut solver = model.solver(&spelling, Form::Sparse);
    solve(&model, &mut solver);
    solver.set_jacobian_product(Products::differences());
    solve(&model, &mut solver);
}

#[test]
fn a_large_shuffled_system_costs_what_the_ordered_one_does() {
    let model = Model::diffusion(150, 0.0);
    let [ordered, shuffled] =
        [Spelling::plain(&model), Spelling::random(&model, 9)].map(|spelling| {
            let mut solver = model.solver(&spelling, Form::Sparse);
            solve(&model, &mut solver);
            let counts = solver.statistics();
            [
                counts.linear_iterations,
                counts.analyses,
                counts.factorizations,
                counts.function_evaluations,
            ]
        });
    // Multigrid serves only a matrix with its diagonal in place.
    assert!(ordered[0] > 0);
    assert_eq!(shuffled, ordered);
}
