//! Newton steps along a path of easier problems: f + shift · Γ(x − center) with a moving center,
//! and kinks rounded by τ. The shift and τ fall to zero together.
//!
//! Without τ this is the proximal point method, which needs nothing of q but its prox and G. A
//! large enough shift makes a subproblem strongly monotone, so a setback raises the shift. The
//! residual of the problem itself may rise on the way, which leads out of its local minima.

use super::memory::RecentMerits;
use super::tune;
use crate::methods::point::Perturbation;
use crate::methods::progress::Flow;
use crate::methods::run::Run;

const LEAST_SHIFT: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kinks {
    Sharp,
    Rounded,
}

pub(super) fn follow(run: &mut Run, kinks: Kinks) -> Flow {
    let end = run.iterations() + tune("u_n", 300.0) as u64;
    let root_n = run.total_size.sqrt();
    let mut easier = Perturbation {
        shift: tune("u_s0", 1e-3),
        smoothing: 0.0,
    };
    run.stage = c"proximal";
    if kinks == Kinks::Rounded {
        run.stage = c"smoothing";
        easier.smoothing = run.work.point.merit / root_n;
    }
    let (mut idle, mut last) = (0, f64::INFINITY);
    while run.iterations() < end && easier.shift < 1e8 && idle < 8 {
        let first = run.recenter(easier)?;
        // Subproblems that are solved at no shift, and yet gain nothing, lead off to infinity.
        idle = if easier.shift == LEAST_SHIFT && first > 0.9 * last {
            idle + 1
        } else {
            0
        };
        last = first;
        let goal = (easier.smoothing * root_n).max(0.1 * first);
        if let Some(steps) = solve_subproblem(run, goal)? {
            let hidden = run.perturb(Perturbation {
                shift: 0.0,
                ..easier
            })?;
            let factor = match steps {
                // Were f monotone, the residual would not rise. A smaller shift would slide back.
                _ if hidden > first && kinks == Kinks::Sharp => 0.9,
                1 => 0.1,
                2 | 3 => 0.3,
                _ => 0.7,
            };
            // τ stays near the residual that the shift has hidden.
            let lag = tune("u_lag", 0.3) * hidden / root_n;
            easier.smoothing = (factor * easier.smoothing).max(lag.min(easier.smoothing));
            easier.shift = (factor * easier.shift).max(LEAST_SHIFT);
        } else if run.is_at_rounding_level() {
            break;
        } else {
            easier.shift *= 5.0;
            if kinks == Kinks::Sharp && !run.return_to_center()? {
                break;
            }
        }
    }
    Ok(())
}

/// Returns the number of steps that it took to bring the merit down to `goal`.
fn solve_subproblem(run: &mut Run, goal: f64) -> Flow<Option<u32>> {
    // With an affine f a rise in merit comes from kinks alone, and the next step mends it.
    let slack = if run.is_affine {
        tune("a_slack", 100.0)
    } else {
        1.0
    };
    let mut recent = RecentMerits::new(run);
    for steps in 1..=tune("u_in", 8.0) as u32 {
        if !(run.newton_step()? && recent.search(run, slack, 0.01)?) {
            break;
        }
        if run.work.point.merit <= goal {
            return Ok(Some(steps));
        }
    }
    Ok(None)
}
