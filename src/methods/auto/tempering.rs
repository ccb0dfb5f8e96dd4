//! Shortens a full step in those unknowns alone in which it overshoots.
//!
//! Where a row of f is steepest near its zero, as a root of x is, Newton's method jumps from side
//! to side and converges slowly. A shorter step for all would spoil the other rows.

use crate::methods::progress::Flow;
use crate::methods::run::Run;
use crate::methods::workspace::Workspace;

/// The trial point is the end of a full step. Replaces it where that lowers the merit, and
/// returns the mean fraction of the step that is kept.
pub(super) fn temper(run: &mut Run) -> Flow<f64> {
    let Workspace {
        point,
        trial,
        metric,
        scratch: tempered,
        ..
    } = &mut run.work;
    let full_merit = trial.merit;
    if full_merit < 0.1 * point.merit {
        return Ok(1.0);
    }
    let (mut overshoot, mut fractions) = (0.0, 0.0);
    for (i, (before, after)) in point.step.v.iter().zip(&trial.step.v).enumerate() {
        let ratio = -after / before;
        // The fraction at which a straight line between the two residuals is zero.
        let mut fraction = 1.0;
        if (0.3..3.0).contains(&ratio) {
            fraction = (1.0 + ratio).recip();
            overshoot += (after * metric.weights[i] / full_merit).powi(2);
        }
        tempered[i] = trial.x[i] + (1.0 - fraction) * (point.x[i] - trial.x[i]);
        fractions += fraction;
    }
    let [overshoot, fractions] = run.problem.reduction.sum([overshoot, fractions]);
    if overshoot < 0.3 {
        return Ok(1.0);
    }
    std::mem::swap(&mut trial.x, tempered);
    if run.try_trial()? < full_merit {
        return Ok(fractions / run.total_size);
    }
    run.try_step(1.0).map(|_| 1.0)
}
