//! Newton steps along a path of easier problems: f + shift · Γ(x − center) with a moving center,
//! and kinks rounded by τ. The shift and τ fall to zero together.
//!
//! Without τ this is the proximal point method, which needs nothing of q but its prox and G. A
//! large enough shift makes a subproblem strongly monotone, so a setback raises the shift. The
//! residual of the problem itself may rise on the way, which leads out of its local minima.

use super::recent::RecentMerits;
use crate::iteration::{Flow, Iteration, Perturbation};
use crate::memory::refill;
use crate::problem::Bounds;

const FIRST_SHIFT: f64 = 1e-3;
const LEAST_SHIFT: f64 = 1e-12;
const MOST_SHIFT: f64 = 1e8;

/// The Newton steps that one subproblem gets.
const INNER_STEPS: u32 = 8;

/// The iterations within which the merit must halve.
const PATIENCE: u64 = 120;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kinks {
    Sharp,
    Rounded,
}

/// Kinks are rounded wherever there are any that can be.
pub(super) fn kinks(it: &Iteration) -> Kinks {
    let Bounds { lower, upper } = it.bounds();
    let has_kinks = !it.facts().is_box || lower.iter().chain(upper).any(|bound| bound.is_finite());
    match it
        .problem()
        .reduction
        .any(it.terms().smooths() && has_kinks)
    {
        true => Kinks::Rounded,
        false => Kinks::Sharp,
    }
}

pub(super) fn follow(it: &mut Iteration, kinks: Kinks, center: &mut Vec<f64>) -> Flow {
    let root_n = it.facts().size.sqrt();
    let (stage, smoothing) = match kinks {
        Kinks::Sharp => (c"proximal", 0.0),
        Kinks::Rounded => (c"smoothing", it.point().merit / root_n),
    };
    it.announce(stage);
    let (mut shift, mut smoothing) = (FIRST_SHIFT, smoothing);
    it.agree(refill(center, it.problem().n, 0.0, "the workspace"))?;
    let mut course = Course::new(it);
    // At a bound or a contact, with an affine f, a rise in merit comes from a wrong active set, and
    // the next step mends it. Among the kinks of other terms such steps go round in circles.
    let may_cycle = !it.facts().is_box && it.problem().reduction.all(it.terms().is_convex());
    let slack = if it.facts().is_affine && !may_cycle {
        100.0
    } else {
        1.0
    };
    let stiffens = may_cycle && kinks == Kinks::Sharp;
    // Where f saturates, Γ is so small that only a huge shift makes the step as short as x.
    let [step, length] = it.step_and_length();
    let most_shift = MOST_SHIFT.max(100.0 * step / length.max(1.0));
    while shift < most_shift {
        // At the center the shift adds nothing, so this is the merit of the problem itself.
        center.copy_from_slice(&it.point().x);
        if !it.facts().is_affine {
            it.set_metric();
        }
        let mut easier = Perturbation {
            shift,
            center,
            smoothing,
        };
        let mut merit = it.merit_in(easier)?;
        if course.is_lost(it, merit, easier.shift) {
            break;
        }
        if stiffens {
            // The metric of the shifted f is 1 + shift times that of f. In the softer one the prox
            // overshoots, on a simplex from vertex to vertex, whatever the shift.
            it.stiffen(1.0 + shift);
            easier.shift /= 1.0 + shift;
            merit = it.merit_in(easier)?;
        }
        let goal = (easier.smoothing * root_n).max(0.1 * merit);
        if let Some(steps) = solve_subproblem(it, easier, goal, slack)? {
            let new_merit = it.merit_in(Perturbation {
                shift: 0.0,
                ..easier
            })?;
            let factor = match steps {
                // Were f monotone, the merit would not rise. A smaller shift would slide back.
                _ if new_merit > merit && kinks == Kinks::Sharp => 0.9,
                1 => 0.1,
                2 | 3 => 0.3,
                _ => 0.7,
            };
            // τ does not run ahead of the residual that the shift was hiding.
            let least_smoothing = (0.3 * new_merit / root_n).min(easier.smoothing);
            smoothing = (factor * easier.smoothing).max(least_smoothing);
            shift = (factor * shift).max(LEAST_SHIFT);
        } else if it.is_at_rounding_level()
            || (kinks == Kinks::Sharp && it.move_near(center)?.is_err())
        {
            break;
        } else {
            shift *= 5.0;
        }
        if stiffens {
            it.set_metric();
        }
    }
    if stiffens {
        it.set_metric();
    }
    Ok(())
}

/// Returns the number of steps that it took to bring the merit down to `goal`.
fn solve_subproblem(
    it: &mut Iteration,
    easier: Perturbation,
    goal: f64,
    slack: f64,
) -> Flow<Option<u32>> {
    let mut recent = RecentMerits::new(it);
    for steps in 1..=INNER_STEPS {
        if !(it.newton_step(easier)? && recent.search(it, easier, slack, 0.01)?) {
            break;
        }
        if it.point().merit <= goal {
            return Ok(Some(steps));
        }
    }
    Ok(None)
}

/// Watches whether the path still leads anywhere.
struct Course {
    first_merit: f64,
    /// The last merit that halved the one before, and the iteration that had it.
    milestone: (f64, u64),
    /// Subproblems in a row that had no shift to speak of, and yet gained nothing.
    idle: u32,
    last_merit: f64,
}

impl Course {
    fn new(it: &Iteration) -> Self {
        Self {
            first_merit: it.point().merit,
            milestone: (f64::INFINITY, it.iterations()),
            idle: 0,
            last_merit: f64::INFINITY,
        }
    }

    fn is_lost(&mut self, it: &Iteration, merit: f64, shift: f64) -> bool {
        if merit < 0.5 * self.milestone.0 {
            self.milestone = (merit, it.iterations());
        }
        let is_idle = shift == LEAST_SHIFT && merit > 0.9 * self.last_merit;
        self.idle = if is_idle { self.idle + 1 } else { 0 };
        self.last_merit = merit;
        self.idle == 8
            || merit > 1e6 * self.first_merit
            || it.iterations() > self.milestone.1 + PATIENCE
    }
}
