//! Contact of an elastic body, whose interior is eliminated once.

use scdvi::{LinearMethod, Outcome, Solver, Statistics};

use crate::affine::{Affine, norm};
use crate::body::Body;
use crate::contact_laws::{Law, Posed};

const LAWS: [Law; 4] = [
    Law::Signorini,
    Law::Tresca,
    Law::CoulombSaddle,
    Law::CoulombMap,
];

/// The cells across the block, for about 4,000 unknowns.
const ACROSS: usize = 8;

fn posed(law: Law) -> Posed {
    Posed::new(&Body::new(ACROSS), law)
}

/// Judges the answer by the benchmark's own residual.
fn solve(posed: &Posed, solver: &mut Solver, x: &mut [f64]) -> Statistics {
    assert_eq!(solver.solve(x), Ok(Outcome::Converged));
    assert!(posed.error(x) <= 1.0, "{}", posed.error(x));
    *solver.statistics()
}

fn solve_from_zero(posed: &Posed, solver: &mut Solver) -> (Vec<f64>, Statistics) {
    let mut x = vec![0.0; posed.problem.n];
    let counts = solve(posed, solver, &mut x);
    (x, counts)
}

/// Multigrid takes ten iterations a system or more, and plain factors take none.
fn assert_condensed(counts: Statistics) {
    let expected = counts.linear_solves / 2..=4 * counts.linear_solves;
    assert!(expected.contains(&counts.linear_iterations), "{counts:?}");
    assert!(counts.analyses <= 1 && counts.iterations < 15, "{counts:?}");
}

/// Calls `change` with the row, the column and the value of each entry.
fn change_entries(problem: &mut Affine, mut change: impl FnMut(usize, usize, &mut f64)) {
    let matrix = &mut problem.matrix;
    for (j, span) in matrix.colptr.windows(2).enumerate() {
        for k in span[0] as usize..span[1] as usize {
            change(matrix.rowidx[k] as usize, j, &mut matrix.values[k]);
        }
    }
}

#[test]
fn every_law_takes_one_analysis_and_few_steps() {
    for (posed, threads) in LAWS.map(posed).iter().zip([1, 2, 2, 1]) {
        let mut solver = posed.solver().unwrap();
        solver.options_mut().threads = threads;
        assert_condensed(solve_from_zero(posed, &mut solver).1);
    }
}

#[test]
fn a_body_that_only_contact_holds_takes_one_analysis_too() {
    for law in LAWS {
        let posed = Posed::new(&Body::held(ACROSS, false), law);
        let (_, counts) = solve_from_zero(&posed, &mut posed.solver().unwrap());
        assert!(counts.analyses == 1 && counts.iterations < 15, "{counts:?}");
    }
}

#[test]
fn a_new_load_meets_the_old_factors() {
    for mut posed in LAWS.map(posed) {
        let mut solver = posed.solver().unwrap();
        let (mut x, _) = solve_from_zero(&posed, &mut solver);
        posed.scale_load(1.1, &mut solver).unwrap();
        let (again, counts) = solve_from_zero(&posed, &mut solver);
        let (anew, first) = solve_from_zero(&posed, &mut posed.solver().unwrap());
        assert!(again == anew && counts.analyses == 0);
        assert!(counts.factorizations < first.factorizations);

        solver.options_mut().warm_start = true;
        let counts = solve(&posed, &mut solver, &mut x);
        assert_eq!(counts.analyses, 0);
        assert_condensed(counts);
    }
}

#[test]
fn a_new_matrix_does_not() {
    let mut posed = posed(Law::Signorini);
    let mut solver = posed.solver().unwrap();
    solver.options_mut().warm_start = true;
    let (mut x, _) = solve_from_zero(&posed, &mut solver);
    let stiffen = |i, j, value: &mut f64| *value *= if i == j { 1.01 } else { 1.0 };
    change_entries(&mut posed.problem, stiffen);
    let Affine { matrix, c, .. } = &posed.problem;
    solver.set_affine_sparse(&matrix.values, c).unwrap();
    assert_condensed(solve(&posed, &mut solver, &mut x));
}

