//! Each stage on the kind of problem that it is for.

use fastrand::Rng;
use scdvi::terms::Term;
use scdvi::{Method, Outcome, Solver};

use super::*;

/// B Bᵀ for a random n × rank matrix B.
fn semidefinite(rng: &mut Rng, n: usize, rank: usize) -> Vec<f64> {
    let b = draw(rng, n * rank);
    let entry = |k: usize| (0..rank).map(|r| b[k % n + n * r] * b[k / n + n * r]).sum();
    (0..n * n).map(entry).collect()
}

#[test]
fn an_easy_problem_pays_nothing_extra() {
    let f = |x: &[f64]| vec![x[0].exp() + x[1] - 2.0, x[0] + 3.0 * x[1] + 1.0];
    let mut solver = on_box(&[0.0; 2], f);
    assert_eq!(solve_in_stages(&mut solver, &[1.0; 2]).1, ["newton"]);
    let by_default = solver.statistics().function_evaluations;
    solver.options_mut().method = Method::Newton;
    solve_in_stages(&mut solver, &[1.0; 2]);
    assert!(by_default <= solver.statistics().function_evaluations);
}

#[test]
fn a_local_minimum_of_the_residual_is_left() {
    for is_custom in [false, true] {
        let mut solver = scalar(0.0, |x| (x - 1.0).powi(2) - 1.01, |x| 2.0 * (x - 1.0));
        if is_custom {
            solver.add(0, custom_box(1, |_| (0.0, INF))).unwrap();
        }
        let (x, stages) = solve_in_stages(&mut solver, &[0.0]);
        assert!((x[0] - 1.0 - 1.01f64.sqrt()).abs() < 1e-7);
        assert_ne!(stages, ["newton"]);
        solver.options_mut().method = Method::Heuristic;
        assert_eq!(solve_from(&mut solver, &[0.0]).0, Outcome::Stalled);
    }
}

#[test]
fn exchanges_solve_tiny_affine_boxes_in_either_form_and_any_units() {
    let mut by_exchanges = 0;
    for (seed, n) in (0..480).zip((1..=48).cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let units: Vec<_> = draw(rng, n).iter().map(|e| 1e4f64.powf(*e)).collect();
        let (square, skew) = (semidefinite(rng, n, 2 * n), draw(rng, n * n));
        let (rows, columns): (Vec<_>, Vec<_>) = (0..n * n).map(|k| (k % n, k / n)).unzip();
        let entry = |k: usize| {
            let (i, j) = (rows[k], columns[k]);
            (square[k] + skew[k] - skew[j + n * i]) / units[i] / units[j]
        };
        let matrix: Vec<_> = (0..n * n).map(entry).collect();
        let kinds = [
            (0.0, INF),
            (-1.0, 1.0),
            (-INF, INF),
            (-INF, 0.5),
            (0.5, 0.5),
        ];
        let kind = |i: usize| (kinds[i % 5].0 * units[i], kinds[i % 5].1 * units[i]);
        let (lower, upper): (Vec<_>, Vec<_>) = (0..n).map(kind).unzip();
        let z: Vec<_> = (0..n).map(|i| (4.0 * rng.f64() - 2.0) * units[i]).collect();
        let solution: Vec<_> = (0..n).map(|i| z[i].clamp(lower[i], upper[i])).collect();
        let product = affine(&matrix, &vec![0.0; n], &solution);
        let force = |i: usize| (solution[i] - z[i]) / units[i].powi(2);
        let offset: Vec<_> = (0..n).map(|i| force(i) - product[i]).collect();

        let mut solver = Solver::new(n).unwrap();
        if seed % 7 < 3 {
            solver.set_affine_dense(&matrix, &offset).unwrap();
        } else {
            let pattern = scdvi::Pattern::triplets(&rows, &columns);
            solver.set_pattern(pattern).unwrap();
            solver.set_affine_sparse(&matrix, &offset).unwrap();
        }
        let bounds = Term::bounds(&lower, &upper).unwrap();
        solver.add(0, bounds).unwrap();
        let (x, stages) = solve_in_stages(&mut solver, &vec![0.0; n]);
        for i in 0..n {
            let allowed = if z[i] == solution[i] { 1e-8 } else { 0.0 };
            assert!((x[i] - solution[i]).abs() <= allowed * units[i], "{seed}");
        }
        by_exchanges += usize::from(stages.iter().all(|&stage| stage == "exchange"));
    }
    assert!(by_exchanges >= 470, "{by_exchanges}");
}

#[test]
fn exchanges_stay_near_the_start_among_many_solutions() {
    // Every x ≥ 0 with x₀ + x₁ = 2 is a solution.
    let mut solver = on_box(&[0.0; 2], |_| unreachable!());
    solver.set_affine_dense(&[1.0; 4], &[-2.0; 2]).unwrap();
    let (x, stages) = solve_in_stages(&mut solver, &[0.5, 1.3]);
    assert_eq!(stages[0], "exchange");
    assert!((x[0] + x[1] - 2.0).abs() < 1e-8 && distance(&x, &[0.6, 1.4]) < 1e-3);
}

