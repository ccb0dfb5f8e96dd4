//! Every form of the Jacobian, held against the derivative of one f.

use std::cell::Cell;

use super::*;
use crate::error::{Fault, Refusal};
use crate::{Options, Products, Solver};

const N: usize = 30;

/// Tridiagonal, and not symmetric.
fn f(x: &[f64], out: &mut [f64]) -> crate::Reply {
    for i in 0..N {
        let (left, right) = (x[i.saturating_sub(1)], x[(i + 1).min(N - 1)]);
        out[i] = x[i].powi(3) - left + 0.5 * right;
    }
    Ok(())
}

/// ∇f as unsorted triplets, with repeats at both ends of the diagonal.
fn triplets(x: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..N).rev().flat_map(|i| {
        let (left, right) = (i.saturating_sub(1), (i + 1).min(N - 1));
        [(i, right, 0.5), (i, i, 3.0 * x[i] * x[i]), (i, left, -1.0)]
    })
}

fn product(x: &[f64], v: &[f64], out: &mut [f64]) -> crate::Reply {
    triplets(x).for_each(|(row, column, value)| out[row] += value * v[column]);
    Ok(())
}

fn point() -> Vec<f64> {
    (0..N).map(|i| (i as f64).sin()).collect()
}

fn solver<'a>() -> Solver<'a> {
    let mut solver = Solver::new(N).unwrap();
    let (rows, columns): (Vec<_>, Vec<_>) = triplets(&point()).map(|(i, j, _)| (i, j)).unzip();
    solver
        .set_pattern(Pattern::triplets(&rows, &columns))
        .unwrap();
    solver.set_function(f);
    solver
}

const DIFFERENCES: [fn(&mut Solver); 3] = [
    |solver| solver.set_jacobian_dense_differences(),
    |solver| solver.set_jacobian_sparse_differences(),
    |solver| solver.set_jacobian_product(Products::differences()),
];

fn linearize(problem: &mut Problem, bounds: Option<&Bounds>) -> Result<(), Fault> {
    let (x, mut value) = (point(), [0.0; N]);
    problem.prepare(&Options::default())?;
    problem.evaluate(&x, &mut value)?;
    problem.linearize(Place {
        x: &x,
        f: &value,
        typical: &[1.0; N],
        bounds,
    })
}

/// The largest error in a product with a vector of mixed signs.
fn product_error(problem: &mut Problem, bounds: Option<&Bounds>) -> f64 {
    linearize(problem, bounds).unwrap();
    let v: Vec<_> = (0..N).map(|i| 1e-20 * (3.0 * i as f64).cos()).collect();
    let (mut found, mut exact) = ([0.0; N], [0.0; N]);
    problem.apply(&v, &mut found).unwrap();
    product(&point(), &v, &mut exact).unwrap();
    (0..N)
        .map(|i| 1e20 * (found[i] - exact[i]).abs())
        .fold(0.0, f64::max)
}

#[test]
fn exact_forms_agree() {
    let forms: [fn(&mut Solver); 4] = [
        |solver| {
            solver.set_jacobian_dense(|x, out| {
                triplets(x).for_each(|(row, column, value)| out[row + N * column] += value);
                Ok(())
            });
        },
        |solver| {
            solver.set_jacobian_sparse(|x, out| {
                triplets(x)
                    .zip(out)
                    .for_each(|(entry, out)| *out += entry.2);
                Ok(())
            });
        },
        |solver| {
            solver.set_jacobian_low_rank(2, |x, out, u, v| {
                triplets(x)
                    .zip(&mut *out)
                    .for_each(|(entry, out)| *out += entry.2);
                out[1] -= 6.0;
                u[2 * N - 1] += 2.0;
                v[2 * N - 1] += 3.0;
                Ok(())
            });
        },
        |solver| solver.set_jacobian_product(Products::new(product)),
    ];
    // One solver serves all forms, twice each, so that nothing may be left in a buffer.
    let mut solver = solver();
    for form in forms.iter().flat_map(|form| [form, form]) {
        form(&mut solver);
        assert!(product_error(&mut solver.problem, None) < 1e-14);
        assert!(solver.problem.is_exact_jacobian() && !solver.problem.is_symmetric());
    }
}

