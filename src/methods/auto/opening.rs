//! The Newton steps with which the default begins, and the signs on which it gives them up.

use super::{SMALL, pivoting, tempering};
use crate::methods::heuristic;
use crate::methods::newton::Watch;
use crate::methods::progress::Flow;
use crate::methods::run::Run;
use crate::terms::FIXED;

/// A step may raise the merit to this multiple of the least so far. Full steps often pass through
/// a wrong active set on their way to the right one.
const RISE: f64 = 10.0;

/// The shares of the merit that a slow step leaves at least, and a fast one at most.
const SLOW: f64 = 0.5;
const FAST: f64 = 0.1;

/// Up to here, pivoting costs so little that it is better than a shortened step.
const TINY: f64 = 60.0;

/// Returns the longest mean length of a step, which tells how far the solution may be.
pub(super) fn take_newton_steps(run: &mut Run) -> Flow<f64> {
    run.stage = c"newton";
    let can_pivot = pivoting::applies(run);
    let shortest = if can_pivot && run.total_size <= TINY {
        1.0
    } else {
        0.1
    };
    let mut creep = (run.is_box && !can_pivot).then(Creep::default);
    let mut watch = Watch::new(run, if creep.is_some() { 8 } else { 4 }, 0.9);
    let mut least = run.work.point.merit;
    // With a nonlinear f and other terms, a rise more often means a step toward a pole of f.
    let may_rise = run.is_box || run.is_affine;
    for k in 0.. {
        if !run.newton_step()? {
            break;
        }
        let before = run.work.point.merit;
        if let Some(creep) = &mut creep {
            creep.observe_step(run);
        }
        let is_acceptable = |step, merit| {
            if may_rise {
                merit <= RISE * least
            } else {
                heuristic::is_acceptable(k, before, step, merit)
            }
        };
        // Only beside a large factorization is one more value of f cheap.
        let step = if !run.is_affine && run.total_size > SMALL {
            run.backtrack_adjusting(shortest, tempering::temper, is_acceptable)?
        } else {
            run.backtrack(shortest, is_acceptable)?
        };
        let Some(step) = step else { break };
        if !run.accept(step)? || watch.sees_no_progress(run) {
            break;
        }
        let merit = run.work.point.merit;
        let gain = merit / before;
        if creep.as_mut().is_some_and(|creep| creep.goes_on(gain))
            || (gain > SLOW && run.has_met_rounding())
        {
            break;
        }
        least = least.min(merit);
    }
    Ok(creep.map_or(0.0, |creep| creep.reach))
}

/// Watches for an active set that changes with every step while the merit hardly falls, as a free
/// boundary does that moves by one cell a step.
#[derive(Default)]
struct Creep {
    /// The number of unknowns on a bound, and whether the last step changed it.
    held: Option<f64>,
    has_changed: bool,
    slow_steps: u32,
    reach: f64,
    /// Whether some step since the last fast one was long beside x, so that the boundary is likely
    /// to have far to go.
    is_far: bool,
}

impl Creep {
    fn observe_step(&mut self, run: &Run) {
        let work = &run.work;
        let mut sums = [0.0; 3];
        for (i, (x, target)) in work.point.x.iter().zip(&work.target).enumerate() {
            sums[0] += f64::from(work.subspace.curvature[i] == FIXED);
            sums[1] += (target - x).abs();
            sums[2] += target.abs();
        }
        let [held, step, length] = run.problem.reduction.sum(sums);
        self.has_changed = self.held.replace(held).is_some_and(|before| before != held);
        self.reach = self.reach.max(step / run.total_size);
        self.is_far |= step > 0.2 * length;
    }

    /// Whether it has crept for long enough that the interior path is likely to be shorter.
    fn goes_on(&mut self, gain: f64) -> bool {
        self.is_far &= gain > FAST;
        self.slow_steps = if gain > SLOW && self.has_changed {
            self.slow_steps + 1
        } else {
            0
        };
        self.slow_steps >= if self.is_far { 1 } else { 6 }
    }
}