#[test]
fn pivoting_solves_problems_that_are_not_monotone() {
    // A positive matrix always has a solution, and Lemke's method finds it.
    let (n, mut pivoted) = (20, 0);
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let matrix: Vec<_> = draw(rng, n * n).iter().map(|entry| entry + 1.001).collect();
        let offset = draw(rng, n);
        let mut solver = on_box(&vec![0.0; n], |_| unreachable!());
        solver.set_affine_dense(&matrix, &offset).unwrap();
        let (x, stages) = solve_in_stages(&mut solver, &vec![0.0; n]);
        assert!(complementarity_error(&x, &affine(&matrix, &offset, &x)) < 1e-13);
        pivoted += usize::from(stages.last() == Some(&"pivoting"));
    }
    assert!(pivoted >= 20, "{pivoted}");
}

#[test]
fn a_soft_mode_beside_a_null_vector_does_not_slow_the_steps() {
    // A soft spring between two stiff ones, which nothing holds.
    const SOFT: f64 = 1e-5;
    let stiffness = [
        [1.0, -1.0, 0.0, 0.0],
        [-1.0, 1.0 + SOFT, -SOFT, 0.0],
        [0.0, -SOFT, 1.0 + SOFT, -1.0],
        [0.0, 0.0, -1.0, 1.0],
    ];
    let f = |x: &[f64]| affine(stiffness.as_flattened(), &[1.0, -1.0 + SOFT, -SOFT, 0.0], x);
    let mut solver = on_box(&[-INF; 4], f);
    solver.set_jacobian_dense(|_, out| {
        out.copy_from_slice(stiffness.as_flattened());
        Ok(())
    });
    let (x, stages) = solve_in_stages(&mut solver, &[0.0; 4]);
    assert!((x[2] - x[1] - 1.0).abs() < 1e-6, "{x:?}");
    assert_eq!(stages, ["newton"]);
    assert!(solver.statistics().iterations <= 10);
}

#[test]
fn linear_programs_solve_with_every_kind_of_bound() {
    // The optimality conditions have a zero diagonal, free multipliers and singular Newton matrices.
    let (columns, n) = (24, 34);
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let mut matrix = vec![0.0; n * n];
        for (i, j) in (columns..n).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            matrix[i + n * j] = rng.f64() - 0.5;
            matrix[j + n * i] = -matrix[i + n * j];
        }
        let kinds = [(0.0, INF), (-1.0, 1.0), (-INF, 2.0), (0.5, 0.5)];
        let kind = |i: usize| {
            if i < columns {
                kinds[i % 4]
            } else {
                (-INF, INF)
            }
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..n).map(kind).unzip();
        let clip = |i: usize, x: f64| x.clamp(lower[i], upper[i]);
        let z: Vec<_> = draw(rng, n).iter().map(|z| 3.0 * z).collect();
        let solution: Vec<_> = (0..n).map(|i| clip(i, z[i])).collect();
        let product = affine(&matrix, &z, &solution);
        let offset: Vec<_> = (0..n).map(|i| solution[i] - product[i]).collect();

        let mut solver = Solver::new(n).unwrap();
        solver.set_affine_dense(&matrix, &offset).unwrap();
        solver
            .add(0, Term::bounds(&lower, &upper).unwrap())
            .unwrap();
        let (x, _) = solve_in_stages(&mut solver, &vec![0.0; n]);
        let f = affine(&matrix, &offset, &x);
        assert!(
            (0..n).all(|i| (x[i] - clip(i, x[i] - f[i])).abs() < 1e-7),
            "{seed}"
        );
    }
}

#[test]
fn a_custom_term_is_helped_on_singular_problems() {
    let n = 30;
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let matrix = semidefinite(rng, n, n / 3);
        let z = draw(rng, n);
        let solution: Vec<_> = z.iter().map(|z| z.max(0.0)).collect();
        let product = affine(&matrix, &z, &solution);
        let offset: Vec<_> = (0..n).map(|i| solution[i] - product[i]).collect();
        let mut solver = on_box(&vec![0.0; n], |x| affine(&matrix, &offset, x));
        solver.add(0, custom_box(n, |_| (0.0, INF))).unwrap();
        let (x, _) = solve_in_stages(&mut solver, &vec![0.0; n]);
        assert!(
            complementarity_error(&x, &affine(&matrix, &offset, &x)) < 1e-6,
            "{seed}"
        );
    }
}

