//! Chemistry and kinetics, whose unknowns lie many orders apart. Each must come out right to its own
//! digits.

use fastrand::Rng;
use scdvi::terms::Term;
use scdvi::{Error, LinearMethod, Method, Outcome, Pattern, Products, Solver};

use super::*;

/// A solver for free unknowns, with the Jacobian given row by row.
fn smooth<'a, const N: usize>(
    f: impl Fn(&[f64]) -> [f64; N] + 'a,
    jacobian: impl Fn(&[f64]) -> [[f64; N]; N] + 'a,
) -> Solver<'a> {
    let mut solver = on_box(&[-INF; N], move |x| f(x).to_vec());
    solver.set_jacobian_dense(move |x, out| {
        let rows = jacobian(x);
        (0..N * N).for_each(|k| out[k] = rows[k % N][k / N]);
        Ok(())
    });
    solver
}

#[track_caller]
fn assert_solves(solver: &mut Solver, start: &[f64], solution: &[f64], digits: f64) {
    let (outcome, x) = solve_from(solver, start);
    assert_eq!(outcome, Outcome::Converged, "{x:?}: {}", solver.message());
    let mut pairs = x.iter().zip(solution);
    assert!(
        pairs.all(|(x, right)| (x - right).abs() <= digits * right.abs()),
        "{x:?}"
    );
}

/// The same with the Jacobian and without, and for each of these on x ≥ 0 too.
#[track_caller]
fn assert_solves_in_every_form(mut solver: Solver, start: &[f64], solution: &[f64], digits: f64) {
    for has_jacobian in [true, false] {
        if !has_jacobian {
            solver.set_jacobian_dense_differences();
        }
        for lower in [-INF, 0.0] {
            bound_below(&mut solver, start.len(), lower);
            assert_solves(&mut solver, start, solution, digits);
        }
    }
}

fn bound_below(solver: &mut Solver, n: usize, lower: f64) {
    let bounds = Term::bounds(&vec![lower; n], &vec![INF; n]).unwrap();
    solver.add(0, bounds).unwrap();
}

#[test]
fn a_steep_slope_on_a_vanishing_unknown_excuses_no_row() {
    let mut solver = Solver::new(3).unwrap();
    let matrix = [1e9, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1e9, 1.0];
    solver
        .set_affine_dense(&matrix, &[-1e9, -1.0, 0.0])
        .unwrap();
    assert_solves(&mut solver, &[1.0, 0.5, 0.0], &[1.0, 1.0, 0.0], 1e-12);
}

#[test]
fn unknowns_vanish_though_f_is_not_defined_on_zero() {
    // The gradient of r² + r³ as a modelling system forms it, with x / r in it.
    let f = |x: &[f64], load: f64| {
        let r = (x[0] * x[0] + x[1] * x[1]).sqrt();
        let slope = 2.0 * r + 3.0 * r * r + load;
        vec![slope * (x[0] / r), slope * (x[1] / r), x[2] - 1.0 + x[0]]
    };
    let (outcome, x) = solve_from(&mut on_box(&[-INF; 3], |x| f(x, 0.0)), &[0.3, -2.0, 5.0]);
    assert_eq!(outcome, Outcome::Converged);
    assert!(distance(&x, &[0.0, 0.0, 1.0]) < 1e-8 && f(&x, 0.0)[0].abs() < 1e-60);
    // With any load left, there is no solution.
    let (outcome, _) = solve_from(&mut on_box(&[-INF; 3], |x| f(x, 1e-6)), &[0.3, -2.0, 5.0]);
    assert_ne!(outcome, Outcome::Converged);
}

#[test]
fn a_large_row_excuses_no_other() {
    for (large, steep) in [(1e12, 1e18), (1.0, 1e20), (1e30, 1e60)] {
        let solver = smooth(
            |x| [large * (x[0] - 1.0), steep * x[1] * x[1] - 1.0],
            |x| [[large, 0.0], [0.0, 2.0 * steep * x[1]]],
        );
        assert_solves_in_every_form(solver, &[0.0, 1.0], &[1.0, steep.powf(-0.5)], 1e-7);
    }
}

