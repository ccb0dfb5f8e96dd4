//! The search along a step, the move to its end, and the end of the solve.

use std::mem::swap;

use super::flow::{Exit, Flow};
use super::point::Perturbation;
use super::slopes::Renewal;
use super::state::Iteration;
use super::workspace::Workspace;
use crate::verdict::Outcome;

impl Iteration<'_, '_> {
    /// The first of the steps 1, ½, ¼, … down to `shortest` whose merit is acceptable.
    pub(crate) fn backtrack(
        &mut self,
        easier: Perturbation,
        shortest: f64,
        is_acceptable: impl Fn(f64, f64) -> bool,
    ) -> Flow<Option<f64>> {
        self.backtrack_adjusting(easier, shortest, |_, _| Ok(1.0), is_acceptable)
    }

    /// The same, where `adjust` may replace the end of each step before it is judged, and says
    /// what fraction of the step it kept. Returns the length that is left.
    pub(crate) fn backtrack_adjusting(
        &mut self,
        easier: Perturbation,
        shortest: f64,
        adjust: impl Fn(&mut Self, f64) -> Flow<f64>,
        is_acceptable: impl Fn(f64, f64) -> bool,
    ) -> Flow<Option<f64>> {
        let mut step = 1.0;
        while step >= shortest {
            // Beside a merit that has overflowed, even a point without an f would be acceptable.
            if self.try_step(step, easier)?.is_finite() {
                let kept = adjust(self, step)?;
                let merit = self.work.trial.merit;
                if merit.is_finite() && is_acceptable(step, merit) {
                    return Ok(Some(kept * step));
                }
            }
            step /= 2.0;
        }
        Ok(None)
    }

    /// Moves to the trial point, which was the last one tried, and tests it for convergence.
    /// False where no Jacobian can be had at it or near it, so that the stage cannot go on.
    pub(crate) fn accept(&mut self, step: f64, easier: Perturbation) -> Flow<bool> {
        swap(&mut self.work.point, &mut self.work.trial);
        self.prox_is_current = true;
        if !easier.is_none() {
            self.merit_in(Perturbation::NONE)?;
        }
        self.record(self.residual_estimate(), step)?;
        let mut can_go_on = true;
        if !self.habits.linearizes {
            self.measure_secant();
        } else if !self.facts.is_affine {
            if self.step_was_short() {
                // The old Jacobian still gives the scales, which saves the last evaluation.
                self.test_convergence()?;
            }
            // An easier problem depends on the metric, and must not change as it is solved.
            can_go_on = self.linearize_or_retreat(if easier.is_none() {
                Renewal::IfDrifted
            } else {
                Renewal::Never
            })?;
        }
        if can_go_on {
            self.test_convergence()?;
        }
        if !easier.is_none() {
            self.merit_in(easier)?;
        }
        Ok(can_go_on)
    }

    /// Moves to the trial point of a general inclusion, which has no f to linearize or to judge.
    pub(crate) fn adopt(&mut self, residual: f64, step: f64) -> Flow {
        swap(&mut self.work.point, &mut self.work.trial);
        self.record(residual, step)
    }

    /// Leaves the point to return as the best. Gives its residual, if there is any such point.
    pub(crate) fn finish(&mut self, outcome: Outcome) -> Flow<Option<f64>> {
        let Workspace { point, best, .. } = &mut self.work;
        if outcome == Outcome::Converged {
            best.x.copy_from_slice(&point.x);
            best.f.copy_from_slice(&point.f);
        } else if outcome == Outcome::Stopped || best.residual.is_none() {
            // A host that asked to stop is not called again.
            return Ok(best.residual);
        } else {
            point.x.copy_from_slice(&best.x);
            point.f.copy_from_slice(&best.f);
        }
        let estimate = best.residual;
        match self.natural_residual() {
            Ok(None) | Err(Exit::With(_)) => Ok(estimate),
            exact => exact,
        }
    }
}
