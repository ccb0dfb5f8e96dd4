//! Newton steps along a path of easier problems: f + shift · Γ(x − center) with a moving center,
//! and kinks rounded by τ. The shift and τ fall to zero together.
//!
//! Without τ this is the proximal point method, which needs nothing of q but its prox and G. A
//! large enough shift makes a subproblem strongly monotone, so a setback raises the shift. The
//! residual of the problem itself may rise on the way, which leads out of its local minima.

use super::recent::RecentMerits;
use crate::methods::point::Perturbation;
use crate::methods::progress::Flow;
use crate::methods::run::Run;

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

pub(super) fn follow(run: &mut Run, kinks: Kinks) -> Flow {
    let root_n = run.total_size.sqrt();
    let (stage, smoothing) = match kinks {
        Kinks::Sharp => (c"proximal", 0.0),
        Kinks::Rounded => (c"smoothing", run.work.point.merit / root_n),
    };
    run.stage = stage;
    let shift = FIRST_SHIFT;
    let mut easier = Perturbation { shift, smoothing };
    let mut course = Course::new(run);
    // At a bound or a contact, with an affine f, a rise in merit comes from a wrong active set, and
    // the next step mends it. Among the kinks of other terms such steps go round in circles.
    let may_cycle = !run.is_box && run.problem.reduction.all(run.terms.is_convex());
    let slack = if run.is_affine && !may_cycle {
        100.0
    } else {
        1.0
    };
    let stiffens = may_cycle && kinks == Kinks::Sharp;
    // Where f saturates, Γ is so small that only a huge shift makes the step as short as x.
    let [step, length] = run.step_and_length();
    let most_shift = MOST_SHIFT.max(100.0 * step / length.max(1.0));
    while easier.shift < most_shift {
        // At the center the shift adds nothing, so this is the merit of the problem itself.
        let mut merit = run.recenter(easier)?;
        if course.is_lost(run, merit, easier.shift) {
            break;
        }
        if stiffens {
            merit = stiffen(run, easier)?;
        }
        let goal = (easier.smoothing * root_n).max(0.1 * merit);
        if let Some(steps) = solve_subproblem(run, goal, slack)? {
            let shift = 0.0;
            let new_merit = run.perturb(Perturbation { shift, ..easier })?;
            let factor = match steps {
                // Were f monotone, the merit would not rise. A smaller shift would slide back.
                _ if new_merit > merit && kinks == Kinks::Sharp => 0.9,
                1 => 0.1,
                2 | 3 => 0.3,
                _ => 0.7,
            };
            // τ does not run ahead of the residual that the shift was hiding.
            let least_smoothing = (0.3 * new_merit / root_n).min(easier.smoothing);
            easier.smoothing = (factor * easier.smoothing).max(least_smoothing);
            easier.shift = (factor * easier.shift).max(LEAST_SHIFT);
        } else if run.is_at_rounding_level()
            || (kinks == Kinks::Sharp && !run.return_to_center()?)
        {
            break;
        } else {
            easier.shift *= 5.0;
        }
        if stiffens {
            run.set_metric();
        }
    }
    if stiffens {
        run.set_metric();
    }
    Ok(())
}

/// Takes the metric of the shifted f, which is 1 + shift times that of f, and returns the merit.
/// In the softer metric the prox overshoots, on a simplex from vertex to vertex, whatever the shift.
fn stiffen(run: &mut Run, easier: Perturbation) -> Flow<f64> {
    let factor = 1.0 + easier.shift;
    for gamma in run.work.metric.diagonal.iter_mut() {
        *gamma *= factor;
    }
    let shift = easier.shift / factor;
    run.perturb(Perturbation { shift, ..easier })
}

/// Returns the number of steps that it took to bring the merit down to `goal`.
fn solve_subproblem(run: &mut Run, goal: f64, slack: f64) -> Flow<Option<u32>> {
    let mut recent = RecentMerits::new(run);
    for steps in 1..=INNER_STEPS {
        if !(run.newton_step()? && recent.search(run, slack, 0.01)?) {
            break;
        }
        if run.work.point.merit <= goal {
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
    fn new(run: &Run) -> Self {
        Self {
            first_merit: run.work.point.merit,
            milestone: (f64::INFINITY, run.iterations()),
            idle: 0,
            last_merit: f64::INFINITY,
        }
    }

    fn is_lost(&mut self, run: &Run, merit: f64, shift: f64) -> bool {
        if merit < 0.5 * self.milestone.0 {
            self.milestone = (merit, run.iterations());
        }
        let is_idle = shift == LEAST_SHIFT && merit > 0.9 * self.last_merit;
        self.idle = if is_idle { self.idle + 1 } else { 0 };
        self.last_merit = merit;
        self.idle == 8
            || merit > 1e6 * self.first_merit
            || run.iterations() > self.milestone.1 + PATIENCE
    }
}
