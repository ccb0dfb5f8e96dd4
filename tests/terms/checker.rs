//! The derivative checker names a planted error, in every form, and raises no false alarm.

use scdvi::terms::{ActiveSet, Term};
use scdvi::{Checked, DerivativeCheck, Pattern, Products, Refusal, Solver};

use crate::market::Market;
use crate::{assert_says, custom};

/// fᵢ = xᵢ³ + 2xᵢ₋₁.
fn chain(n: usize) -> Solver<'static> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_function(move |x, f| {
        (0..n).for_each(|i| f[i] = x[i].powi(3) + if i > 0 { 2.0 * x[i - 1] } else { 0.0 });
        Ok(())
    });
    solver
}

/// The (row, column, value) of the chain's Jacobian, with one percent too much in (`row`, `row` − 1).
fn entries(x: &[f64], row: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let diagonal = x.iter().enumerate().map(|(i, x)| (i, i, 3.0 * x * x));
    diagonal.chain((1..x.len()).map(move |i| (i, i - 1, if i == row { 2.02 } else { 2.0 })))
}

fn set_pattern(solver: &mut Solver, keep: impl Fn(usize, usize) -> bool) {
    let origin = vec![0.0; solver.size()];
    let places = entries(&origin, 0).map(|(i, j, _)| (i, j));
    let (rows, columns): (Vec<_>, Vec<_>) = places.filter(|&(i, j)| keep(i, j)).unzip();
    solver
        .set_pattern(Pattern::triplets(&rows, &columns))
        .unwrap();
}

fn product(row: usize, transposes: bool) -> impl Fn(&[f64], &[f64], &mut [f64]) -> scdvi::Reply {
    move |x, v, out| {
        for (i, j, value) in entries(x, row) {
            let (to, from) = if transposes { (j, i) } else { (i, j) };
            out[to] += value * v[from];
        }
        Ok(())
    }
}

#[track_caller]
fn assert_names(solver: &mut Solver, matrix: Checked, row: usize, given: f64) -> DerivativeCheck {
    let x: Vec<f64> = (0..solver.size()).map(|i| (i % 5) as f64 - 2.0).collect();
    let check = solver.check_derivatives(&x).unwrap();
    assert!(!check.passed(), "{check}");
    assert_eq!(
        (check.matrix, check.row, check.column),
        (matrix, row, row - 1),
        "{check}"
    );
    assert!(
        (check.given - given).abs() < 1e-6 && (check.expected - 2.0).abs() < 1e-6,
        "{check}"
    );
    check
}

#[test]
fn a_wrong_entry_is_named_in_every_form() {
    let mut solver = chain(6);
    solver.set_jacobian_dense(|x, out| {
        entries(x, 4).for_each(|(i, j, value)| out[i + 6 * j] = value);
        Ok(())
    });
    let check = assert_names(&mut solver, Checked::Jacobian, 4, 2.02);
    assert!(
        check
            .to_string()
            .contains("2.020000e0 in row [4], column [3]"),
        "{check}"
    );

    set_pattern(&mut solver, |_, _| true);
    solver.set_jacobian_low_rank(1, |x, values, u, v| {
        values
            .iter_mut()
            .zip(entries(x, 0))
            .for_each(|(value, entry)| *value = entry.2);
        (u[2], v[1]) = (0.5, 1.0);
        Ok(())
    });
    assert_names(&mut solver, Checked::Jacobian, 2, 2.5);

    solver.set_jacobian_product(Products::new(product(5, false)));
    assert_names(&mut solver, Checked::Jacobian, 5, 2.02);

    solver.set_jacobian_product(Products::new(product(0, false)).transpose(product(3, true)));
    assert_names(&mut solver, Checked::Transpose, 3, 2.02);
}