#[test]
fn differences_take_one_evaluation_for_each_color() {
    for (form, evaluations) in DIFFERENCES.iter().zip([N as u64, 3, 1]) {
        let mut solver = solver();
        form(&mut solver);
        assert!(product_error(&mut solver.problem, None) < 1e-6);
        assert_eq!(
            solver.problem.tally.function_evaluations.get(),
            1 + evaluations
        );
        assert!(!solver.problem.is_exact_jacobian());
    }
}

/// A box that has the point at a corner.
fn corner() -> Bounds {
    let side =
        |i: usize, sign: f64| point()[i] + sign * f64::from(i.is_multiple_of(2) == (sign > 0.0));
    Bounds {
        lower: (0..N).map(|i| side(i, -1.0)).collect(),
        upper: (0..N).map(|i| side(i, 1.0)).collect(),
    }
}

fn is_inside(bounds: &Bounds, x: &[f64]) -> bool {
    (0..N).all(|i| (bounds.lower[i]..=bounds.upper[i]).contains(&x[i]))
}

#[test]
fn differences_stay_within_the_bounds() {
    let bounds = corner();
    for form in DIFFERENCES {
        let mut solver = solver();
        form(&mut solver);
        solver.set_function(|x, out| {
            assert!(is_inside(&bounds, x));
            f(x, out)
        });
        assert!(product_error(&mut solver.problem, Some(&bounds)) < 1e-6);
    }
}

#[test]
fn differences_step_away_from_where_f_is_undefined() {
    let bounds = corner();
    for form in &DIFFERENCES[..2] {
        let mut solver = solver();
        form(&mut solver);
        solver.set_function(|x, out| match is_inside(&bounds, x) {
            true => f(x, out),
            false => Err(Refusal::Undefined),
        });
        assert!(product_error(&mut solver.problem, None) < 1e-6);
    }
}

#[test]
fn unwritten_output_is_an_error_and_nan_is_undefined() {
    let mut solver = solver();
    solver.set_function(|_, out| {
        out[..N - 1].fill(f64::NAN);
        Ok(())
    });
    let fault = linearize(&mut solver.problem, None);
    assert!(matches!(fault, Err(Fault::Error(error)) if error.to_string().contains("[29]")));
    solver.set_function(|_, out| {
        out.fill(f64::NAN);
        Ok(())
    });
    assert_eq!(
        linearize(&mut solver.problem, None),
        Err(Fault::Undefined("f"))
    );
}

#[test]
fn symmetry_is_detected_to_rounding() {
    let is_symmetric = |rows: &[u32], columns: &[u32], values: &[f64]| {
        let mut problem = Problem::new(3).unwrap();
        problem
            .set_pattern(Pattern::triplets(rows, columns))
            .unwrap();
        problem.set_affine_sparse(values, &[0.0; 3]).unwrap();
        problem.prepare(&Options::default()).unwrap();
        problem.is_symmetric()
    };
    assert!(is_symmetric(&[0, 2], &[2, 0], &[0.1 + 0.2, 0.3]));
    assert!(is_symmetric(
        &[0, 2, 0, 2],
        &[2, 0, 0, 2],
        &[1e-17, -1e-17, 1.0, 1.0]
    ));
    assert!(!is_symmetric(&[0, 2], &[2, 0], &[1e-17, -1e-17]));
    assert!(!is_symmetric(&[0, 2], &[2, 0], &[1.0, 1.0 + 1e-9]));
    for (rows, columns) in [([0, 2], [2, 1]), ([2, 1], [0, 0]), ([0, 1], [2, 2])] {
        assert!(!is_symmetric(&rows, &columns, &[1.0, 1.0]));
    }
}

