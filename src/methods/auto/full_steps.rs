//! Newton steps without a search, for an affine f whose free unknowns have been condensed.
//!
//! The first step passes through the obstacle, where the merit counts the whole depth as if each
//! node alone had to undo it. That says nothing of how good the next active set is.

use crate::iteration::{Flow, Iteration, Perturbation, Watch};

/// The steps within which the merit must halve.
const PATIENCE: u32 = 5;

/// The stiffness of a patch of contacts, beside that of one. It is halved when the merit rises.
const FIRST_SHARE: f64 = 0.05;

/// Returns to `start` if they come to nothing.
pub(super) fn take(it: &mut Iteration, start: &[f64]) -> Flow {
    it.announce(c"newton");
    let (first, mut watch) = (it.point().merit, None);
    let (mut share, mut last) = (FIRST_SHARE, f64::INFINITY);
    while it.softened_newton_step(share)?
        && it.try_step(1.0, Perturbation::NONE)?.is_finite()
        && it.accept(1.0, Perturbation::NONE)?
        && !it.has_met_rounding()?
    {
        if it.point().merit > std::mem::replace(&mut last, it.point().merit) {
            share /= 2.0;
        }
        let watch = watch.get_or_insert_with(|| Watch::new(it, PATIENCE, 0.5));
        if watch.sees_no_progress(it) {
            break;
        }
    }
    if it.point().merit > first {
        it.move_near(start).map(drop)?;
    }
    Ok(())
}
