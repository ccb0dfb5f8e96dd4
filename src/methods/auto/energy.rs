//! The search along a step by the slope of an energy whose gradient is f.
//!
//! Where f bends, as on a minimal surface, the residual may have to rise for dozens of steps while
//! the energy falls with each. Its values are not known, but its slope along a step is. The same
//! slope serves a monotone f that has no energy, as with convection or differences for a Jacobian.

use crate::iteration::{Flow, Iteration, Perturbation, Tools};

/// The slope at the end of a step may be this share of the first, uphill and downhill.
const UPHILL: f64 = 0.3;
const DOWNHILL: f64 = 0.5;

/// Where the slope grows fast, its secant would cut a step to less than this, which is too much.
const LEAST_SHARE: f64 = 0.1;

const MOST_TRIALS: u32 = 20;

/// Whether the trial point has less energy than the iterate, for a linear f on a box.
pub(super) fn has_fallen(it: &Iteration) -> bool {
    slopes(it).iter().sum::<f64>() < 0.0
}

/// Draws the trial point back to about where the energy is least, and returns the fraction of the
/// way that is left. `None` where that way does not lead downhill.
pub(super) fn search(it: &mut Iteration) -> Flow<Option<f64>> {
    let of_q = slope_of_q(it);
    let (mut low, mut high, mut length) = (0.0, 1.0, 1.0);
    for _ in 0..MOST_TRIALS {
        let [first, last] = slopes(it).map(|of_f| of_f + length * of_q);
        if !(first < 0.0 && first.is_finite()) {
            break;
        }
        if !(it.trial().merit.is_finite() && last <= -UPHILL * first) {
            high = length;
        } else if length < 1.0 && last < DOWNHILL * first {
            low = length;
        } else {
            return Ok(Some(length));
        }
        let share = match it.trial().merit.is_finite() {
            _ if low > 0.0 => (low * high).sqrt() / length,
            true => (first / (first - last)).max(LEAST_SHARE),
            false => LEAST_SHARE,
        };
        length *= share;
        let Tools { point, trial, .. } = it.tools();
        for (end, x) in trial.x.iter_mut().zip(&point.x) {
            *end = x + share * (*end - x);
        }
        it.try_trial(Perturbation::NONE)?;
    }
    Ok(None)
}

/// The products of the way to the trial point with f: at the iterate, and at the trial point.
fn slopes(it: &Iteration) -> [f64; 2] {
    let (point, trial) = (it.point(), it.trial());
    let mut sums = [0.0; 2];
    for (i, (end, x)) in trial.x.iter().zip(&point.x).enumerate() {
        sums[0] += point.f[i] * (end - x);
        sums[1] += trial.f[i] * (end - x);
    }
    sums
}

/// A bound on what q adds to those. The trial point about solves the linearized problem, so the
/// subgradient there balances the linearized f.
fn slope_of_q(it: &Iteration) -> f64 {
    let Some(matrix) = it.problem().rows().filter(|_| !it.facts().is_box) else {
        return 0.0;
    };
    let (point, trial) = (it.point(), it.trial());
    let way = |j: usize| trial.x[j] - point.x[j];
    let foreseen = |i| (matrix.row(i)).fold(point.f[i], |sum, (j, value)| sum + value * way(j));
    -(0..point.x.len())
        .map(|i| foreseen(i) * way(i))
        .sum::<f64>()
}
