use fastrand::Rng;

use super::case::{
    Case, KINDS, Kind, dense, random, random_low_rank, random_rows, random_subspace, sparse,
};
use crate::Options;
use crate::linear::sparse::is_misaligned;
use crate::linear::{LinearSolver, Orientation, Setback};
use crate::problem::{LowRank, Matrix};

fn both_forms(rows: &[Vec<f64>]) -> [Matrix; 2] {
    [dense(rows), sparse(rows, LowRank::default())]
}

#[test]
fn every_form_and_subspace_agrees_with_the_plain_solve() {
    let mut rng = Rng::with_seed(1);
    let mut solver = LinearSolver::default();
    for n in [0, 1, 2, 3, 7, 20, 45, 170] {
        for kind in KINDS {
            for (symmetric, reach, rank) in
                [(true, 2, 0), (false, 1, 0), (true, 0, 3), (false, 3, 2)]
            {
                let rows = random_rows(&mut rng, n, reach, symmetric);
                for matrix in [
                    dense(&rows),
                    sparse(&rows, random_low_rank(&mut rng, n, rank)),
                ] {
                    let mut case = Case::new(matrix, symmetric, random_subspace(&mut rng, n, kind));
                    case.shift = [0.0, 0.3][rng.usize(..2)];
                    case.check(&mut solver, &mut rng);
                }
            }
        }
    }
}

#[test]
fn large_blocks_take_many_right_hand_sides_at_once() {
    let mut rng = Rng::with_seed(2);
    for symmetric in [true, false] {
        let mut rows = vec![vec![0.0; 120]; 120];
        for first in [0, 40, 80] {
            let mut block = random_rows(&mut rng, 40, 20, symmetric);
            block.rotate_left(usize::from(!symmetric));
            for (row, part) in rows[first..].iter_mut().zip(block) {
                row[first..][..40].copy_from_slice(&part);
            }
        }
        let matrix = sparse(&rows, random_low_rank(&mut rng, 120, 9));
        let case = Case::new(
            matrix,
            symmetric,
            random_subspace(&mut rng, 120, Kind::Free),
        );
        case.check(&mut LinearSolver::default(), &mut rng);
        assert_eq!(case.problem.tally.analyses.get(), 0);
    }
}

#[test]
fn a_symmetric_matrix_need_not_be_definite() {
    let mut rng = Rng::with_seed(3);
    for n in [4, 150] {
        let mut rows = random_rows(&mut rng, n, 2, true);
        (rows[0][n - 1], rows[n - 1][0]) = (50.0, 50.0);
        for matrix in both_forms(&rows) {
            let case = Case::new(matrix, true, random_subspace(&mut rng, n, Kind::Free));
            case.check(&mut LinearSolver::default(), &mut rng);
        }
    }
}

#[test]
fn the_diagonal_may_be_empty() {
    let mut rng = Rng::with_seed(4);
    for n in [5, 60, 200] {
        for reach in 0..3 {
            let mut rows = random_rows(&mut rng, n, reach, false);
            rng.shuffle(&mut rows);
            for matrix in both_forms(&rows) {
                let case = Case::new(matrix, false, random_subspace(&mut rng, n, Kind::Free));
                case.check(&mut LinearSolver::default(), &mut rng);
            }
        }
    }
}

#[test]
fn a_singular_matrix_is_reported_until_it_is_shifted() {
    let mut rng = Rng::with_seed(5);
    for (n, symmetric) in [(2, true), (9, false), (150, true), (150, false)] {
        let mut rows = random_rows(&mut rng, n, 2, symmetric);
        rows[1] = rows[0].iter().map(|entry| 0.3 * entry).collect();
        rows.iter_mut().for_each(|row| row[1] = 0.3 * row[0]);
        for matrix in both_forms(&rows) {
            let mut case = Case::new(matrix, symmetric, random_subspace(&mut rng, n, Kind::Free));
            let mut solver = LinearSolver::default();
            let factored = solver.factor(case.matrix());
            let solved = factored
                .and_then(|()| case.solve(&mut solver, Orientation::Forward, &random(&mut rng, n)));
            assert_eq!(solved, Err(Setback::Singular));
            case.shift = 1e-4;
            case.check(&mut solver, &mut rng);
        }
    }
}

