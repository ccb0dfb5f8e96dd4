//! A map beside the other things that a host may use: each form of ∇f, results and derivatives.

use scdvi::terms::Term;
use scdvi::{Cause, Error, Fallback, Method, Outcome, Products, Smoothness, Solver};

use super::terms::{N, OUTPUTS, SHAPES, Shape, add_bound, custom, imbalance};
use super::{Affine, Draws, distance, friction_residual, norm, solve};

const MU: f64 = 0.4;

fn problem(shape: Shape, seed: u64) -> (Affine, Affine) {
    let mut draws = Draws(seed);
    (Affine::chain(N, &mut draws), shape.map(N, &mut draws))
}

fn add_friction(solver: &mut Solver) {
    add_bound(solver);
    solver.add(N, Term::coulomb(3, &[MU; 2]).unwrap()).unwrap();
}

/// The chain with springs that stiffen.
fn cubic(f: &Affine, x: &[f64]) -> Vec<f64> {
    (f.at(x).iter().zip(x).map(|(f, x)| f + x.powi(3))).collect()
}

fn set_cubic<'a>(solver: &mut Solver<'a>, f: &'a Affine, form: &str) {
    solver.set_function(|x, out| {
        out.copy_from_slice(&cubic(f, x));
        Ok(())
    });
    let slopes = |x: &[f64], put: &mut dyn FnMut(usize, usize, usize, f64)| {
        for (k, (i, j, value)) in f.entries().enumerate() {
            put(k, i, j, value + f64::from(i == j) * 3.0 * x[i] * x[i]);
        }
    };
    match form {
        "dense" => solver.set_jacobian_dense(move |x, out| {
            out.fill(0.0);
            slopes(x, &mut |_, i, j, value| out[i + N * j] = value);
            Ok(())
        }),
        "sparse" => solver.set_jacobian_sparse(move |x, out| {
            slopes(x, &mut |k, _, _, value| out[k] = value);
            Ok(())
        }),
        "products" => solver.set_jacobian_product(Products::new(move |x, v, out| {
            out.fill(0.0);
            slopes(x, &mut |_, i, j, value| out[i] += value * v[j]);
            Ok(())
        })),
        "dense differences" => solver.set_jacobian_dense_differences(),
        "sparse differences" => solver.set_jacobian_sparse_differences(),
        _ => solver.set_jacobian_product(Products::differences()),
    }
}

#[test]
fn a_nonlinear_f_takes_a_map_with_each_form_of_its_jacobian() {
    let forms = ["dense", "sparse", "products"];
    let by_differences = forms.map(|form| format!("{form} differences"));
    for form in forms
        .into_iter()
        .chain(by_differences.iter().map(|it| &it[..]))
    {
        for (seed, shape) in (0..16).zip(SHAPES.into_iter().cycle()) {
            println!("{form}, {shape:?}, seed {seed}");
            let (f, map) = problem(shape, seed);
            let mut solver = f.solver(&map);
            set_cubic(&mut solver, &f, form);
            add_friction(&mut solver);
            let (x, multipliers) = solve(&mut solver);
            assert!(imbalance(cubic(&f, &x), &map, &x, &multipliers) < 1e-6);
            assert!(friction_residual(MU, &map.at(&x), &multipliers) < 1e-6);
        }
    }
}

#[test]
fn results_of_n_entries_count_the_forces_of_the_outputs() {
    for (seed, shape) in (0..16).zip(SHAPES.into_iter().cycle()) {
        let (mut f, map) = problem(shape, seed);
        f.offset[4] = 30.0;
        let mut solver = f.solver(&map);
        add_friction(&mut solver);
        let (x, multipliers) = solve(&mut solver);
        let (mut out, rows) = ([f64::NAN; N], map.balance(f.at(&x), &multipliers));
        solver.subgradient(&mut out).unwrap();
        assert!(out[4] < -1.0 && distance(&out.map(|entry| -entry), &rows) < 1e-6);
        solver.active_set(&mut out).unwrap();
        assert!((0..N).all(|i| out[i] == f64::from(i != 4)), "{out:?}");

        // Away from a solution, too.
        solver.options_mut().max_iterations = 0;
        let (mut x, mut multipliers) = ([1.0; N], [0.0; OUTPUTS]);
        assert_eq!(solver.solve(&mut x), Ok(Outcome::IterationLimit));
        solver.multipliers(&mut multipliers).unwrap();
        solver.residual(&mut out).unwrap();
        let mut rows = map.balance(f.at(&x), &multipliers);
        rows[4] = rows[4].min(x[4] - 0.5);
        assert!(
            norm(&rows) > 1.0 && distance(&out, &rows) < 1e-9,
            "{shape:?}"
        );
    }
}