#[test]
fn contact_with_a_singular_matrix_obeys_coulombs_law() {
    let (mu, mut stages_seen) = (0.9, Vec::new());
    for (seed, contacts) in (0..48).zip([4, 12, 40].into_iter().cycle()) {
        let (rng, n) = (&mut Rng::with_seed(seed), 3 * contacts);
        let matrix = semidefinite(rng, n, n / 2);
        // An offset in the range of M is what bodies without a driven boundary give.
        let offset = affine(&matrix, &vec![0.0; n], &draw(rng, n));
        let mut solver = Solver::new(n).unwrap();
        solver.set_affine_dense(&matrix, &offset).unwrap();
        solver
            .add(0, Term::coulomb(3, &vec![mu; contacts]).unwrap())
            .unwrap();
        let (x, stages) = solve_in_stages(&mut solver, &vec![0.0; n]);
        stages_seen.extend(stages);
        for (r, u) in x.chunks(3).zip(affine(&matrix, &offset, &x).chunks(3)) {
            let power = r[1] * u[1] + r[2] * u[2] + mu * r[0] * u[1].hypot(u[2]);
            assert!(
                r[1].hypot(r[2]) <= mu * r[0] * (1.0 + 1e-15),
                "{seed}: {r:?}"
            );
            assert!(
                r[0].min(u[0]).abs() < 1e-5 && power.abs() < 1e-5,
                "{seed}: {r:?} {u:?}"
            );
        }
    }
    for stage in ["sweeps", "newton+sweeps", "interior"] {
        assert!(stages_seen.contains(&stage), "{stage}");
    }
}

#[test]
fn rescaled_rows_and_unknowns_are_still_solved() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let mut factors = || -> Vec<f64> { draw(rng, 4).iter().map(|e| 1e3f64.powf(*e)).collect() };
        let (rows, units, start) = (factors(), factors(), factors());
        let times =
            |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a * b).collect() };
        let mut solver = on_box(&[0.0; 4], |y| {
            times(&rows, &kojima_shindo(&times(&units, y)))
        });
        let x = times(&units, &solve_in_stages(&mut solver, &start).0);
        assert!(
            complementarity_error(&x, &kojima_shindo(&x)) < 1e-6,
            "{seed}: {x:?}"
        );
    }
}

#[test]
fn the_trust_region_crosses_a_plateau() {
    let mut solver = scalar(-INF, f64::exp_m1, f64::exp);
    let (x, stages) = solve_in_stages(&mut solver, &[-30.0]);
    assert!(x[0].abs() < 1e-8, "{x:?}");
    assert_eq!(stages[0], "trust region");
}

#[test]
fn a_start_where_f_is_flat_to_rounding_reaches_the_solution() {
    for (lower, has_jacobian) in [(0.0, true), (0.0, false), (-INF, true), (-INF, false)] {
        let mut solver = scalar(lower, |x| (x - 50.0).exp() - 1.0, |x| (x - 50.0).exp());
        if !has_jacobian {
            solver.set_jacobian_dense_differences();
        }
        let (x, _) = solve_in_stages(&mut solver, &[0.0]);
        assert!((x[0] - 50.0).abs() < 1e-7, "{lower} {has_jacobian}: {x:?}");
    }
}

/// The series resistance, shunt resistance and ideality of a diode, fitted to a data sheet.
fn diode(x: &[f64]) -> Vec<f64> {
    let (a, k) = (60.0 * x[2], 10.16 - (40.6 - 10.16 * x[0]) / x[1]);
    let [e0, e1] = [10.16 * x[0] - 40.6, 9.49 * x[0] - 6.36].map(|volts| (volts / a).exp());
    let [g0, g1] = [e0, e1].map(|e| k * e / a + 1.0 / x[1]);
    vec![
        0.67 - (34.24 - 0.67 * x[0]) / x[1] - k * e1,
        9.49 - 34.24 * g1 / (1.0 + x[0] * g1),
        1.0 / x[1] - g0 / (1.0 + x[0] * g0),
    ]
}

#[test]
fn a_fit_along_a_curved_valley_is_solved_in_every_form() {
    for (case, shunt) in (0..12).zip([100.0, 1000.0, 10.0].into_iter().cycle()) {
        let mut solver = on_box(&[[-INF, 0.0][case % 2]; 3], diode);
        if case % 4 < 2 {
            // Central differences are exact enough to stand for the derivative.
            solver.set_jacobian_dense(|x, out| {
                for (j, column) in out.chunks_mut(3).enumerate() {
                    let step = 1e-6 * x[j].abs().max(1e-3);
                    let at = |sign: f64| {
                        diode(&[0, 1, 2].map(|i| x[i] + f64::from(i == j) * sign * step))
                    };
                    let (ahead, behind) = (at(1.0), at(-1.0));
                    (0..3).for_each(|i| column[i] = (ahead[i] - behind[i]) / (2.0 * step));
                }
                Ok(())
            });
        }
        let (x, _) = solve_in_stages(&mut solver, &[1.0, shunt, 0.025683]);

        let mut pairs = x.iter().zip([0.01762407, 584.5369, 0.03681477]);
        assert!(
            pairs.all(|(x, right)| (x / right - 1.0).abs() < 1e-5),
            "{case}: {x:?}"
        );
    }
}