#[test]
fn a_right_hand_side_that_is_not_finite_gives_no_answer() {
    let mut rng = Rng::with_seed(6);
    for matrix in both_forms(&random_rows(&mut rng, 60, 2, true)) {
        let case = Case::new(matrix, true, random_subspace(&mut rng, 60, Kind::Free));
        let mut solver = LinearSolver::default();
        for bad in [f64::NAN, f64::INFINITY] {
            solver.factor(case.matrix()).unwrap();
            assert_eq!(
                case.solve(&mut solver, Orientation::Forward, &[bad; 60]),
                Err(Setback::Singular)
            );
        }
    }
}

#[test]
fn the_low_rank_part_may_make_up_for_a_singular_sparse_part() {
    let mut rng = Rng::with_seed(7);
    for (reach, remainder) in [(0, 0.0), (2, 0.0), (0, 1e-13), (2, 1e-13)] {
        let mut rows = random_rows(&mut rng, 100, reach, false);
        for empty in [3, 70] {
            rows[empty].iter_mut().for_each(|entry| *entry *= remainder);
        }
        let matrix = sparse(&rows, random_low_rank(&mut rng, 100, 4));
        let case = Case::new(matrix, false, random_subspace(&mut rng, 100, Kind::Free));
        case.check(&mut LinearSolver::default(), &mut rng);
    }
}

#[test]
fn units_and_curvatures_may_span_thirty_decades() {
    let mut rng = Rng::with_seed(8);
    for (n, symmetric) in [(8, true), (8, false), (120, true), (120, false)] {
        let mut decades = |most: f64| {
            random(&mut rng, n)
                .iter()
                .map(|power| 10_f64.powf(most * power))
                .collect::<Vec<_>>()
        };
        let (units, curvatures) = (decades(8.0), decades(16.0));
        let row_units = if symmetric {
            units.clone()
        } else {
            decades(8.0)
        };
        let rows = random_rows(&mut rng, n, 2, symmetric);
        let mut plain = Case::new(
            dense(&rows),
            symmetric,
            random_subspace(&mut rng, n, Kind::Free),
        );
        plain.subspace.curvature = curvatures;
        let rhs: Vec<_> = plain
            .subspace
            .curvature
            .iter()
            .map(|curvature| 1.0 + curvature)
            .collect();
        let expected = plain.expected(Orientation::Forward, &rhs);

        let scale = |entry: &dyn Fn(usize) -> f64| (0..n).map(entry).collect::<Vec<_>>();
        let rows: Vec<_> = (0..n)
            .map(|i| scale(&|j| row_units[i] * rows[i][j] * units[j]))
            .collect();
        for matrix in both_forms(&rows) {
            let mut case = Case::new(matrix, symmetric, plain.subspace.clone());
            case.metric = scale(&|i| rows[i][i]);
            case.units = case
                .metric
                .iter()
                .map(|gamma| gamma.sqrt().recip())
                .collect();
            case.subspace.curvature =
                scale(&|i| row_units[i] * plain.subspace.curvature[i] * units[i]);
            let mut solver = LinearSolver::default();
            solver.factor(case.matrix()).unwrap();
            let found = case
                .solve(
                    &mut solver,
                    Orientation::Forward,
                    &scale(&|i| row_units[i] * rhs[i]),
                )
                .unwrap();
            assert!(
                (0..n).all(|i| (found[i] * units[i] - expected[i]).abs() < 1e-7),
                "{n} {symmetric}"
            );
        }
    }
}