#[test]
fn a_strong_base_in_water_has_a_ph_of_13() {
    for start in [[1e-7; 2], [1.0; 2]] {
        let solver = smooth(
            |x| [x[0] * x[1] - 1e-14, x[1] - x[0] - 0.1],
            |x| [[x[1], x[0]], [-1.0, 1.0]],
        );
        assert_solves_in_every_form(solver, &start, &[1e-13, 0.1], 1e-7);
    }
}

#[test]
fn the_curvature_of_a_long_step_is_not_taken_for_noise() {
    // On x ≥ 0 the first row goes from −1e-20 to 1e-20 while the second unknown doubles.
    let f = |x: &[f64]| [x[0] * x[1] - 1e-20, x[1] - x[0] - 0.1];
    let solver = smooth(f, |x| [[x[1], x[0]], [-1.0, 1.0]]);
    assert_solves_in_every_form(solver, &[1e-7; 2], &[1e-19, 0.1], 1e-7);
}

#[test]
fn an_implicit_step_of_stiff_kinetics_keeps_its_trace_species() {
    let h = 1e11;
    let f = |x: &[f64]| {
        let (a, b, c) = (0.04 * x[0], 1e4 * x[1] * x[2], 3e7 * x[1] * x[1]);
        [
            x[0] - 1.0 - h * (b - a),
            x[1] - h * (a - b - c),
            x[2] - h * c,
        ]
    };
    let jacobian = |x: &[f64]| {
        let (a, b, c) = (0.04 * h, [1e4 * h * x[2], 1e4 * h * x[1]], 6e7 * h * x[1]);
        [
            [1.0 + a, -b[0], -b[1]],
            [-a, 1.0 + b[0] + c, b[1]],
            [0.0, -c, 1.0],
        ]
    };
    let solution = [1.44307e-4, 5.77309e-10, 0.999856];
    let (mut solver, start) = (smooth(f, jacobian), [1.0, 0.0, 0.0]);
    assert_solves(&mut solver, &start, &solution, 1e-5);
    // The bounds rule out a second root, which steps from differences may reach.
    bound_below(&mut solver, 3, 0.0);
    assert_solves(&mut solver, &start, &solution, 1e-5);
    solver.set_jacobian_dense_differences();
    assert_solves(&mut solver, &start, &solution, 1e-5);
}

#[test]
fn a_near_miss_is_no_root_however_small() {
    for miss in [1e-20, 1e-40, 1e-100] {
        let mut solver = smooth(|x| [x[0] * x[0] + miss], |x| [[2.0 * x[0]]]);
        assert_eq!(
            solve_from(&mut solver, &[1.0]).0,
            Outcome::Stalled,
            "{miss}"
        );
    }
}

#[test]
fn singular_roots_end_exactly_on_zero() {
    let mut cubic = smooth(
        |x| [x[0].powi(3), x[1] - 2.0],
        |x| [[3.0 * x[0] * x[0], 0.0], [0.0, 1.0]],
    );
    assert_solves(&mut cubic, &[1.0, 0.0], &[0.0, 2.0], 0.0);
    assert!(cubic.statistics().iterations <= 25);
    let powell = |x: &[f64]| {
        let (a, b) = (x[1] - 2.0 * x[2], x[0] - x[3]);
        vec![x[0] + 10.0 * x[1], x[2] - x[3], a * a, b * b]
    };
    assert_solves(
        &mut on_box(&[-INF; 4], powell),
        &[-1.2, 1.0, 1.0, 1.0],
        &[0.0; 4],
        0.0,
    );
}

#[test]
fn noise_in_f_does_not_keep_a_root_at_zero_from_converging() {
    for (seed, level) in (0..60).zip([1e-16, 1e-13, 1e-10].into_iter().cycle()) {
        let noise = |x: f64| level * (Rng::with_seed(x.to_bits() ^ seed).f64() - 0.5);
        let mut solver = smooth(
            |x| [x[0].exp_m1() + noise(x[0]), x[1] + x[0] - 2.0 + noise(x[1])],
            |x| [[x[0].exp(), 0.0], [1.0, 1.0]],
        );
        let (outcome, x) = solve_from(&mut solver, &[1.0, 1.0]);
        assert_eq!(outcome, Outcome::Converged, "{seed}: {}", solver.message());
        assert!(distance(&x, &[0.0, 2.0]) < 1e-8, "{seed}: {x:?}");
    }
}