#[test]
fn a_zero_that_was_dropped_on_one_side_does_not_hide_symmetry() {
    for (unmirrored, is_symmetric) in [(1e-17, true), (1e-3, false)] {
        let (n, mut entries) = (50_u32, vec![(7, 30, unmirrored)]);
        entries.extend((0..n).map(|i| (i, i, 2.0)));
        entries.extend((1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
        let (rows, columns): (Vec<_>, Vec<_>) = entries.iter().map(|it| (it.0, it.1)).unzip();
        let values = Vec::from_iter(entries.iter().map(|it| it.2));
        let mut problem = Problem::new(50).unwrap();
        (problem.set_pattern(Pattern::triplets(&rows, &columns))).unwrap();
        problem.set_affine_sparse(&values, &[0.0; 50]).unwrap();
        problem.prepare(&Options::default()).unwrap();
        assert_eq!(problem.is_symmetric(), is_symmetric);
        let matrix = problem.rows().unwrap();
        assert!((entries.iter()).all(|&(i, j, it)| matrix.entry(i as usize, j as usize) == it));
        assert_eq!(matrix.entry(30, 7), 0.0);
    }
}

#[test]
fn only_a_different_pattern_changes_the_revision() {
    let mut problem = Problem::new(2).unwrap();
    let [first, same, different] = [[0, 1], [0, 1], [1, 0]].map(|columns| {
        problem
            .set_pattern(Pattern::triplets(&[0, 1], &columns))
            .unwrap();
        problem.set_affine_sparse(&[1.0, 2.0], &[0.0; 2]).unwrap();
        problem.prepare(&Options::default()).unwrap();
        problem.pattern_revision()
    });
    assert!(same == first && different != first);
}

#[test]
fn dense_affine_data_is_offered_in_rows() {
    let mut problem = Problem::new(2).unwrap();
    for (matrix, columns, values) in [
        ([0.0, 0.0, 2.0, 3.0], [0, 1, 1], [0.0, 2.0, 3.0]),
        ([4.0, 5.0, 0.0, 6.0], [0, 0, 1], [4.0, 5.0, 6.0]),
    ] {
        problem.set_affine_dense(&matrix, &[0.0; 2]).unwrap();
        let rows = problem.affine_rows().unwrap();
        assert_eq!(
            (&rows.columns[..], &rows.values[..]),
            (&columns[..], &values[..])
        );
    }
}

#[test]
fn rows_that_the_clock_cut_short_are_made_in_the_next_solve() {
    let mut problem = Problem::new(200).unwrap();
    problem
        .set_affine_dense(&vec![1.0; 200 * 200], &[0.0; 200])
        .unwrap();
    problem.clock.start(0.0);
    assert!(problem.affine_rows().is_none());
    problem.clock.start(f64::INFINITY);
    assert_eq!(problem.affine_rows().unwrap().values.len(), 200 * 200);
}

#[test]
fn across_processes_entries_are_only_a_diagonal_block() {
    let other_has_products = Cell::new(false);
    let mut solver = solver();
    solver.set_reduction(|_, values| {
        if other_has_products.get() && values.len() == 3 {
            values[1] = values[1].max(-1.0);
        }
        Ok(())
    });
    solver.set_jacobian_dense(|_, out| {
        out.fill(7.0);
        Ok(())
    });
    assert!(product_error(&mut solver.problem, None) < 1e-6);
    assert!(solver.problem.matrix().is_none() && !solver.problem.is_symmetric());
    assert_eq!(solver.problem.product_diagonal(), Some(&[7.0; N][..]));

    let refuses = |solver: &mut Solver, words: &str| {
        let fault = linearize(&mut solver.problem, None);
        matches!(fault, Err(Fault::Error(error)) if error.to_string().contains(words))
    };
    other_has_products.set(true);
    assert!(refuses(&mut solver, "same form"));
    solver.set_jacobian_sparse_differences();
    assert!(refuses(&mut solver, "across processes"));
}