#[test]
fn work_is_done_again_only_when_something_changed() {
    let mut rng = Rng::with_seed(9);
    let matrix = sparse(&random_rows(&mut rng, 150, 2, true), LowRank::default());
    let mut case = Case::new(
        matrix,
        true,
        random_subspace(&mut rng, 150, Kind::Coordinates),
    );
    let mut solver = LinearSolver::default();
    let mut counts = |case: &Case, warm_start| {
        solver.restart(&Options {
            warm_start,
            ..Options::default()
        });
        case.check(&mut solver, &mut rng);
        [
            case.problem.tally.analyses.take(),
            case.problem.tally.factorizations.take(),
        ]
    };
    assert_eq!(counts(&case, true), [1, 1]);
    assert_eq!(counts(&case, true), [0, 0]);
    assert_eq!(counts(&case, false), [0, 1]);
    case.shift = 1.0;
    assert_eq!(counts(&case, true), [0, 1]);
    case.subspace.curvature.fill(0.0);
    assert_eq!(counts(&case, true), [1, 1]);
}

#[test]
fn large_fronts_use_threads() {
    let mut rng = Rng::with_seed(10);
    for symmetric in [true, false] {
        let matrix = sparse(
            &random_rows(&mut rng, 500, 12, symmetric),
            LowRank::default(),
        );
        let mut case = Case::new(
            matrix,
            symmetric,
            random_subspace(&mut rng, 500, Kind::Free),
        );
        case.problem.threads.resize(2).unwrap();
        case.check(&mut LinearSolver::default(), &mut rng);
    }
}

#[test]
fn equations_in_any_order_are_left_to_partial_pivoting() {
    let mut rng = Rng::with_seed(11);
    let mut rows = random_rows(&mut rng, 600, 4, false);
    let seems_misaligned = |rows: &[Vec<f64>]| matches!(sparse(rows, LowRank::default()), Matrix::Sparse(matrix, _) if is_misaligned(&matrix));
    assert!(!seems_misaligned(&rows));
    rng.shuffle(&mut rows);
    assert!(seems_misaligned(&rows));
    let mut case = Case::new(
        sparse(&rows, LowRank::default()),
        false,
        random_subspace(&mut rng, 600, Kind::Free),
    );
    let mut solver = LinearSolver::default();
    for shift in [0.0, 0.01] {
        case.shift = shift;
        case.check(&mut solver, &mut rng);
    }
}

/// Static pivots meet zeros here, and tiny entries, in patterns that fall apart into components.
#[test]
fn weak_diagonals_never_pass_for_singular() {
    let mut solver = LinearSolver::default();
    let mut checked = 0;
    for mut rng in (0..300).map(Rng::with_seed) {
        let (n, reach, symmetric) = (rng.usize(41..130), rng.usize(1..4), rng.bool());
        let mut rows = random_rows(&mut rng, n, reach, symmetric);
        let (thinning, weakening) = (0.7 * rng.f64(), rng.f64());
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            if rng.f64() < thinning {
                (rows[i][j], rows[j][i]) = (0.0, 0.0);
            }
        }
        for (i, row) in rows.iter_mut().enumerate() {
            if rng.f64() < weakening && row.iter().filter(|&&entry| entry != 0.0).count() > 3 {
                row[i] *= [0.0, 1e-12, 1e-6, 0.01, -1.0][rng.usize(..5)];
            }
        }
        let (rank, kind) = ([0, 0, 3][rng.usize(..3)], KINDS[rng.usize(..KINDS.len())]);
        let matrix = sparse(&rows, random_low_rank(&mut rng, n, rank));
        let case = Case::new(matrix, symmetric, random_subspace(&mut rng, n, kind));
        let response = case.expected(Orientation::Forward, &random(&mut rng, n));
        if response.iter().all(|entry| entry.abs() < 1e4) {
            case.check(&mut solver, &mut rng);
            checked += 1;
        }
    }
    assert!(checked > 200, "{checked}");
}
