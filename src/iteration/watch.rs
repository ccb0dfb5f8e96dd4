//! Signs that steps no longer lead anywhere.

use super::state::Iteration;
use super::workspace::Workspace;
use crate::verdict::ROUNDING;

impl Iteration<'_, '_> {
    /// Whether the approximation step is so short that rounding in f may be all there is to it.
    pub(crate) fn is_at_rounding_level(&self) -> bool {
        let [step, length] = self.step_and_length();
        step <= ROUNDING * length
    }

    /// The largest entries of the approximation step and of x.
    pub(crate) fn step_and_length(&self) -> [f64; 2] {
        let Workspace { point, metric, .. } = &self.work;
        let steps = point.step.v.iter().zip(&metric.diagonal);
        let step = steps.fold(0.0, |most, (v, gamma)| f64::max(most, v.abs() / gamma));
        let local = [step, crate::vector::max_abs(&point.x)];
        self.problem.reduction.max(local)
    }

    /// Whether the last step changed x by no more than rounding.
    pub(crate) fn step_was_lost(&self) -> bool {
        let Workspace { point, trial, .. } = &self.work;
        let mut pairs = point.x.iter().zip(&trial.x);
        let lost = pairs.all(|(x, before)| (x - before).abs() <= ROUNDING * x.abs());
        self.problem.reduction.all(lost)
    }
}

/// Notices that a method has stopped making progress.
pub(crate) struct Watch {
    least_merit: f64,
    idle: u32,
    patience: u32,
    gain: f64,
}

impl Watch {
    /// `patience` is the number of steps in a row that may fail to cut the least merit to `gain`
    /// times itself.
    pub(crate) fn new(it: &Iteration, patience: u32, gain: f64) -> Self {
        Self {
            least_merit: it.work.point.merit,
            idle: 0,
            patience,
            gain,
        }
    }

    /// Called after each step.
    pub(crate) fn sees_no_progress(&mut self, it: &Iteration) -> bool {
        let merit = it.work.point.merit;
        if merit < self.gain * self.least_merit {
            self.least_merit = merit;
            self.idle = 0;
            return false;
        }
        self.idle += 1;
        self.idle >= self.patience || it.step_was_lost()
    }
}
