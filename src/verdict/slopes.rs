//! Holds ∇f against f itself. Slopes that are far too large, by a slip in their units or beside a
//! pole, would make any residual look small.

use super::evidence::{Evidence, is_defined};
use super::probe::Probe;
use crate::error::Fault;

/// How a row of f changed in a probe.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub observed: f64,
    pub predicted: f64,
}

/// Moves each unknown by about its `radius`, and says whether every row `agrees` with ∇f. Where f
/// is not defined nearby, nothing speaks against it. The prediction is left in `predicted`.
pub(super) fn are_borne_out(
    evidence: &Evidence,
    probe: &mut Probe,
    radius: impl Fn(usize) -> f64,
    predicted: &mut [f64],
    mut agrees: impl FnMut(usize, Change) -> bool,
) -> Result<bool, Fault> {
    if !(probe.take_at_random(evidence, 0, radius)?
        && is_defined(evidence.problem.apply(&probe.step, predicted))?)
    {
        return Ok(true);
    }
    Ok(evidence.all(|i| {
        agrees(
            i,
            Change {
                observed: probe.change[i],
                predicted: predicted[i],
            },
        )
    }))
}
