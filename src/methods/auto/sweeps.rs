//! Gauss–Seidel sweeps over the blocks of the linearized problem, alone and after each Newton step.
//!
//! A sweep costs one product with M, a small part of a factorization. Sweeps solve loosely coupled
//! contact problems outright. On the others they mend what a Newton step gets wrong at single
//! contacts, while the step carries the forces across the whole assembly. On a grid they move
//! a free boundary by many cells a step.

use super::recent::RecentMerits;
use crate::methods::newton::Watch;
use crate::methods::point::Perturbation;
use crate::methods::progress::{Flow, defined};
use crate::methods::run::{Run, Workspace};
use crate::problem::{Matrix, Problem, SparseMatrix};

/// Below this a factorization costs no more than a few sweeps.
const FEWEST_UNKNOWNS: usize = 48;

const SWEEPS_IN_A_BATCH: u32 = 10;
const SWEEPS_AFTER_A_STEP: u32 = 20;

pub(super) fn apply(run: &Run) -> bool {
    let problem = &run.problem;
    !run.is_box
        && !problem.reduction.is_distributed()
        && problem.n >= FEWEST_UNKNOWNS
        && rows(problem).is_some()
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

/// Shifted Newton steps, each followed by sweeps. Most such M are singular, hence the shift.
pub(super) fn relax_newton_steps(run: &mut Run) -> Flow {
    run.stage = c"newton+sweeps";
    let mut shift = 1e-5;
    let mut recent = RecentMerits::new(run);
    let mut watch = Watch::new(run, 8, 0.5);
    loop {
        let before = run.work.point.merit;
        let smoothing = 0.0;
        run.recenter(Perturbation { shift, smoothing })?;
        let has_step = run.newton_step()?;
        run.perturbation = Perturbation::NONE;
        let mut taken = None;
        for step in [1.0, 0.5, 0.2, 0.0] {
            if has_step && try_sweeps(run, step, SWEEPS_AFTER_A_STEP)? < recent.largest() {
                taken = Some(step);
                break;
            }
        }
        let Some(step) = taken else { return Ok(()) };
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
    } = &mut *run.work;
    let offset = run.problem.affine_offset().unwrap_or_else(|| {
        for (i, offset) in scratch.iter_mut().enumerate() {
            *offset = point.f[i] - matrix.row_dot(i, &point.x);
        }
        scratch
    });
    let sweep = |_| {
        (run.terms
            .sweep(matrix, offset, &metric.diagonal, &mut trial.x))
        .map(drop)
    };
    if defined((0..sweeps).try_for_each(sweep))?.is_err() {
        return Ok(f64::INFINITY);
    }
    run.try_trial()
}