#[test]
fn units_beyond_single_precision_do_no_harm() {
    let plain = posed(Law::Signorini);
    let mut scaled = posed(Law::Signorini);
    let unit = |i: usize| 10_f64.powi((i % 7) as i32 * 8 - 24);
    let problem = &mut scaled.problem;
    change_entries(problem, |i, j, value| *value *= unit(i) * unit(j));
    for (i, (c, lower)) in problem.c.iter_mut().zip(&mut problem.lower).enumerate() {
        (*c, *lower) = (*c * unit(i), lower.map(|lower| lower / unit(i)));
    }
    let (mut solver, mut x) = (scaled.solver().unwrap(), vec![0.0; plain.problem.n]);
    *solver.options_mut() = Default::default();
    assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
    x.iter_mut().enumerate().for_each(|(i, x)| *x *= unit(i));
    assert!(plain.error(&x) <= 1.0, "{}", plain.error(&x));
    assert_condensed(*solver.statistics());
}

/// Stiff springs between neighbors leave no digit of the body's stiffness in single precision.
#[test]
fn an_ill_conditioned_body_is_factored_in_double_precision() {
    let mut posed = posed(Law::Signorini);
    let is_tied = |i: usize| i % 3 < 2 && (i / 3).is_multiple_of(5);
    change_entries(&mut posed.problem, |i, j, value| {
        if i / 3 == j / 3 && is_tied(i) && is_tied(j) {
            *value += if i == j { 1e8 } else { -1e8 };
        }
    });
    assert_condensed(solve_from_zero(&posed, &mut posed.solver().unwrap()).1);
}

#[test]
fn an_interior_that_is_not_symmetric_is_left_to_other_solvers() {
    let mut posed = posed(Law::Signorini);
    change_entries(&mut posed.problem, |i, j, value| {
        if i / 3 == j / 3 {
            *value += 0.1 * (i as f64 - j as f64);
        }
    });
    let mut solver = posed.solver().unwrap();
    solver.options_mut().linear_solver = LinearMethod::Direct;
    assert_eq!(solve_from_zero(&posed, &mut solver).1.linear_iterations, 0);
}

#[test]
fn a_jacobian_by_callback_is_condensed_once_it_repeats() {
    let posed: &Posed = Box::leak(Box::new(posed(Law::Tresca)));
    let mut solver = posed.solver().unwrap();
    solver.set_function(|x, f| {
        posed.problem.f(x, f);
        Ok(())
    });
    solver.set_jacobian_sparse(|_, values| {
        values.copy_from_slice(&posed.problem.matrix.values);
        Ok(())
    });
    solver.options_mut().linear_solver = LinearMethod::Direct;
    let (_, counts) = solve_from_zero(posed, &mut solver);
    assert!(
        counts.analyses == 2 && counts.linear_iterations > 0,
        "{counts:?}"
    );
}

#[test]
fn sensitivities_agree_with_differences_and_with_their_adjoint() {
    let mut posed = posed(Law::CoulombSaddle);
    let n = posed.problem.n;
    let mut solver = posed.solver().unwrap();
    solver.options_mut().absolute_tolerance = 1e-13;
    let (x, _) = solve_from_zero(&posed, &mut solver);
    let wave = |rate: f64| Vec::from_iter((0..n).map(|i| (rate * i as f64).sin()));
    let (change, weights) = (wave(1.0), wave(2.0));
    let (mut response, mut gradient) = (vec![0.0; n], vec![0.0; n]);
    let smoothness = solver.sensitivity(1, &change, &mut response).unwrap();
    let adjoint = solver.sensitivity_adjoint(1, &weights, &mut gradient);
    assert_eq!(adjoint, Ok(smoothness));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let gap = dot(&weights, &response) - dot(&gradient, &change);
    assert!(gap.abs() < 1e-8 * norm(&weights) * norm(&response));

    const STEP: f64 = 1e-7;
    (posed.problem.c.iter_mut().zip(&change)).for_each(|(c, change)| *c += STEP * change);
    solver.set_affine_offset(&posed.problem.c).unwrap();
    let (moved, _) = solve_from_zero(&posed, &mut solver);
    let errors = (0..n).map(|i| (moved[i] - x[i]) / STEP - response[i]);
    assert!(norm(&Vec::from_iter(errors)) < 1e-3 * norm(&response));
}

#[test]
fn a_solve_that_was_cut_short_leaves_no_trace_in_the_next() {
    let posed = posed(Law::CoulombSaddle);
    let (expected, counts) = solve_from_zero(&posed, &mut posed.solver().unwrap());
    for share in [0.0, 0.1, 0.2, 0.4, 0.7] {
        let mut solver = posed.solver().unwrap();
        solver.options_mut().time_limit = share * counts.seconds;
        let outcome = solver.solve(&mut vec![0.0; posed.problem.n]).unwrap();
        assert!(outcome == Outcome::TimeLimit || share > 0.0);
        solver.options_mut().time_limit = 1e4;
        assert!(solve_from_zero(&posed, &mut solver).0 == expected);
    }
}
