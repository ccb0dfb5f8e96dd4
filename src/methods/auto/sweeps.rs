//! Gauss–Seidel sweeps over the blocks of the linearized problem, alone and after each Newton step.
//!
//! A sweep costs one product with M, a small part of a factorization. Sweeps solve loosely coupled
//! contact problems outright. On the others they mend what a Newton step gets wrong at single
//! contacts, while the step carries the forces across the whole assembly. On a grid they move
//! a free boundary by many cells a step.

use super::recent::RecentMerits;
use crate::methods::newton::{LOOSEST_FORCING, Watch};
use crate::methods::point::Perturbation;
use crate::methods::progress::{Flow, defined};
use crate::methods::run::Run;
use crate::methods::workspace::Workspace;
use crate::problem::{Matrix, Problem, SparseMatrix};
use crate::terms::Sweep;

/// Below this a factorization costs no more than a few sweeps.
const FEWEST_UNKNOWNS: usize = 48;

const SWEEPS_IN_A_BATCH: u32 = 10;
const SWEEPS_AFTER_A_STEP: u32 = 20;

/// The sweeps of one step move a free boundary by some tens of cells.
const MOST_CELLS_ACROSS: usize = 400;

/// How Newton steps and sweeps share the work on one kind of problem.
pub(super) struct Plan {
    first_shift: f64,
    /// The loosest tolerance of an iterative linear solver.
    forcing: f64,
    /// The steps within which the merit must halve.
    patience: u32,
    /// All sweeps but the last two overshoot by this factor. Those smooth what that leaves.
    overrelaxation: f64,
    /// Whether a step on the right active set is exact, so that it is first tried without sweeps.
    steps_may_be_exact: bool,
}

/// Most M of contact are singular, hence the shift.
pub(super) const BLOCKS: Plan = Plan {
    first_shift: 1e-5,
    forcing: LOOSEST_FORCING,
    patience: 8,
    overrelaxation: 1.0,
    steps_may_be_exact: false,
};

/// On a grid the matrix is regular, and a step need be no more accurate than its active set.
pub(super) const GRID: Plan = Plan {
    first_shift: 0.0,
    forcing: 0.2,
    patience: 4,
    overrelaxation: 1.8,
    steps_may_be_exact: true,
};

/// Whether [`BLOCKS`] applies.
pub(super) fn suit_blocks(run: &Run) -> bool {
    !run.is_box && run.problem.n >= FEWEST_UNKNOWNS && rows(run.problem).is_some()
}

/// Whether [`GRID`] applies. A grid that is many cells across is left to the interior path.
pub(super) fn suit_grid(run: &Run) -> bool {
    let n = run.problem.n;
    let is_narrow = |matrix: &SparseMatrix| {
        let distances = (0..n).flat_map(|i| matrix.row(i).map(move |(j, _)| i.abs_diff(j)));
        // From the first unknown to the last there are at least n / bandwidth cells.
        n <= MOST_CELLS_ACROSS * distances.max().unwrap_or(0)
    };
    // Elsewhere sweeps may run off to where a nonlinear f is far from its linearization.
    let is_dominant = |matrix: &SparseMatrix| {
        let size = |i| matrix.row(i).map(|(_, value)| value.abs()).sum::<f64>();
        (0..n).all(|i| size(i) <= 2.5 * matrix.entry(i, i))
    };
    run.is_box
        && run.total_size > super::SMALL
        && rows(run.problem).is_some_and(|m| is_narrow(m) && (run.is_affine || is_dominant(m)))
}

/// The Jacobian in compressed rows, where this process has all of it.
fn rows<'p>(problem: &'p Problem) -> Option<&'p SparseMatrix> {
    match problem.matrix()? {
        _ if problem.reduction.is_distributed() => None,
        Matrix::Sparse(rows, low_rank) => (low_rank.rank == 0).then_some(rows),
        Matrix::Dense(_) => problem.affine_rows(),
    }
}

impl Plan {
    /// Sweeps for as long as each batch halves the merit.
    pub(super) fn relax(&self, run: &mut Run) -> Flow {
        run.stage = c"sweeps";
        loop {
            run.begin_iteration()?;
            let before = run.work.point.merit;
            let after = self.try_sweeps(run, 0.0, SWEEPS_IN_A_BATCH)?;
            if !(after < before && run.accept(1.0)? && after < 0.5 * before) {
                return Ok(());
            }
        }
    }

    /// Shifted Newton steps, each followed by sweeps.
    pub(super) fn relax_newton_steps(&self, run: &mut Run) -> Flow {
        run.stage = c"newton+sweeps";
        let mut shift = self.first_shift;
        let mut recent = RecentMerits::new(run);
        let mut watch = Watch::new(run, self.patience, 0.5);
        loop {
            let before = run.work.point.merit;
            let smoothing = 0.0;
            run.recenter(Perturbation { shift, smoothing })?;
            let has_step = run.inexact_newton_step(self.forcing)?;
            run.perturbation = Perturbation::NONE;
            if !has_step {
                return Ok(());
            }
            let Some(step) = self.search(run, recent.largest())? else {
                return Ok(());
            };
            if !recent.accept(run, step)? || watch.sees_no_progress(run) {
                return Ok(());
            }
            let gain = run.work.point.merit / before;
            if step < 1.0 {
                shift = (3.0 * shift).clamp(1e-4, 0.1);
            } else if gain < 1.0 {
                // A shift that falls with the residual keeps the superlinear rate.
                shift *= gain.min(0.3);
            }
        }
    }

    /// The longest step after whose sweeps the merit is below `allowed`.
    fn search(&self, run: &mut Run, allowed: f64) -> Flow<Option<f64>> {
        if self.steps_may_be_exact && run.try_step(1.0)? < 1e-3 * run.work.point.merit {
            return Ok(Some(1.0));
        }
        for step in [1.0, 0.5, 0.2, 0.0] {
            if self.try_sweeps(run, step, SWEEPS_AFTER_A_STEP)? < allowed {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    /// Tries the point that sweeps reach from this fraction of the way to the target.
    fn try_sweeps(&self, run: &mut Run, fraction: f64, sweeps: u32) -> Flow<f64> {
        let Some(matrix) = rows(run.problem) else {
            return Ok(f64::INFINITY);
        };
        run.work.place_trial(fraction);
        run.prox_is_current = false;
        let Workspace {
            point,
            trial,
            metric,
            scratch,
            ..
        } = &mut run.work;
        let offset = run.problem.affine_offset().unwrap_or_else(|| {
            for (i, offset) in scratch.iter_mut().enumerate() {
                *offset = point.f[i] - matrix.row_dot(i, &point.x);
            }
            scratch
        });
        let sweep = |k| {
            let overshoots = k + 2 < sweeps;
            let sweep = Sweep {
                matrix,
                offset,
                metric: &metric.diagonal,
                relaxation: if overshoots { self.overrelaxation } else { 1.0 },
            };
            run.terms.sweep(sweep, &mut trial.x)
        };
        if defined((0..sweeps).try_for_each(sweep))?.is_err() {
            return Ok(f64::INFINITY);
        }
        run.try_trial()
    }
}
