//! The Newton steps with which the default begins, and the signs on which it gives them up.

use super::{damping, interior, pivoting, sweeps, tempering};
use crate::iteration::{Flow, Iteration, Perturbation, Watch};
use crate::methods::heuristic;
use crate::terms::FIXED;

/// A step may raise the merit to this multiple of the least so far. Full steps often pass through
/// a wrong active set on their way to the right one.
const RISE: f64 = 10.0;

/// The shares of the merit that a slow step leaves at least, and a fast one at most.
const SLOW: f64 = 0.5;
const FAST: f64 = 0.1;

/// The steps that may gain nothing at rounding level.
const IDLE_STEPS: u32 = 3;

/// Only beside a factorization of more unknowns than this is one more value of f cheap.
const TEMPERED_SIZE: f64 = 300.0;

/// What the steps have shown of a problem that they did not solve.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey {
    /// The longest mean length of a step, if that tells how far the solution may be.
    pub reach: Option<f64>,
    /// See [`sweeps::is_too_wide`].
    pub is_too_wide: bool,
}

pub(super) fn take_newton_steps(it: &mut Iteration) -> Flow<Survey> {
    let mut is_too_wide = false;
    it.announce(c"newton");
    let can_pivot = pivoting::applies(it);
    let mut creep = (it.facts().is_box && !can_pivot).then(Creep::default);
    let mut watch = Watch::new(it, if creep.is_some() { 8 } else { 4 }, 0.9);
    let mut least = it.point().merit;
    // With a nonlinear f and other terms, a rise more often means a step toward a pole of f.
    let may_rise = it.facts().is_box || it.facts().is_affine;
    let has_path = it.facts().is_affine && interior::applies(it);
    // Without entries, no pivots or sweeps can make up for a poor step.
    let is_box_of_products = it.facts().is_box && it.problem().matrix().is_none();
    let shortest = match (can_pivot, is_box_of_products) {
        // Pivots do better than a shortened step.
        (true, _) => 1.0,
        (_, true) => damping::SHORTEST,
        _ => 0.1,
    };
    for k in 0.. {
        // A host's callback may hide a linear f on a grid, which the first trial point reveals.
        let may_be_grid = k == 0 && !it.facts().is_affine && sweeps::suit_grid(it);
        let has_step = if k == 0 && is_box_of_products {
            it.newton_step_with_ties_free()?
        } else if may_be_grid {
            sweeps::GRID.take_first_step(it)?
        } else {
            it.newton_step(Perturbation::NONE)?
        };
        if !has_step {
            break;
        }
        let before = it.point().merit;
        // The path is made for singular matrices, so a shifted step must pay at once.
        if has_path && it.problem().tally.regularizations.get() > 0 {
            if it.try_step(1.0, Perturbation::NONE)? < SLOW * before
                && it.accept(1.0, Perturbation::NONE)?
            {
                continue;
            }
            break;
        }
        if let Some(creep) = &mut creep {
            creep.observe_step(it);
            is_too_wide |= k == 0 && sweeps::is_too_wide(it);
        }
        let is_far = may_be_grid && !is_too_wide && creep.as_ref().is_some_and(|it| it.is_far);
        let merit = it.try_step(1.0, Perturbation::NONE)?;
        if is_far && merit.is_finite() && merit > FAST * before && sweeps::is_linear(it) {
            sweeps::GRID.take_over(it)?;
            it.announce(c"newton");
            continue;
        }
        let step = search(it, shortest, |step, merit| match may_rise {
            true => merit <= RISE * least,
            false => heuristic::is_acceptable(k, before, step, merit),
        })?;
        let is_slow = step.is_none() || it.trial().merit > SLOW * before;
        let is_on_grid = is_slow && !it.facts().is_affine && sweeps::suit_grid(it);
        if is_on_grid && (step.is_none() || damping::is_bent(it)?) {
            // Sweeps can search such a step, and it tells nothing of the grid's width.
            is_too_wide = false;
            break;
        }
        let Some(mut step) = step else { break };
        let is_bent = is_box_of_products && is_slow && damping::is_bent(it)?;
        if is_bent {
            let Some(shorter) = damping::shorten(it, step)? else {
                break;
            };
            step = shorter;
        }
        if !it.accept(step, Perturbation::NONE)? || watch.sees_no_progress(it) {
            break;
        }
        let merit = it.point().merit;
        let gain = merit / before;
        // A step that is slow because f bends shows no creep.
        if (!is_bent && creep.as_mut().is_some_and(|creep| creep.goes_on(gain)))
            || (gain > SLOW && it.has_met_rounding()?)
        {
            break;
        }
        least = least.min(merit);
    }
    let is_regular = it.problem().tally.regularizations.get() == 0;
    // Products do not show their symmetry, and most come from grids, where the reach matters most.
    let may_be_symmetric = it.problem().is_symmetric() || it.problem().matrix().is_none();
    let reach = (creep.map(|creep| creep.reach))
        .filter(|&reach| is_regular && reach > 0.0 && may_be_symmetric);
    Ok(Survey { reach, is_too_wide })
}

/// The trial point is the end of the full step. Halves that until it is acceptable, and returns the
/// length that is left.
fn search(
    it: &mut Iteration,
    shortest: f64,
    is_acceptable: impl Fn(f64, f64) -> bool,
) -> Flow<Option<f64>> {
    let tempers = !it.facts().is_affine && it.facts().size > TEMPERED_SIZE;
    let mut step = 1.0;
    loop {
        let kept = match tempers && it.trial().merit.is_finite() {
            true => tempering::temper(it, step)?,
            false => 1.0,
        };
        if it.trial().merit.is_finite() && is_acceptable(step, it.trial().merit) {
            return Ok(Some(kept * step));
        }
        step /= 2.0;
        if step < shortest {
            return Ok(None);
        }
        it.try_step(step, Perturbation::NONE)?;
    }
}

/// Full steps from a point that may be beside a solution, for as long as each halves the merit. At
/// rounding level a few more follow, which show the verdict that nothing is left to gain.
pub(super) fn finish(it: &mut Iteration) -> Flow {
    it.announce(c"newton");
    let mut idle = 0;
    loop {
        let (before, has_met_rounding) = (it.point().merit, it.has_met_rounding()?);
        let residual = it.residual_estimate();
        if !it.newton_step(Perturbation::NONE)? {
            return Ok(());
        }
        let merit = it.try_step(1.0, Perturbation::NONE)?;
        let is_worthwhile = merit < SLOW * before || (has_met_rounding && merit.is_finite());
        if !(is_worthwhile && it.accept(1.0, Perturbation::NONE)?) {
            return Ok(());
        }
        idle += u32::from(merit >= SLOW * before && it.residual_estimate() >= SLOW * residual);
        if idle == IDLE_STEPS {
            return Ok(());
        }
    }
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
    fn observe_step(&mut self, it: &mut Iteration) {
        let work = it.tools();
        let mut sums = [0.0; 3];
        for (i, (x, target)) in work.point.x.iter().zip(&*work.target).enumerate() {
            sums[0] += f64::from(work.subspace.curvature[i] == FIXED);
            sums[1] += (target - x).abs();
            sums[2] += target.abs();
        }
        let [held, step, length] = it.problem().reduction.sum(sums);
        self.has_changed = self.held.replace(held).is_some_and(|before| before != held);
        self.reach = self.reach.max(step / it.facts().size);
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
