//! The Newton step (5.19), and Algorithm 2, which takes it in full.

use super::convergence::ROUNDING;
use super::progress::{Flow, give_up};
use super::run::Run;
use super::workspace::Workspace;
use crate::linear::{NewtonMatrix, Setback};
use crate::statistics::count;

/// Multiples of Γ that are added to ∇f, in turn, until the Newton matrix is regular.
pub(super) const REGULARIZATIONS: [f64; 5] = [0.0, 1e-4, 1e-2, 1.0, 1e2];

pub(super) const LOOSEST_FORCING: f64 = 1e-3;

/// Algorithm 2. A step is shortened only where f is not defined at its end.
pub(super) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    run.start(start)?;
    run.stage = c"newton";
    let mut watch = Watch::new(run, 50, 0.9);
    while run.newton_step()? {
        let Some(step) = run.backtrack(1e-12, |_, merit| merit.is_finite())? else {
            break;
        };
        if !run.accept(step)? || watch.sees_no_progress(run) {
            break;
        }
    }
    Ok(())
}

impl Run<'_, '_> {
    /// Begins an iteration and sets the target to x + Δx. False where there is no Newton step.
    pub(super) fn newton_step(&mut self) -> Flow<bool> {
        self.inexact_newton_step(LOOSEST_FORCING)
    }

    /// The same, where an iterative solver may stop at the relative residual `loosest`. Its
    /// tolerance falls with the merit, which keeps the superlinear rate.
    pub(super) fn inexact_newton_step(&mut self, loosest: f64) -> Flow<bool> {
        self.begin_iteration()?;
        if !self.query()? {
            return Ok(false);
        }
        let tolerance = (self.work.point.merit / self.history.first_merit).clamp(1e-8, loosest);
        for regularization in REGULARIZATIONS {
            match self.solve_newton_system(self.perturbation.shift + regularization, tolerance) {
                Ok(()) => return Ok(true),
                Err(Setback::Singular) => count(&self.problem.tally.regularizations),
                Err(Setback::Fault(fault)) => return give_up(fault),
            }
            self.check_time()?;
        }
        Ok(false)
    }

    /// x + Δx = d + Z w, where K w = Wᵀ(Γ − ∇f − shift · Γ) u.
    fn solve_newton_system(&mut self, shift: f64, tolerance: f64) -> Result<(), Setback> {
        let work = &mut self.work;
        let (point, metric) = (&work.point, &work.metric.diagonal);
        let (rhs, target) = (&mut work.scratch, &mut work.target);
        for ((u, v), gamma) in target.iter_mut().zip(&point.step.v).zip(metric) {
            *u = -v / gamma;
        }
        self.problem.apply(target, rhs)?;
        for (rhs, v) in rhs.iter_mut().zip(&point.step.v) {
            *rhs = (shift - 1.0) * v - *rhs;
        }
        let matrix = NewtonMatrix {
            problem: self.problem,
            x: &point.x,
            subspace: work.subspace,
            metric,
            shift,
        };
        self.linear.factor(matrix)?;
        self.linear.solve(matrix, rhs, tolerance, target)?;
        for (target, d) in target.iter_mut().zip(&point.step.d) {
            *target += d;
        }
        Ok(())
    }

    /// The first of the steps 1, ½, ¼, … down to `shortest` whose merit is acceptable.
    pub(super) fn backtrack(
        &mut self,
        shortest: f64,
        is_acceptable: impl Fn(f64, f64) -> bool,
    ) -> Flow<Option<f64>> {
        self.backtrack_adjusting(shortest, |_, _| Ok(1.0), is_acceptable)
    }

    /// The same, where `adjust` may replace the end of each step before it is judged, and says
    /// what fraction of the step it kept. Returns the length that is left.
    pub(super) fn backtrack_adjusting(
        &mut self,
        shortest: f64,
        adjust: impl Fn(&mut Self, f64) -> Flow<f64>,
        is_acceptable: impl Fn(f64, f64) -> bool,
    ) -> Flow<Option<f64>> {
        let mut step = 1.0;
        while step >= shortest {
            // Beside a merit that has overflowed, even a point without an f would be acceptable.
            if self.try_step(step)?.is_finite() {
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

    /// Whether the approximation step is so short that rounding in f may be all there is to it.
    pub(super) fn is_at_rounding_level(&self) -> bool {
        let [step, length] = self.step_and_length();
        step <= ROUNDING * length
    }

    /// The largest entries of the approximation step and of x.
    pub(super) fn step_and_length(&self) -> [f64; 2] {
        let Workspace { point, metric, .. } = &self.work;
        let steps = point.step.v.iter().zip(&metric.diagonal);
        let step = steps.fold(0.0, |most, (v, gamma)| f64::max(most, v.abs() / gamma));
        let local = [step, crate::vector::max_abs(&point.x)];
        self.problem.reduction.max(local)
    }

    /// Whether the last step changed x by no more than rounding.
    pub(super) fn step_was_lost(&self) -> bool {
        let Workspace { point, trial, .. } = &self.work;
        let mut pairs = point.x.iter().zip(&trial.x);
        let lost = pairs.all(|(x, before)| (x - before).abs() <= ROUNDING * x.abs());
        self.problem.reduction.all(lost)
    }
}

/// Notices that a method has stopped making progress.
pub(super) struct Watch {
    least_merit: f64,
    idle: u32,
    patience: u32,
    gain: f64,
}

impl Watch {
    /// `patience` is the number of steps in a row that may fail to cut the least merit to `gain`
    /// times itself.
    pub(super) fn new(run: &Run, patience: u32, gain: f64) -> Self {
        Self {
            least_merit: run.work.point.merit,
            idle: 0,
            patience,
            gain,
        }
    }

    /// Called after each step.
    pub(super) fn sees_no_progress(&mut self, run: &Run) -> bool {
        let merit = run.work.point.merit;
        if merit < self.gain * self.least_merit {
            self.least_merit = merit;
            self.idle = 0;
            return false;
        }
        self.idle += 1;
        self.idle >= self.patience || run.step_was_lost()
    }
}
