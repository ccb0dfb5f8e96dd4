//! Affine problems that have no solution, and those that only seem to have none.

use fastrand::Rng;
use scdvi::{Cause, Error};

use super::*;

struct Boxed {
    matrix: Vec<f64>,
    offset: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Boxed {
    fn solver<'a>(&self) -> Solver<'a> {
        let mut solver = Solver::new(self.offset.len()).unwrap();
        solver.set_affine_dense(&self.matrix, &self.offset).unwrap();
        let bounds = Term::bounds(&self.lower, &self.upper).unwrap();
        solver.add(0, bounds).unwrap();
        solver
    }

    /// Solves, and returns the certificate after a check of its own.
    fn denial(&self, solver: &mut Solver) -> Vec<f64> {
        let n = self.offset.len();
        assert_eq!(solve_from(solver, &vec![0.0; n]).0, Outcome::Stalled);
        assert_eq!(solver.cause().unwrap().0, Cause::NoSolution);
        assert!(solver.message().contains("no solution"));
        let mut y = vec![f64::NAN; n];
        solver.certificate(&mut y).unwrap();
        let mut largest = 0.0;
        for (j, column) in self.matrix.chunks(n).enumerate() {
            assert!(
                (y[j] <= 0.0 || self.upper[j] == INF) && (y[j] >= 0.0 || self.lower[j] == -INF)
            );
            let terms = column.iter().zip(&y).map(|(entry, y)| entry * y);
            let (sum, size): (f64, f64) = (terms.clone().sum(), terms.map(f64::abs).sum());
            largest += y[j] * self.offset[j];
            if sum.abs() > 1e-12 * size {
                largest += (sum * self.lower[j]).max(sum * self.upper[j]);
            }
        }
        assert!(largest < 0.0, "{largest}");
        y
    }

    /// The optimality system of min cᵀx with A x ≥ b and 0 ≤ x ≤ 10, in units that spread over
    /// `orders`. The last row is minus a sum of three others, and leaves them this much room.
    fn program(seed: u64, room: f64, orders: f64) -> Self {
        let (rng, columns, n) = (&mut Rng::with_seed(seed), 40, 70);
        let units: Vec<_> = draw(rng, n)
            .iter()
            .map(|u| 10f64.powf(0.5 * orders * u))
            .collect();
        let (mut matrix, mut offset) = (vec![0.0; n * n], draw(rng, n));
        let mut last = vec![0.0; columns];
        for i in columns..n {
            let (mut row, mut slack) = (draw(rng, columns), rng.f64());
            if i + 1 == n {
                (row, slack) = (last.clone(), room);
            } else if i < columns + 3 {
                last.iter_mut()
                    .zip(&row)
                    .for_each(|(sum, entry)| *sum -= entry);
                slack = 0.0;
            }
            offset[i] = slack - row.iter().sum::<f64>();
            for (j, entry) in row.iter().enumerate() {
                matrix[i + n * j] = entry * units[i] * units[j];
                matrix[j + n * i] = -matrix[i + n * j];
            }
        }
        let upper = |i: usize| if i < columns { 10.0 / units[i] } else { INF };
        Self {
            matrix,
            offset: offset
                .iter()
                .zip(&units)
                .map(|(c, unit)| c * unit)
                .collect(),
            lower: vec![0.0; n],
            upper: (0..n).map(upper).collect(),
        }
    }
}

/// f = (x₀ + x₁ − x₂, 1 − x₀, x₀ − 2), so that x₀ ≤ 1 and x₀ ≥ 2.
fn conflicting_rows() -> Boxed {
    Boxed {
        matrix: vec![1.0, -1.0, 1.0, 1.0, 0.0, 0.0, -1.0, 0.0, 0.0],
        offset: vec![0.0, 1.0, -2.0],
        lower: vec![-INF, 0.0, 0.0],
        upper: vec![INF; 3],
    }
}

#[test]
fn two_rows_that_conflict_are_named_promptly() {
    let problem = conflicting_rows();
    let mut solver = problem.solver();
    let y = problem.denial(&mut solver);
    assert!(y[0] == 0.0 && y[1] > 0.0 && y[2] > 0.0, "{y:?}");
    let message = solver.message();
    assert!(
        message.contains("[1]") && message.contains("[2]") && !message.contains("[0]"),
        "{message}"
    );
    assert!(
        solver.statistics().iterations <= 30,
        "{:?}",
        solver.statistics()
    );

    solver.set_affine_offset(&[0.0, 3.0, -2.0]).unwrap();
    assert_eq!(solve_from(&mut solver, &[0.0; 3]).0, Outcome::Converged);
    assert!(matches!(
        solver.certificate(&mut [0.0; 3]),
        Err(Error::State(_))
    ));
}

#[test]
fn the_weights_follow_the_hosts_order_and_signs_of_equations() {
    // The rows are x₁ − x₂ = 1, x₀ = 4 and x₁ − x₂ = 5.
    let problem = Boxed {
        matrix: vec![0.0, -1.0, 0.0, 1.0, 0.0, 1.0, -1.0, 0.0, -1.0],
        offset: vec![-1.0, 4.0, -5.0],
        lower: vec![-INF; 3],
        upper: vec![INF; 3],
    };
    let mut solver = problem.solver();
    assert_eq!(problem.denial(&mut solver)[1], 0.0);
    assert!(!solver.message().contains("[1]"), "{}", solver.message());
}

#[test]
fn infeasible_programs_are_denied_in_any_units() {
    for (seed, orders) in (0..12).zip([0.0, 4.0, 10.0].into_iter().cycle()) {
        let problem = Boxed::program(seed, -0.01, orders);
        let mut solver = problem.solver();
        assert!(problem.denial(&mut solver)[69] > 0.0);
        assert!(solver.statistics().iterations <= 80, "{seed}");
    }
}

#[test]
fn programs_with_little_or_no_room_are_solved() {
    for (seed, room) in (0..12).zip([1e-2, 1e-7, 0.0].into_iter().cycle()) {
        let problem = Boxed::program(seed, room, 0.0);
        let (x, _) = solve_in_stages(&mut problem.solver(), &[0.0; 70]);
        for (i, f) in affine(&problem.matrix, &problem.offset, &x)
            .iter()
            .enumerate()
        {
            assert!(
                (x[i] - (x[i] - f).clamp(0.0, problem.upper[i])).abs() < 1e-5,
                "{seed}"
            );
        }
    }
}

#[test]
fn a_solution_that_is_very_far_away_is_not_denied() {
    for exponent in 4..12 {
        let mut problem = conflicting_rows();
        problem.matrix[4] = 10f64.powi(-exponent);
        let mut solver = problem.solver();
        let _ = solve_from(&mut solver, &[0.0; 3]);
        assert_ne!(solver.cause().unwrap().0, Cause::NoSolution, "{exponent}");
    }
}

#[test]
fn other_terms_take_part_by_their_bounds() {
    // The last row asks for x₀ ≥ 2, where x₀ lies in the unit disc.
    let problem = Boxed {
        matrix: vec![1.0, 0.0, 1.0, 0.0, 1.0, 0.0, -1.0, 0.0, 0.0],
        offset: vec![0.0, 0.5, -2.0],
        lower: vec![-1.0, -1.0, 0.0],
        upper: vec![1.0, 1.0, INF],
    };
    let mut solver = problem.solver();
    solver.clear_terms();
    solver.add(0, Term::ball(2, &[1.0], None).unwrap()).unwrap();
    solver
        .add(2, Term::bounds(&[0.0], &[INF]).unwrap())
        .unwrap();
    problem.denial(&mut solver);
}
