//! Puts an iterate before the verdict. The point that is returned lies in the domain of q, with its
//! active bounds and vanishing unknowns exact, so it is that point which must pass.

use std::mem::swap;

use super::flow::{Exit, Flow, defined};
use super::point::Perturbation;
use super::state::Iteration;
use super::workspace::Workspace;
use crate::error::Fault;
use crate::vector::median;
use crate::verdict::{Arrival, Evidence, Finding, Outcome, Rule, Sample, Scales, TRACE};

/// The share of its first size below which a residual may well be all rounding.
const FAR_FALL: f64 = 1e-6;

impl Iteration<'_, '_> {
    /// Says that the start lies in the domain of q, and that steps on an equivalent problem have done
    /// all that they can for it. It then passes as it is, if its residual is small enough.
    pub(crate) fn expect_settled_start(&mut self) {
        self.start_is_settled = true;
    }

    /// Ends the solve if the tolerances hold at the iterate, or right beside it. After a step,
    /// the trial point is the iterate before.
    pub(super) fn test_convergence(&mut self, arrival: Arrival) -> Flow {
        let tolerances = self.tolerances;
        let is_settled = std::mem::take(&mut self.start_is_settled);
        let arrival = if is_settled {
            Arrival::Exhausted
        } else {
            arrival
        };
        if !self.norms_are_small()? {
            return Ok(());
        }
        let mut finding = Finding::Holds;
        if tolerances.relative > 0.0 {
            let judged = self.consult(|rule, evidence, before| {
                rule.judge(evidence, (arrival, before), tolerances)
            })?;
            finding = judged.unwrap_or(Finding::Fails);
            let has_moved = arrival == Arrival::FullStep;
            if finding == Finding::Holds && !is_settled && !self.has_settled(has_moved)? {
                return Ok(());
            }
        }
        if (is_settled && finding == Finding::Holds)
            || (finding != Finding::Fails && self.settle(finding)?)
        {
            return Err(Exit::With(Outcome::Converged));
        }
        Ok(())
    }

    /// Whether the residual is all rounding, so that no method could do better.
    pub(crate) fn has_met_rounding(&mut self) -> Flow<bool> {
        // Far enough out, any residual is lost in the rounding of its terms.
        let residual = self.residual_estimate();
        let has_run_away = self.growth() >= 1e3 && residual >= FAR_FALL * self.first.estimate;
        let is_near_best = self
            .work
            .best
            .residual
            .is_some_and(|least| residual <= 1e3 * least);
        Ok(self.work.point.merit.is_finite()
            && is_near_best
            && !has_run_away
            && self.consult(|rule, evidence, _| rule.has_met_rounding(evidence))? == Some(true))
    }

    /// Whether that is sure enough to end the solve. In bad units a large residual can pass for
    /// rounding, so it must also have fallen far, unless the start was already there.
    pub(crate) fn has_nothing_to_gain(&mut self) -> Flow<bool> {
        let has_fallen = self.residual_estimate() < FAR_FALL * self.first.estimate;
        Ok((has_fallen || !self.first.is_left) && self.has_met_rounding()?)
    }

    /// The factor by which x has grown since its first step.
    pub(super) fn growth(&self) -> f64 {
        let length = self.problem.reduction.max_abs(&self.work.point.x);
        if self.first.length > 0.0 {
            length / self.first.length
        } else {
            1.0
        }
    }

    /// Shows the verdict the iterate and the trial point. `None` where a callback is not defined.
    pub(super) fn consult<T>(
        &mut self,
        ask: impl FnOnce(&mut Rule, &Evidence, Sample) -> Result<T, Fault>,
    ) -> Flow<Option<T>> {
        let Workspace {
            point,
            trial,
            units,
            metric,
            bounds,
            rule,
            ..
        } = &mut self.work;
        let evidence = Evidence {
            problem: self.problem,
            terms: self.terms,
            bounds,
            scales: Scales {
                rows: &units.rows,
                unknowns: &units.unknowns,
                typical: &units.typical,
                first_forces: &units.first_forces,
                first_loads: &units.first_loads,
                metric: &metric.diagonal,
                weights: &metric.weights,
            },
            point: point.sample(),
            has_jacobian: self.habits.linearizes,
            is_affine: self.facts.is_affine,
            steps_are_iterative: self.linear.is_iterative(),
        };
        Ok(defined(ask(rule, &evidence, trial.sample()))?.ok())
    }

