//! Newton steps from a point of the path, which make the active set exact.

use super::state::Path;
use crate::iteration::{Flow, Iteration, LOOSEST_FORCING, Perturbation};

/// Where solutions are not unique, this shift picks the one nearest the path.
const DAMPING: f64 = 1e-10;

impl Path {
    /// Takes full steps for as long as each halves the merit, and then returns to the path.
    /// False where it cannot or need not go on.
    pub(super) fn try_to_finish(&mut self, it: &mut Iteration) -> Flow<bool> {
        it.announce(c"newton");
        self.x.copy_from_slice(&it.point().x);
        let mut has_moved = false;
        loop {
            let allowed = if has_moved { 0.5 } else { 1.0 } * it.point().merit;
            if !(it.damped_newton_step(Perturbation::NONE, DAMPING, LOOSEST_FORCING)?
                && it.try_step(1.0, Perturbation::NONE)? < allowed)
            {
                break;
            }
            has_moved = true;
            if !it.accept(1.0, Perturbation::NONE)? {
                break;
            }
        }
        it.announce(c"interior");
        Ok(!it.has_met_rounding()? && (!has_moved || it.move_near(&self.x)?.is_ok()))
    }
}
