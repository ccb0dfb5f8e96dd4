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

/// Below this a factorization costs no more than a few sweeps.
const FEWEST_UNKNOWNS: usize = 48;

const SWEEPS_IN_A_BATCH: u32 = 10;
const SWEEPS_AFTER_A_STEP: u32 = 20;

/// On a box all sweeps but the last two overshoot by this factor, which moves a free boundary
/// further. The last two smooth what that leaves.
const OVERRELAXATION: f64 = 1.8;

/// The sweeps of one step move a free boundary by some tens of cells.
const MOST_CELLS_ACROSS: usize = 400;

pub(super) fn apply(run: &Run) -> bool {
    let problem = &run.problem;
    let fewest = if run.is_box {
        super::SMALL as usize + 1
    } else {
        FEWEST_UNKNOWNS
    };
    !problem.reduction.is_distributed()
        && problem.n >= fewest
        && rows(problem).is_some_and(|rows| !run.is_box || suit_box(run, rows))
}

/// A grid that is many cells across is left to the interior path.
fn suit_box(run: &Run, matrix: &SparseMatrix) -> bool {
    let n = matrix.rows();
    let bandwidth = || {
        let distances = (0..n).flat_map(|i| matrix.row(i).map(move |(j, _)| i.abs_diff(j)));
        distances.max().unwrap_or(0)
    };
    // From the first unknown to the last there are at least n / bandwidth cells.
    run.is_affine && n <= MOST_CELLS_ACROSS * bandwidth()
}

/// The Jacobian in compressed rows, where that is all of it.
fn rows<'p>(problem: &'p Problem) -> Option<&'p SparseMatrix> {
    problem.affine_rows().or(match problem.matrix() {
        Some(Matrix::Sparse(rows, low_rank)) if low_rank.rank == 0 => Some(rows),
        _ => None,
    })
}

/// Sweeps for as long as each batch halves the merit.
pub(super) fn relax(run: &mut Run) -> Flow {
    run.stage = c"sweeps";
    loop {
        run.begin_iteration()?;
        let before = run.work.point.merit;
        let after = try_sweeps(run, 0.0, SWEEPS_IN_A_BATCH)?;
        if !(after < before && run.accept(1.0)? && after < 0.5 * before) {
            return Ok(());
        }
    }
}

/// Shifted Newton steps, each followed by sweeps. Most M of contact are singular, hence the shift.
pub(super) fn relax_newton_steps(run: &mut Run) -> Flow {
    run.stage = c"newton+sweeps";
    // On a grid the matrix is regular, and a step need be no more accurate than its active set.
    let (mut shift, loosest, patience) = if run.is_box {
        (0.0, 0.2, 4)
    } else {
        (1e-5, LOOSEST_FORCING, 8)
    };
    let mut recent = RecentMerits::new(run);
    let mut watch = Watch::new(run, patience, 0.5);
    loop {
        let before = run.work.point.merit;
        let smoothing = 0.0;
        run.recenter(Perturbation { shift, smoothing })?;
        let has_step = run.inexact_newton_step(loosest)?;
        run.perturbation = Perturbation::NONE;
        if !has_step {
            return Ok(());
        }
        let Some(step) = search(run, recent.largest())? else {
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
fn search(run: &mut Run, allowed: f64) -> Flow<Option<f64>> {
    // With the right active set a step on a box is exact, and sweeps have nothing to mend.
    if run.is_box && run.try_step(1.0)? < 1e-3 * run.work.point.merit {
        return Ok(Some(1.0));
    }
    for step in [1.0, 0.5, 0.2, 0.0] {
        if try_sweeps(run, step, SWEEPS_AFTER_A_STEP)? < allowed {
            return Ok(Some(step));
        }
    }
    Ok(None)
}

/// Tries the point that sweeps reach from this fraction of the way to the target.
fn try_sweeps(run: &mut Run, fraction: f64, sweeps: u32) -> Flow<f64> {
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
    let (mut first_metric, offset) = (&metric.diagonal[..], run.problem.affine_offset());
    let offset = if let Some(offset) = offset {
        if run.is_box {
            for (soft, gamma) in scratch.iter_mut().zip(&metric.diagonal) {
                *soft = gamma / OVERRELAXATION;
            }
            first_metric = scratch;
        }
        offset
    } else {
        for (i, offset) in scratch.iter_mut().enumerate() {
            *offset = point.f[i] - matrix.row_dot(i, &point.x);
        }
        scratch
    };
    let sweep = |k| {
        let metric = if k + 2 < sweeps {
            first_metric
        } else {
            &metric.diagonal
        };
        (run.terms.sweep(matrix, offset, metric, &mut trial.x)).map(drop)
    };
    if defined((0..sweeps).try_for_each(sweep))?.is_err() {
        return Ok(f64::INFINITY);
    }
    run.try_trial()
}
