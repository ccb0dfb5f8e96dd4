//! Shortens a step in those unknowns alone in which it fails.
//!
//! Where a row of f is steepest near its zero, as a root of x is, Newton's method jumps from side
//! to side. Among many unknowns, a few also run far beyond the reach of their linearization. A
//! shorter step for all would spoil the other rows, and the more so the more there are.

use crate::iteration::{Flow, Iteration, Perturbation, Tools};

/// A row has failed if its residual has grown, or has changed sign and kept this share of its size.
const OVERSHOOT: f64 = 0.15;

/// The least part of its step that such an unknown keeps.
const LEAST_FRACTION: f64 = 0.1;

/// Where all unknowns together keep less than this, the step as a whole is too long.
const LEAST_MEAN: f64 = 0.8;

/// The failed rows must make up this share of the squared merit to be worth another value of f.
const WORTHWHILE: f64 = 0.3;

/// The trial point is the end of this step. Replaces it where that lowers the merit, and returns
/// the mean fraction of the step that is kept.
pub(super) fn temper(it: &mut Iteration, step: f64) -> Flow<f64> {
    let size = it.facts().size;
    let Tools {
        problem,
        point,
        trial,
        metric,
        scratch: tempered,
        ..
    } = it.tools();
    let plain_merit = trial.merit;
    if plain_merit < 0.1 * point.merit {
        return Ok(1.0);
    }
    let (mut failed, mut fractions) = (0.0, 0.0);
    for (i, (before, after)) in point.step.v.iter().zip(&trial.step.v).enumerate() {
        let ratio = after / before;
        let mut fraction = 1.0;
        let (has_overshot, has_grown) = (ratio < -OVERSHOOT, ratio > 1.0);
        if has_overshot || has_grown {
            // After a change of sign, this is where a line between the two residuals is zero.
            fraction = (1.0 + ratio.abs()).recip().max(LEAST_FRACTION);
            failed += (after * metric.weights[i] / plain_merit).powi(2);
        }
        tempered[i] = trial.x[i] + (1.0 - fraction) * (point.x[i] - trial.x[i]);
        fractions += fraction;
    }
    let [failed, fractions] = problem.reduction.sum([failed, fractions]);
    let kept = fractions / size;
    if failed < WORTHWHILE || kept < LEAST_MEAN {
        return Ok(1.0);
    }
    trial.x.copy_from_slice(tempered);
    if it.try_trial(Perturbation::NONE)? < plain_merit {
        return Ok(kept);
    }
    it.try_step(step, Perturbation::NONE).map(|_| 1.0)
}
