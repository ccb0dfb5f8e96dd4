//! The search along a step, and the move to its end.

use std::mem::swap;

use super::flow::{Flow, defined};
use super::point::Perturbation;
use super::slopes::Renewal;
use super::state::{At, Iteration};
use super::workspace::Workspace;
use crate::verdict::Arrival;

impl Iteration<'_, '_> {
    /// The first of the steps 1, ½, ¼, … down to `shortest` whose merit is acceptable.
    pub(crate) fn backtrack(
        &mut self,
        easier: Perturbation,
        shortest: f64,
        is_acceptable: impl Fn(f64, f64) -> bool,
    ) -> Flow<Option<f64>> {
        let mut step = 1.0;
        while step >= shortest {
            // Beside a merit that has overflowed, even a point without an f would be acceptable.
            let merit = self.try_step(step, easier)?;
            if merit.is_finite() && is_acceptable(step, merit) {
                return Ok(Some(step));
            }
            step /= 2.0;
        }
        Ok(None)
    }

    /// How far f at the trial point is from its linearization at the iterate, measured as the merit
    /// is, in the rows that no bound holds. Zero where that cannot be told.
    pub(crate) fn linearization_error(&mut self) -> Flow<f64> {
        let Workspace {
            point,
            trial,
            metric,
            scratch: error,
            ..
        } = &mut self.work;
        let moved = &mut trial.step.z;
        for (i, moved) in moved.iter_mut().enumerate() {
            *moved = trial.x[i] - point.x[i];
        }
        let has_product = defined(self.problem.apply(moved, error))?.is_ok();
        for (i, error) in error.iter_mut().enumerate() {
            *error = if has_product && trial.step.v[i] == trial.f[i] {
                metric.weights[i] * (trial.f[i] - point.f[i] - *error)
            } else {
                0.0
            };
        }
        let size = self.problem.reduction.norm(error);
        // This restores z.
        self.approximate(At::Trial, Perturbation::NONE)
            .map(|_| size)
    }

    /// Moves to the trial point, which was the last one tried, and tests it for convergence.
    /// False where no Jacobian can be had at it or near it, so that the stage cannot go on.
    pub(crate) fn accept(&mut self, step: f64, easier: Perturbation) -> Flow<bool> {
        // An easier problem depends on the metric, and must not change as it is solved.
        let renewal = if easier.is_none() {
            Renewal::IfDrifted
        } else {
            Renewal::Never
        };
        self.move_on(step, easier, renewal)
    }

    /// The same for a method whose merit must stay the same function from step to step.
    pub(crate) fn accept_in_metric(&mut self, step: f64) -> Flow<bool> {
        self.move_on(step, Perturbation::NONE, Renewal::Never)
    }

    fn move_on(&mut self, step: f64, easier: Perturbation, renewal: Renewal) -> Flow<bool> {
        swap(&mut self.work.point, &mut self.work.trial);
        self.prox_is_current = true;
        self.first.is_left = self.first.is_left || self.step_was_long();
        if !easier.is_none() {
            self.merit_in(Perturbation::NONE)?;
        }
        self.record(self.residual_estimate(), step)?;
        let arrival = match step == 1.0 && renewal == Renewal::IfDrifted {
            true => Arrival::FullStep,
            false => Arrival::PartialStep,
        };
        let (mut can_go_on, mut is_judged) = (true, false);
        if !self.habits.linearizes {
            self.measure_secant();
        } else if self.facts.is_affine {
            self.mute_rounding();
        } else {
            is_judged = self.step_was_short();
            if is_judged {
                // The old Jacobian still gives the scales, which saves the last evaluation.
                self.test_before_linearizing(arrival)?;
            }
            can_go_on = self.linearize_or_retreat(renewal)?;
        }
        if can_go_on && !is_judged {
            self.test_convergence(arrival)?;
        }
        if !easier.is_none() {
            self.merit_in(easier)?;
        }
        Ok(can_go_on)
    }

    /// In the host's units or in those of the solve. In either alone, a large unknown may hide that
    /// a small one has fallen onto a pole of f.
    fn step_was_long(&self) -> bool {
        let (point, trial) = (&self.work.point, &self.work.trial);
        let is_long = |unit: &dyn Fn(usize) -> f64| {
            let local = (0..point.x.len()).fold([0.0; 2], |[step, length], j| {
                let change = (point.x[j] - trial.x[j]).abs() / unit(j);
                [change.max(step), (point.x[j].abs() / unit(j)).max(length)]
            });
            let [step, length] = self.problem.reduction.max(local);
            step > 1e-2 * length
        };
        is_long(&|_| 1.0) || is_long(&|j| self.work.units.unknowns[j])
    }

    /// Many hosts compute ∇f from what their last call of f left behind. So if the test has
    /// evaluated f elsewhere, it is evaluated here again.
    fn test_before_linearizing(&mut self, arrival: Arrival) -> Flow {
        let calls = self.problem.tally.function_evaluations.get();
        self.test_convergence(arrival)?;
        if self.problem.tally.function_evaluations.get() > calls {
            let work = &mut self.work;
            defined(self.problem.evaluate(&work.point.x, &mut work.scratch)).map(drop)?;
        }
        Ok(())
    }

    /// Moves to the trial point of a general inclusion, which has no f to linearize or to judge.
    pub(crate) fn adopt(&mut self, residual: f64, step: f64) -> Flow {
        swap(&mut self.work.point, &mut self.work.trial);
        let point = &mut self.work.point;
        point.step.v.copy_from_slice(&point.f);
        self.record(residual, step)
    }
}
