//! "Converged" is said of solutions only, and in whatever units the problem is posed.

use scdvi::terms::{L1, Polyhedra, Term};
use scdvi::{Method, Outcome, Products, Solver};

use super::*;

const METHODS: [Method; 4] = [
    Method::Auto,
    Method::Newton,
    Method::Heuristic,
    Method::Hybrid,
];

type Scalar = fn(f64) -> f64;

#[test]
fn no_problem_without_a_solution_converges() {
    let problems: [(&str, Scalar, Scalar); 6] = [
        ("constant", |_| -1.0, |_| 0.0),
        ("tiny constant", |_| -1e-30, |_| 0.0),
        ("wave", |x| x.sin() - 2.0, f64::cos),
        ("parabola", |x| -x * x - 1e-6, |x| -2.0 * x),
        ("saturating", |x| x.atan() - 2.0, |x| 1.0 / (1.0 + x * x)),
        ("fading", |x| -1.0 / (1.0 + x), |x| (1.0 + x).powi(-2)),
    ];
    for (name, f, slope) in problems {
        for (method, start) in METHODS
            .into_iter()
            .flat_map(|m| [0.0, 1.0, 1e9].map(|x| (m, x)))
        {
            let mut solver = scalar(0.0, f, slope);
            solver.options_mut().method = method;
            let (outcome, x) = solve_from(&mut solver, &[start]);
            assert_ne!(
                outcome,
                Outcome::Converged,
                "{name}, {method:?} from {start}: {x:?}"
            );
        }
    }
}

#[test]
fn a_singular_system_does_not_converge_by_running_away() {
    for gap in [1.0, 1e-3, 1e-6] {
        let mut solver = Solver::new(2).unwrap();
        let matrix = [0.1, 0.3, -0.7, -2.1];
        solver.set_affine_dense(&matrix, &[1.0, 3.0 + gap]).unwrap();
        let (outcome, x) = solve_from(&mut solver, &[0.0; 2]);
        assert_eq!(outcome, Outcome::Stalled, "{gap}: {x:?}");
    }
}

#[test]
fn a_matrix_that_only_rounding_makes_regular_gives_no_solution() {
    let mut false_successes = Vec::new();
    for (seed, n) in (0..6000).zip((2..6).cycle()) {
        // The last row is a combination of the others, which its constant contradicts.
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (mut matrix, mut offset) = (draw(rng, n * n), draw(rng, n));
        let weights: Vec<_> = draw(rng, n - 1).iter().map(|e| 30f64.powf(*e)).collect();
        for column in matrix.chunks_mut(n).chain([&mut offset[..]]) {
            column[n - 1] = column.iter().zip(&weights).map(|(a, b)| a * b).sum();
        }
        offset[n - 1] += 1.0;
        let mut solver = Solver::new(n).unwrap();
        solver.set_affine_dense(&matrix, &offset).unwrap();
        let options = solver.options_mut();
        (options.max_iterations, options.absolute_tolerance) = (20, (seed / 4 % 2) as f64 * 1e-8);
        let (outcome, x) = solve_from(&mut solver, &vec![0.0; n]);
        false_successes.extend((outcome == Outcome::Converged).then_some((seed, x)));
    }
    assert_eq!(false_successes, []);
}

#[test]
fn steep_or_far_starts_reach_the_solution() {
    let problems: [(Scalar, Scalar, f64, f64); 5] = [
        (f64::ln, f64::recip, 1e-14, 1.0),
        (|x| 1.0 - 1.0 / x, |x| x.powi(-2), 1e-14, 1.0),
        (|x| x.exp() - 2.0, f64::exp, 100.0, 2f64.ln()),
        (|x| x * x * x - 8.0, |x| 3.0 * x * x, 1e10, 2.0),
        (|x| x.sqrt() - 3.0, |x| 0.5 / x.sqrt(), 0.0, 9.0),
    ];
    for (f, slope, start, solution) in problems {
        let (outcome, x) = solve_from(&mut scalar(0.0, f, slope), &[start]);
        assert_eq!(outcome, Outcome::Converged, "from {start}");
        assert!((x[0] / solution - 1.0).abs() < 1e-7, "from {start}: {x:?}");
    }
}

#[test]
fn a_start_where_f_saturates_reaches_the_solution() {
    for start in [-30.0, -50.0] {
        let mut solver = scalar(-INF, |x| x.exp() - 2.0, f64::exp);
        let (x, _) = solve_in_stages(&mut solver, &[start]);
        assert!((x[0] - 2f64.ln()).abs() < 1e-7, "from {start}: {x:?}");
    }
}

