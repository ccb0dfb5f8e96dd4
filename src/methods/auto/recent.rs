//! A line search that compares with the largest of the last few merits, so that it can cross kinks.

use crate::iteration::{Flow, Iteration, Perturbation};

pub(super) struct RecentMerits([f64; 3]);

impl RecentMerits {
    pub(super) fn new(it: &Iteration) -> Self {
        Self([it.point().merit; 3])
    }

    pub(super) fn largest(&self) -> f64 {
        self.0.into_iter().fold(0.0, f64::max)
    }

    /// Moves to the trial point. False where no step can follow.
    pub(super) fn accept(
        &mut self,
        it: &mut Iteration,
        step: f64,
        easier: Perturbation,
    ) -> Flow<bool> {
        let can_go_on = it.accept(step, easier)?;
        self.0.rotate_right(1);
        self.0[0] = it.point().merit;
        Ok(can_go_on)
    }

    /// Steps toward the target, to a merit of at most `slack` times the largest recent one.
    /// False where no step down to `shortest` will do.
    pub(super) fn search(
        &mut self,
        it: &mut Iteration,
        easier: Perturbation,
        slack: f64,
        shortest: f64,
    ) -> Flow<bool> {
        let allowed = slack * self.largest();
        match it.backtrack(easier, shortest, |step, merit| {
            merit < (1.0 - 1e-4 * step) * allowed
        })? {
            Some(step) => self.accept(it, step, easier),
            None => Ok(false),
        }
    }
}