    /// The last full step must have been short. Where there was none, or the point is in doubt, the
    /// next Newton step must be.
    fn has_settled(&mut self, has_moved: bool) -> Flow<bool> {
        let tolerance = self.tolerances.relative;
        if !self.habits.linearizes {
            return Ok(true);
        }
        let is_in_doubt = self
            .consult(|rule, evidence, _| Ok(rule.is_in_doubt(evidence, tolerance)))?
            == Some(true);
        // With differences for a Jacobian, the error falls only by a fixed factor in each step.
        let share = if self.problem.is_exact_jacobian() {
            tolerance.sqrt()
        } else {
            100.0 * tolerance
        };
        if !is_in_doubt {
            let is_short = self.consult(|rule, evidence, before| {
                rule.has_settled(evidence, has_moved.then_some(before.x), (share, false))
            })? == Some(true);
            if is_short || has_moved {
                return Ok(is_short);
            }
        }
        // A singular matrix has no step to show, and its solutions need not be isolated.
        if !self.aim_unshifted()? {
            return Ok(!is_in_doubt);
        }
        self.work.place_trial(1.0);
        let share = if is_in_doubt {
            tolerance.sqrt()
        } else {
            100.0 * tolerance
        };
        let is_short = self.consult(|rule, evidence, next| {
            rule.has_settled(evidence, Some(next.x), (share, is_in_doubt))
        })?;
        self.forget_trial();
        Ok(is_short == Some(true))
    }

    /// The trial point is where a step retreats to, so it must have its f.
    fn forget_trial(&mut self) {
        let Workspace { point, trial, .. } = &mut self.work;
        trial.x.copy_from_slice(&point.x);
        trial.f.copy_from_slice(&point.f);
        trial.step.v.copy_from_slice(&point.step.v);
    }

    /// Whether the absolute and the reduction tolerance hold. NaN fails each comparison.
    fn norms_are_small(&mut self) -> Flow<bool> {
        let (absolute, reduction) = (self.tolerances.absolute, self.tolerances.reduction);
        Ok(self.work.point.merit.is_finite()
            && (reduction == 0.0 || self.paper_residual() <= reduction * self.first.residual)
            && (absolute == 0.0 || self.is_absolutely_small(absolute)?))
    }

    /// Says whether there is a point to return, and makes that the iterate.
    fn settle(&mut self, finding: Finding) -> Flow<bool> {
        let is_inside = self.place_settled(finding);
        let Workspace { point, trial, .. } = &self.work;
        if self.problem.reduction.all(trial.x == point.x) {
            return Ok(true);
        }
        let tolerances = self.tolerances;
        let mut is_defined = self.try_trial(Perturbation::NONE)?.is_finite();
        if !is_defined && finding == Finding::Vanishing {
            is_defined = self.try_beside_zero()?;
        }
        if is_defined {
            swap(&mut self.work.point, &mut self.work.trial);
            if self.norms_are_small()?
                && (tolerances.relative == 0.0
                    || self.consult(|rule, evidence, _| rule.confirm(evidence, tolerances))?
                        == Some(true))
            {
                return Ok(true);
            }
            swap(&mut self.work.point, &mut self.work.trial);
        }
        self.forget_trial();
        // f need not be defined on a bound, and a norm does not ask for an exact active set. At a
        // degenerate solution, steps may never make it exact.
        let is_final = !is_defined || tolerances.relative == 0.0 || self.work.rule.is_idle();
        let may_stay = finding == Finding::Holds && is_final;
        Ok(self.problem.reduction.all(may_stay && is_inside))
    }

    /// Where f is not defined on zero, as x/‖x‖ is not, the vanishing unknowns keep a trace of
    /// their values. Says whether it is defined there.
    fn try_beside_zero(&mut self) -> Flow<bool> {
        let Workspace {
            point, trial, rule, ..
        } = &mut self.work;
        for (j, _) in (rule.vanishing().iter().enumerate()).filter(|entry| *entry.1 > 0.0) {
            trial.x[j] = TRACE * point.x[j];
        }
        let excused = self.consult(|rule, evidence, _| rule.excuse_traces(evidence))?;
        Ok(excused.is_some() && self.try_trial(Perturbation::NONE)?.is_finite())
    }

    /// Makes the prox the trial point, with the vanishing unknowns on zero. Of the unknowns that
    /// are free or in a box, only those that it puts on a bound move. Says whether the iterate is known to be in the domain.
    fn place_settled(&mut self, finding: Finding) -> bool {
        let Workspace {
            point,
            trial,
            bounds,
            rule,
            ..
        } = &mut self.work;
        trial.x.copy_from_slice(&point.step.d);
        let (mut is_inside, n, mut done) = (self.facts.is_box, point.x.len(), 0);
        for others in (self.terms.ranges_beyond_boxes()).chain(std::iter::once(n..n)) {
            for i in done..others.start {
                let (x, lower, upper) = (point.x[i], bounds.lower[i], bounds.upper[i]);
                is_inside &= lower <= x && x <= upper;
                if lower < trial.x[i] && trial.x[i] < upper {
                    trial.x[i] = x;
                }
                trial.x[i] = median(lower, trial.x[i], upper);
            }
            done = others.end;
        }
        if finding == Finding::Vanishing {
            for (settled, &size) in trial.x.iter_mut().zip(rule.vanishing()) {
                *settled = if size > 0.0 { 0.0 } else { *settled };
            }
        }
        is_inside
    }
}