#[test]
fn a_small_row_beside_a_large_one_is_solved_too() {
    let f = |x: &[f64]| vec![1e12 * (x[0] - 1.0), 1e-6 * (x[1].powi(3) - 8.0)];
    let (outcome, x) = solve_from(&mut on_box(&[-INF; 2], f), &[5.0, 5.0]);
    assert_eq!(outcome, Outcome::Converged);
    assert!(distance(&x, &[1.0, 2.0]) < 1e-7, "{x:?}");
}

#[test]
fn a_small_row_is_solved_too_where_only_products_are_known() {
    let rows = |x: &[f64], i: usize| 3.0 * x[i] - x[(i + 1) % 6] + x[i].powi(3) - 3.0;
    let f = |x: &[f64]| (0..6).map(|i| [1.0, 1e-9][i % 2] * rows(x, i)).collect();
    let mut solver = on_box(&[0.0; 6], f);
    solver.set_jacobian_product(Products::differences());
    let (x, _) = solve_in_stages(&mut solver, &[0.0; 6]);
    assert!(distance(&x, &[1.0; 6]) < 1e-6, "{x:?}");
}

#[test]
fn a_polyhedron_may_hold_unknowns_in_different_units() {
    let n = 12;
    for seed in 0..10 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (coupling, rows) = (draw(rng, n * n), draw(rng, 4 * n));
        let offset: Vec<_> = draw(rng, n).iter().map(|draw| 5.0 * draw).collect();
        let solve = |units: &[f64]| {
            let scaled = |x: &[f64]| {
                x.iter()
                    .zip(units)
                    .map(|(x, unit)| x / unit)
                    .collect::<Vec<_>>()
            };
            let mut solver = Solver::new(n).unwrap();
            let entry = |k: usize| {
                let (i, j) = (k % n, k / n);
                (f64::from(i == j) + coupling[k] - coupling[j + n * i]) / units[i] / units[j]
            };
            let matrix: Vec<_> = (0..n * n).map(entry).collect();
            let (slopes, offset) = (matrix.clone(), scaled(&offset));
            solver.set_function(move |x, out| {
                for (i, linear) in affine(&matrix, &offset, x).iter().enumerate() {
                    out[i] = linear + (x[i] / units[i]).powi(3) / units[i];
                }
                Ok(())
            });
            solver.set_jacobian_dense(move |x, out| {
                out.copy_from_slice(&slopes);
                (0..n).for_each(|i| out[i + n * i] += 3.0 * x[i].powi(2) / units[i].powi(4));
                Ok(())
            });
            let rows: Vec<_> = (0..4 * n).map(|k| rows[k] / units[k / 4]).collect();
            let data = Polyhedra {
                blocks: 1,
                size: n,
                rows: 4,
                matrix: &rows,
                row_lower: None,
                row_upper: Some(&[0.1; 4]),
                l1: L1::default(),
            };
            solver.add(0, Term::polyhedron(data).unwrap()).unwrap();
            let (outcome, x) = solve_from(&mut solver, &vec![0.0; n]);
            (outcome == Outcome::Converged).then(|| scaled(&x))
        };
        let units: Vec<_> = draw(rng, n).iter().map(|draw| 1e6f64.powf(*draw)).collect();
        let error = distance(&solve(&units).unwrap(), &solve(&vec![1.0; n]).unwrap());
        assert!(error < 1e-2, "{seed}: {error}");
    }
}

#[test]
fn a_start_beside_a_pole_is_no_solution() {
    for (sign, pole) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
        let f = |x: f64| sign * (1.0 - x / pole).ln();
        let mut solver = scalar(-INF, f, |x| sign / (x - pole));
        let (x, _) = solve_in_stages(&mut solver, &[(1.0 - 1e-10) * pole]);
        assert!(x[0].abs() < 1e-7, "{sign}, {pole}: {x:?}");
    }
}

#[test]
fn differences_find_a_multiple_root_at_the_origin() {
    for power in [2, 3] {
        let mut solver = on_box(&[0.0], |x| vec![x[0].powi(power)]);
        let (x, stages) = solve_in_stages(&mut solver, &[1.0]);
        assert!(x[0] < 1e-8 && stages == ["newton"], "{x:?}, {stages:?}");
    }
}

