//! Gauss–Seidel sweeps over the blocks of an affine problem.
//!
//! A sweep costs one product with M, a small part of a factorization. Sweeps solve loosely coupled
//! contact problems outright, and give Newton's method a good active set on the others.

use super::tune;
use crate::methods::progress::{Flow, defined};
use crate::methods::run::Run;

/// The sweeps of one iteration.
const BATCH: u32 = 10;

/// Sweeps while each batch cuts the merit to `rate` times itself.
pub(super) fn relax(run: &mut Run, rate: f64, most_batches: u32) -> Flow {
    run.stage = c"sweeps";
    for _ in 0..most_batches {
        run.begin_iteration()?;
        let work = &mut *run.work;
        let (Some(matrix), Some(offset)) = (run.problem.affine_rows(), run.problem.affine_offset())
        else {
            break;
        };
        work.trial.x.copy_from_slice(&work.point.x);
        run.prox_is_current = false;
        let swept = (0..tune("sw_batch", BATCH.into()) as u32).try_for_each(|_| {
            (run.terms
                .sweep(matrix, offset, &work.metric.diagonal, &mut work.trial.x))
            .map(drop)
        });
        let before = work.point.merit;
        if defined(swept)?.is_err()
            || !(run.try_trial()? < tune("sw_acc", 2.0) * before && run.accept(1.0)?)
        {
            break;
        }
        if run.work.point.merit > rate * before {
            break;
        }
    }
    Ok(())
}
