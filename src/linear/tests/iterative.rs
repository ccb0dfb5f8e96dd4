use std::cell::Cell;

use fastrand::Rng;

use super::case::{
    Case, KINDS, Kind, dense, random, random_low_rank, random_rows, random_subspace, sparse,
};
use crate::error::Fault;
use crate::linear::{Host, HostSolver, LinearSolver, LinearSystem, Orientation, Setback};
use crate::problem::{LowRank, Matrix};
use crate::terms::FIXED;
use crate::{LinearMethod, Options, Refusal, Reply};

pub(super) fn iterative_solver() -> LinearSolver<'static> {
    let mut solver = LinearSolver::default();
    solver.restart(&Options {
        linear_solver: LinearMethod::Iterative,
        ..Options::default()
    });
    solver
}

#[test]
fn products_alone_serve_every_subspace() {
    let mut rng = Rng::with_seed(11);
    let mut solver = LinearSolver::default();
    for n in [0, 1, 6, 90] {
        for kind in KINDS {
            for symmetric in [true, false] {
                let matrix = dense(&random_rows(&mut rng, n, 2, symmetric));
                let mut case =
                    Case::by_products(matrix, symmetric, random_subspace(&mut rng, n, kind));
                case.shift = [0.0, 0.3][rng.usize(..2)];
                case.check(&mut solver, &mut rng);
            }
        }
    }
}

#[test]
fn conjugate_gradients_give_way_on_an_indefinite_matrix() {
    let mut rng = Rng::with_seed(12);
    let mut rows = random_rows(&mut rng, 50, 2, true);
    (0..50).step_by(2).for_each(|i| rows[i][i] *= -1.0);
    let case = Case::by_products(
        dense(&rows),
        true,
        random_subspace(&mut rng, 50, Kind::Free),
    );
    case.check(&mut LinearSolver::default(), &mut rng);
}

#[test]
fn an_iteration_reports_a_singular_matrix() {
    let mut rng = Rng::with_seed(13);
    for symmetric in [true, false] {
        let case = Case::by_products(
            dense(&vec![vec![1.0; 20]; 20]),
            symmetric,
            random_subspace(&mut rng, 20, Kind::Free),
        );
        let mut solver = LinearSolver::default();
        solver.factor(case.matrix()).unwrap();
        assert_eq!(
            case.solve(&mut solver, Orientation::Forward, &random(&mut rng, 20)),
            Err(Setback::Singular)
        );
    }
}

#[test]
fn an_iteration_ends_with_the_time_limit() {
    let mut rng = Rng::with_seed(14);
    for symmetric in [true, false] {
        let matrix = dense(&random_rows(&mut rng, 50, 3, symmetric));
        let mut case =
            Case::by_products(matrix, symmetric, random_subspace(&mut rng, 50, Kind::Free));
        let mut solver = LinearSolver::default();
        case.problem.clock.start(0.0);
        solver.factor(case.matrix()).unwrap();
        assert_eq!(
            case.solve(&mut solver, Orientation::Forward, &random(&mut rng, 50)),
            Err(Setback::Fault(Fault::Late))
        );
        assert_eq!(case.problem.tally.linear_iterations.get(), 1);
    }
}

#[test]
fn multigrid_serves_every_subspace_when_asked_for() {
    let mut rng = Rng::with_seed(15);
    for kind in KINDS {
        for (symmetric, rank) in [(true, 0), (false, 0), (true, 2)] {
            let matrix = sparse(
                &random_rows(&mut rng, 220, 3, symmetric),
                random_low_rank(&mut rng, 220, rank),
            );
            let case = Case::new(matrix, symmetric, random_subspace(&mut rng, 220, kind));
            case.check(&mut iterative_solver(), &mut rng);
            let has_iterated = case.problem.tally.linear_iterations.get() > 0;
            assert_eq!(has_iterated, case.subspace.borders().len() == 0);
        }
    }
}

/// Upwind convection and diffusion on a square grid, less `softening` on the diagonal.
pub(super) fn grid(side: usize, wind: f64, softening: f64) -> Matrix {
    let mut matrix = crate::problem::SparseMatrix::default();
    matrix.start_over(side * side, 0, "").unwrap();
    for i in 0..side * side {
        let stencil = [
            (i >= side, i.wrapping_sub(side), -1.0 - wind),
            (i % side > 0, i.wrapping_sub(1), -1.0),
            (true, i, 4.0 + 2.0 * wind - softening),
            (i % side < side - 1, i + 1, -1.0 - wind),
            (i / side < side - 1, i + side, -1.0),
        ];
        for (_, column, value) in stencil.into_iter().filter(|entry| entry.0) {
            matrix.columns.push(column as u32);
            matrix.values.push(value);
        }
        matrix.end_row();
    }
    Matrix::Sparse(matrix, LowRank::default())
}

