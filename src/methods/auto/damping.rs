//! Shortens a Newton step that has left the reach of its linearization.
//!
//! The opening lets the merit rise, since full steps pass through wrong active sets. That is no help
//! where f itself bends, as on a minimal surface. Pivots and the search after sweeps mend such a step,
//! but they need the entries of ∇f.

use crate::iteration::{Flow, Iteration, Perturbation};

/// The share of the merit that the error of the linearization makes up in a bent step.
const BENT: f64 = 0.5;

/// The share of its promised fall that a step must deliver.
const SUFFICIENT: f64 = 0.25;

pub(super) const SHORTEST: f64 = 1e-3;

/// Whether the error of the linearization, and not a change of the active set, makes up the trial
/// point's merit.
pub(super) fn is_bent(it: &mut Iteration) -> Flow<bool> {
    Ok(it.linearization_error()? > BENT * it.trial().merit)
}

/// The trial point is the end of this step. Halves it until the merit has fallen in proportion.
pub(super) fn shorten(it: &mut Iteration, mut step: f64) -> Flow<Option<f64>> {
    let before = it.point().merit;
    let mut merit = it.trial().merit;
    while merit >= (1.0 - SUFFICIENT * step) * before {
        step /= 2.0;
        if step < SHORTEST {
            return Ok(None);
        }
        merit = it.try_step(step, Perturbation::NONE)?;
    }
    Ok(Some(step))
}