/// −x″ + reaction · x = 1 at the first cell, or at all of them, on a line of n cells.
fn line<'a>(n: usize, reaction: f64, is_loaded_everywhere: bool) -> Solver<'a> {
    let pairs = (0..n)
        .flat_map(|i| [(i, i), (i + 1, i)])
        .filter(|pair| pair.0 < n);
    let (rows, columns): (Vec<_>, Vec<_>) = pairs.unzip();
    let values: Vec<_> = (0..rows.len())
        .map(|k| [2.0 + reaction, -1.0][k % 2])
        .collect();
    let offset: Vec<_> = (0..n)
        .map(|i| -f64::from(i == 0 || is_loaded_everywhere))
        .collect();
    let mut solver = Solver::new(n).unwrap();
    solver
        .set_pattern(Pattern::triplets(&rows, &columns).triangle())
        .unwrap();
    solver.set_affine_sparse(&values, &offset).unwrap();
    solver
}

#[test]
fn a_very_fine_grid_converges_though_its_rows_cancel_to_rounding() {
    let n = 200_000;
    for method in [LinearMethod::Direct, LinearMethod::Iterative] {
        let mut solver = line(n, 0.0, true);
        solver.options_mut().linear_solver = method;
        let parabola: Vec<_> = (0..n).map(|i| ((i + 1) * (n - i)) as f64 / 2.0).collect();
        assert_solves(&mut solver, &vec![0.0; n], &parabola, 1e-6);
        assert!(solver.statistics().iterations <= 5, "{method:?}");
    }
}

#[test]
fn a_tail_that_decays_to_underflow_converges_with_any_solver() {
    let n = 2000;
    let solution: Vec<_> = (1..=n).map(|i| 0.5f64.powi(i as i32)).collect();
    let (direct, iterative) = (LinearMethod::Direct, LinearMethod::Iterative);
    for (method, linear, start) in [
        (Method::Auto, direct, 0.0),
        (Method::Auto, direct, 1.0),
        (Method::Auto, iterative, 0.0),
        (Method::Newton, iterative, 1.0),
        (Method::GoldenRatio, direct, 1.0),
    ] {
        let mut solver = line(n, 0.5, false);
        let options = solver.options_mut();
        (options.method, options.linear_solver) = (method, linear);
        let (outcome, x) = solve_from(&mut solver, &vec![start; n]);
        assert_eq!(outcome, Outcome::Converged, "{method:?} {linear:?} {start}");
        assert!(distance(&x, &solution) < 1e-8);
        let most = if method == Method::GoldenRatio {
            2000
        } else {
            25
        };
        assert!(
            solver.statistics().iterations <= most,
            "{method:?} {linear:?} {start}: {:?}",
            solver.statistics()
        );
    }
}

#[test]
fn typical_sizes_give_the_units_that_no_entries_and_no_start_can() {
    let sizes = [1e-12, 1.0, 1e9, 1e-5];
    let f = |x: &[f64]| {
        let natural = |i: usize| x[i % 4] / sizes[i % 4];
        let row =
            |i: usize| natural(i).exp() + natural(i) - 0.5 * natural(i + 1) - 1f64.exp() - 0.5;
        (0..4).map(|i| row(i) / sizes[3 - i]).collect()
    };
    let mut solver = on_box(&[0.0; 4], f);
    solver.set_jacobian_product(Products::differences());
    let rows = [3, 2, 1, 0].map(|i: usize| sizes[i].recip());
    solver.set_typical_sizes(Some(&sizes), Some(&rows)).unwrap();
    assert_solves(&mut solver, &[0.0; 4], &sizes, 1e-7);
    assert!(solver.statistics().iterations <= 8);
}

#[test]
fn a_bad_typical_size_is_named_and_changes_nothing() {
    let mut solver = on_box(&[0.0; 2], |x| vec![x[0] - 1.0, x[1] - 2.0]);
    for bad in [0.0, -1.0, f64::NAN, INF] {
        let error = solver.set_typical_sizes(Some(&[1.0; 2]), Some(&[1.0, bad]));
        assert!(matches!(error, Err(Error::Argument(text)) if text.starts_with("f[1] is")));
    }
    assert!(solver.set_typical_sizes(Some(&[1.0]), None).is_err());
    assert_solves(&mut solver, &[0.0; 2], &[1.0, 2.0], 1e-8);
}