/// Solves for a known answer by the default choice, and returns the analyses and iterations.
fn solve_on_grid(side: usize, wind: f64, softening: f64, orientation: Orientation) -> [u64; 2] {
    let (n, mut rng) = (side * side, Rng::with_seed(16));
    let mut case = Case::new(
        grid(side, wind, softening),
        wind == 0.0,
        random_subspace(&mut rng, n, Kind::Free),
    );
    case.subspace.curvature[..n / 8].fill_with(|| 10_f64.powf(32.0 * rng.f64() - 16.0));
    let (answer, mut rhs): (Vec<_>, _) = ((0..n).map(|_| 1.0 + rng.f64()).collect(), vec![0.0; n]);
    match orientation {
        Orientation::Forward => case.problem.apply(&answer, &mut rhs).unwrap(),
        Orientation::Adjoint => case.problem.apply_transpose(&answer, &mut rhs).unwrap(),
    }
    (0..n).for_each(|i| rhs[i] += case.subspace.curvature[i] * answer[i]);
    let mut solver = LinearSolver::default();
    solver.factor(case.matrix()).unwrap();
    let found = case.solve(&mut solver, orientation, &rhs).unwrap();
    assert!(
        found
            .iter()
            .zip(answer)
            .all(|(found, answer)| (found - answer).abs() < 1e-6)
    );
    [
        case.problem.tally.analyses.get(),
        case.problem.tally.linear_iterations.get(),
    ]
}

#[test]
fn multigrid_takes_few_iterations_on_any_grid() {
    for side in [110, 400] {
        for wind in [0.0, 0.1, 20.0] {
            for orientation in [Orientation::Forward, Orientation::Adjoint] {
                let [analyses, iterations] = solve_on_grid(side, wind, 0.0, orientation);
                assert!(
                    analyses == 0 && (1..=40).contains(&iterations),
                    "{side}, {wind}: {iterations}"
                );
            }
        }
    }
}

#[test]
fn a_factorization_takes_over_where_multigrid_fails() {
    let [analyses, iterations] = solve_on_grid(150, 0.0, 0.039, Orientation::Forward);
    assert!(analyses == 1 && iterations > 0);
}

/// Solves with J + D on F, as the documentation of [`HostSolver`] tells a host to.
struct PlainHost<'c> {
    rows: Vec<Vec<f64>>,
    system: Option<Case<'static>>,
    solves: &'c Cell<u32>,
    reply: Reply,
}

impl HostSolver for PlainHost<'_> {
    fn set_up(&mut self, system: &LinearSystem) -> Reply {
        let mut subspace = random_subspace(&mut Rng::with_seed(0), system.g.len(), Kind::Free);
        for ((added, &g), gamma) in subspace
            .curvature
            .iter_mut()
            .zip(system.g)
            .zip(system.metric)
        {
            *added = if g == 0.0 {
                FIXED
            } else {
                gamma * (system.shift + (1.0 - g) / g)
            };
        }
        self.system = Some(Case::new(dense(&self.rows), false, subspace));
        Ok(())
    }

    fn solve(&mut self, _: &LinearSystem, rhs: &[f64], _: f64, out: &mut [f64]) -> Reply {
        self.solves.update(|solves| solves + 1);
        out.copy_from_slice(
            &self
                .system
                .as_ref()
                .unwrap()
                .expected(Orientation::Forward, rhs),
        );
        self.reply
    }
}

fn hosted<'c>(
    rows: &[Vec<f64>],
    is_exact: bool,
    solves: &'c Cell<u32>,
    reply: Reply,
) -> LinearSolver<'c> {
    let host = PlainHost {
        rows: rows.to_vec(),
        system: None,
        solves,
        reply,
    };
    let mut solver = LinearSolver::default();
    solver.host = Some(Host::new(Box::new(host), is_exact));
    solver
}

#[test]
fn a_host_that_knows_only_the_diagonal_of_g_serves_every_subspace() {
    let mut rng = Rng::with_seed(17);
    for kind in KINDS {
        for (symmetric, is_exact) in [(true, true), (true, false), (false, true), (false, false)] {
            let (rows, solves) = (random_rows(&mut rng, 40, 2, symmetric), Cell::new(0));
            let mut case = Case::new(dense(&rows), symmetric, random_subspace(&mut rng, 40, kind));
            case.shift = 0.2;
            case.check(&mut hosted(&rows, is_exact, &solves, Ok(())), &mut rng);
            if kind <= Kind::Coordinates {
                assert_eq!(solves.get(), 1 + u32::from(symmetric));
            }
        }
    }
}

#[test]
fn a_hosts_answer_is_checked_and_its_refusal_heeded() {
    let mut rng = Rng::with_seed(18);
    let (rows, solves) = (random_rows(&mut rng, 12, 2, false), Cell::new(0));
    let case = Case::new(
        dense(&rows),
        false,
        random_subspace(&mut rng, 12, Kind::Free),
    );
    let wrong = random_rows(&mut rng, 12, 2, false);
    case.check(&mut hosted(&wrong, true, &solves, Ok(())), &mut rng);

    let empty = vec![vec![0.0; 12]; 12];
    for (rows, reply, setback) in [
        (&empty, Ok(()), Setback::Singular),
        (&rows, Err(Refusal::Undefined), Setback::Singular),
        (&rows, Err(Refusal::Stop), Setback::Fault(Fault::Stop)),
    ] {
        let mut solver = hosted(rows, true, &solves, reply);
        solver.factor(case.matrix()).unwrap();
        assert_eq!(
            case.solve(&mut solver, Orientation::Forward, &[1.0; 12]),
            Err(setback)
        );
    }
}
