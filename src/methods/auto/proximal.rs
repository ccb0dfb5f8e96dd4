//! The proximal point method: Newton steps on f + shift · Γ(x − center), with a moving center.
//!
//! A large enough shift makes the subproblem strongly monotone, so Newton's method solves it. The
//! residual of the problem itself may rise on the way, which leads out of its local minima.

use super::tune;
use crate::methods::heuristic;
use crate::methods::point::Perturbation;
use crate::methods::progress::Flow;
use crate::methods::run::Run;

pub(super) fn descend(run: &mut Run, most_steps: u64) -> Flow {
    run.stage = c"proximal";
    let end = run.iterations() + most_steps;
    let mut shift = tune("px_s0", 0.01);
    while run.iterations() < end && shift < 1e8 {
        let merit = run.recenter(Perturbation {
            shift,
            smoothing: 0.0,
        })?;
        if let Some(steps) = solve_subproblem(run, tune("px_red", 0.1) * merit)? {
            shift *= match steps {
                1 => tune("px_d1", 0.1),
                2 | 3 => tune("px_d2", 0.3),
                _ => tune("px_d3", 0.7),
            };
            shift = shift.max(tune("px_min", 1e-12));
        } else if run.is_at_rounding_level() || !run.return_to_center()? {
            break;
        } else {
            shift *= tune("px_up", 5.0);
        }
    }
    Ok(())
}

/// Returns the number of steps that it took to bring the merit down to `goal`.
fn solve_subproblem(run: &mut Run, goal: f64) -> Flow<Option<u32>> {
    for k in 0..tune("px_in", 6.0) as u32 {
        if heuristic::step(run, k, tune("px_short", 0.01))?.is_none() {
            break;
        }
        if run.work.point.merit <= goal {
            return Ok(Some(k + 1));
        }
    }
    Ok(None)
}