#[test]
fn sensitivities_agree_with_differences_and_with_their_adjoint() {
    for (seed, shape) in (0..40).zip(SHAPES.into_iter().cycle()) {
        println!("{shape:?}, seed {seed}");
        let (f, map) = problem(shape, seed);
        let mut solver = f.solver(&map);
        add_friction(&mut solver);
        solver.options_mut().relative_tolerance = 1e-12;
        let (x, _) = solve(&mut solver);
        let [df, weights] = [1, 2].map(|draw| Draws(draw).vector(N));
        let [mut dx, mut gradient] = [[0.0; N]; 2];
        let smoothness = solver.sensitivity(1, &df, &mut dx).unwrap();
        assert!(smoothness == Smoothness::Smooth || shape == Shape::Repeats);
        let _ = (solver.sensitivity_adjoint(1, &weights, &mut gradient)).unwrap();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        assert!((dot(&weights, &dx) - dot(&gradient, &df)).abs() < 1e-7);

        let moved: Vec<_> = (0..N).map(|i| f.offset[i] + 1e-6 * df[i]).collect();
        solver.set_affine_offset(&moved).unwrap();
        let (beside, _) = solve(&mut solver);
        let difference: Vec<_> = (0..N).map(|i| (beside[i] - x[i]) / 1e-6).collect();
        assert!(distance(&difference, &dx) < 1e-3, "{difference:?} {dx:?}");
    }
}

#[test]
fn the_checker_finds_a_wrong_custom_term_on_outputs() {
    let (f, mut map) = problem(Shape::Mixes, 0);
    map.offset.fill(50.0);
    for (slope, is_right) in [(1.0, true), (0.5, false)] {
        let mut solver = f.solver(&map);
        solver.add(N, custom(slope)).unwrap();
        let check = solver.check_derivatives(&[0.0; N]).unwrap();
        assert_eq!(check.error < 1e-4, is_right, "{check:?}");
        assert!(is_right || (N..N + OUTPUTS).contains(&check.row));
    }
}

#[test]
fn what_cannot_go_with_a_map_is_an_error_that_loses_nothing() {
    let (f, map) = problem(Shape::Mixes, 0);
    let mut solver = f.solver(&map);
    add_friction(&mut solver);
    let expected = solve(&mut solver);
    let is_refused = |error: Error, word| matches!(error, Error::State(it) if it.contains(word));
    let error = solver.certificate(&mut [0.0; N]).unwrap_err();
    assert!(is_refused(error, "map"));
    let options = solver.options_mut();
    (options.method, options.fallback) = (Method::Hybrid, Fallback::Host);
    let mut x = [1.0; N];
    let error = solver.solve(&mut x).unwrap_err();
    assert!(is_refused(error, "does not know the multipliers") && x == [1.0; N]);
    *solver.options_mut() = Default::default();
    assert_eq!(solve(&mut solver), expected);
}

#[test]
fn rows_that_conflict_are_named_as_outputs() {
    let (f, map) = problem(Shape::Repeats, 0);
    let mut solver = f.solver(&map);
    let (mut lower, mut upper) = ([f64::NEG_INFINITY; OUTPUTS], [f64::INFINITY; OUTPUTS]);
    (lower[1], upper[4]) = (1.0, 0.0);
    (solver.add(N, Term::bounds(&lower, &upper).unwrap())).unwrap();
    assert_eq!(solver.solve(&mut [0.0; N]), Ok(Outcome::Stalled));
    assert_eq!(solver.cause().unwrap().0, Cause::NoSolution);
    let message = solver.message();
    assert!(message.contains("output [1]") && message.contains("output [4]"));
}