#[test]
fn an_entry_that_the_pattern_lacks_is_named() {
    let mut solver = chain(6);
    set_pattern(&mut solver, |i, j| (i, j) != (5, 4));
    solver.set_jacobian_sparse_differences();
    let check = solver.check_derivatives(&[1.0; 6]).unwrap();
    assert!(!check.passed() && check.row == 5, "{check}");
}

#[test]
fn one_wrong_entry_is_found_among_a_hundred_thousand_columns() {
    let mut solver = chain(100_000);
    set_pattern(&mut solver, |_, _| true);
    solver.set_jacobian_sparse(|x, values| {
        values
            .iter_mut()
            .zip(entries(x, 76_543))
            .for_each(|(value, entry)| *value = entry.2);
        Ok(())
    });
    assert_names(&mut solver, Checked::Jacobian, 76_543, 2.02);
}

#[test]
fn a_wrong_active_set_is_named() {
    let always_free = ActiveSet::diagonal(|_, _, out| {
        out.fill(1.0);
        Ok(())
    });
    let check = custom::solver(custom::positive_part, always_free)
        .check_derivatives(&[1.0, 1.0])
        .unwrap();
    assert!(!check.passed());
    assert_eq!(
        (check.matrix, check.row, check.column),
        (Checked::ActiveSet, 1, 1)
    );
    assert_eq!((check.given, check.expected), (1.0, 0.0));
}

/// f, its derivative and a point.
type Scalar = (fn(f64) -> f64, fn(f64) -> f64, f64);

#[test]
fn hard_functions_pass_and_their_doubled_slopes_do_not() {
    let cases: [Scalar; 7] = [
        (f64::ln, f64::recip, 1e-8),
        (f64::exp, f64::exp, 300.0),
        (|x| 1e6 + x, |_| 1.0, 0.0),
        (|x| 1e-12 * x.sin(), |x| 1e-12 * x.cos(), 1.0),
        (|x| (1e4 * x).sin(), |x| 1e4 * (1e4 * x).cos(), 1.0),
        (|x| x + x.powf(1.5), |x| 1.0 + 1.5 * x.sqrt(), 0.0),
        (|x| x * x, |x| 2.0 * x, 1e12),
    ];
    for (index, (f, slope, x)) in cases.into_iter().enumerate() {
        for factor in [1.0, 2.0] {
            let mut solver = Solver::new(1).unwrap();
            solver.set_function(|x, out| {
                out[0] = f(x[0]);
                Ok(())
            });
            solver.set_jacobian_dense(|x, out| {
                out[0] = factor * slope(x[0]);
                Ok(())
            });
            let check = solver.check_derivatives(&[x]).unwrap();
            assert_eq!(check.passed(), factor == 1.0, "case {index}: {check}");
        }
    }
}

#[test]
fn the_markets_pass() {
    for market in [Market::small(), Market::random(20, 5, 1)] {
        let check = market
            .solver()
            .unwrap()
            .check_derivatives(&market.start())
            .unwrap();
        assert!(check.passed(), "{check}");
    }
}

#[test]
fn the_check_stays_in_bounds_if_asked() {
    let mut solver = Solver::new(3).unwrap();
    solver.set_function(|x, f| {
        f.copy_from_slice(x);
        let is_inside = x[0] >= 0.0 && x[1] <= 1.0 && x[2] == 2.0;
        is_inside.then_some(()).ok_or(Refusal::Stop)
    });
    let bounds = Term::bounds(&[0.0, 0.0, 2.0], &[1.0, 1.0, 2.0]);
    solver.add(0, bounds.unwrap()).unwrap();
    assert_says(solver.check_derivatives(&[0.0, 1.0, 2.0]), "asked to stop");
    solver.options_mut().stay_in_bounds = true;
    assert!(
        solver
            .check_derivatives(&[-1.0, 1.0, 2.0])
            .unwrap()
            .passed()
    );
    assert_says(solver.check_derivatives(&[0.0, f64::NAN, 2.0]), "x[1]");
}