#[test]
fn first_order_methods_notice_a_solution_at_the_origin() {
    let row = |x: &[f64], i: usize| x[i].exp() + 2.0 * x[i] - x[(i + 1) % 6] - 1.0;
    for method in [Method::ProjectionProximal, Method::GoldenRatio] {
        let mut solver = on_box(&[-1.0; 6], |x| (0..6).map(|i| row(x, i)).collect());
        solver.options_mut().method = method;
        let (x, _) = solve_in_stages(&mut solver, &[0.9, -0.4, 0.3, 0.7, -0.8, 0.1]);
        assert!(distance(&x, &[0.0; 6]) < 1e-8, "{method:?}: {x:?}");
        assert!(solver.statistics().iterations < 200, "{method:?}");
    }
}

#[test]
fn solutions_of_any_size_are_found_to_their_own_digits() {
    for size in [1e-12, 1e-6, 1.0, 1e6, 1e12] {
        for start in [3.0, 1.0 + 1e-9] {
            let mut solver = scalar(0.0, |x| (x / size).powi(2) - 2.0, |x| 2.0 * x / size / size);
            let solution = 2f64.sqrt() * size;
            let (outcome, x) = solve_from(&mut solver, &[start * solution]);
            assert_eq!(outcome, Outcome::Converged, "{size}");
            assert!((x[0] / solution - 1.0).abs() < 1e-7, "{size}: {x:?}");
        }
    }
}

#[test]
fn the_units_of_f_and_q_do_not_matter() {
    let solve = |unit: f64| {
        let mut solver = on_box(&[0.0; 4], |x| {
            kojima_shindo(x).iter().map(|f| f * unit).collect()
        });
        let data = L1 {
            weight: Some(&[0.5 * unit; 4]),
            center: Some(&[0.3; 4]),
            lower: Some(&[0.0; 4]),
            upper: None,
        };
        let l1 = Term::l1(4, data).unwrap();
        solver.add(0, l1).unwrap();
        solve_in_stages(&mut solver, &[1.0; 4]).0
    };
    for unit in [1e-10, 1e10, 1e-100, 1e100] {
        assert!(distance(&solve(unit), &solve(1.0)) < 1e-7, "{unit}");
    }
}

#[test]
fn a_jacobian_that_is_far_too_large_fakes_nothing() {
    for (factor, method) in [1e10, 1e300]
        .into_iter()
        .flat_map(|f| METHODS.map(|m| (f, m)))
    {
        let mut solver = scalar(-INF, |x| x - 2.0, |_| factor);
        solver.options_mut().method = method;
        let (outcome, x) = solve_from(&mut solver, &[1.0]);
        assert!(
            outcome != Outcome::Converged || (x[0] - 2.0).abs() < 1e-7,
            "{method:?}: {x:?}"
        );
    }
}

#[test]
fn a_jump_across_zero_is_no_solution() {
    let f = |x: &[f64]| vec![x[0] - 1.0 + if x[0] > 1.0 { 0.5 } else { -0.5 }];
    for start in [0.0, 1.0, 3.0] {
        assert_eq!(
            solve_from(&mut on_box(&[-INF], f), &[start]).0,
            Outcome::Stalled
        );
    }
}

#[test]
fn each_tolerance_that_is_set_holds() {
    // At a triple zero the residual falls by a fixed factor, so no tolerance is met by luck.
    let error = |name: &str, value: &str| {
        let mut solver = scalar(-INF, |x| (x - 1.0).powi(3), |x| 3.0 * (x - 1.0).powi(2));
        solver.options_mut().set(name, value).unwrap();
        (solve_in_stages(&mut solver, &[2.0]).0[0] - 1.0).abs()
    };
    assert!((1e-7..1e-6).contains(&error("absolute_tolerance", "1e-6").powi(3)));
    assert!((1e-5..1e-3).contains(&error("relative_tolerance", "1e-4")));
    assert!((1e-5..1e-3).contains(&error("reduction_tolerance", "1e-4")));
}

#[test]
fn a_far_start_fakes_nothing_where_no_entries_are_known() {
    type Vector = fn(&[f64]) -> Vec<f64>;
    let problems: [(Vector, f64, [f64; 2]); 2] = [
        (|x| vec![x[0] - x[1] - 1.0, x[1] - x[0]], -INF, [1e9, 1e3]),
        (|x| vec![x[1] - 0.5, -x[0] - 0.5], 1.0, [1e12, 1.0]),
    ];
    let methods = [
        "auto",
        "forward_backward",
        "douglas_rachford",
        "projection_proximal",
        "golden_ratio",
    ];
    for (f, lower, start) in problems {
        for method in methods {
            let mut solver = on_box(&[lower; 2], f);
            solver.set_jacobian_product(scdvi::Products::differences());
            solver.options_mut().set("method", method).unwrap();
            let (outcome, x) = solve_from(&mut solver, &start);
            assert_ne!(outcome, Outcome::Converged, "{method}: {x:?}");
        }
    }
}
