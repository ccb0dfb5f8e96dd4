//! Algorithm 2: full Newton steps.

use crate::iteration::{Flow, Iteration, Perturbation, Watch};

/// A step is shortened only where f is not defined at its end.
pub(super) fn solve(it: &mut Iteration, start: &[f64]) -> Flow {
    it.start(start)?;
    it.announce(c"newton");
    let mut watch = Watch::new(it, 50, 0.9);
    while it.newton_step(Perturbation::NONE)? {
        let Some(step) = it.backtrack(Perturbation::NONE, 1e-12, |_, merit| merit.is_finite())?
        else {
            break;
        };
        if !it.accept(step, Perturbation::NONE)? || watch.sees_no_progress(it) {
            break;
        }
    }
    Ok(())
}
