//! Puts an iterate before the verdict, once it has been moved into the domain of q.

use std::mem::swap;

use super::flow::{Exit, Flow, defined};
use super::point::Perturbation;
use super::state::{Iteration, project};
use super::workspace::Workspace;
use crate::vector::max_abs;
use crate::verdict::{Candidate, Evidence, History, Judge, Outcome, Slopes, tolerances};

impl<'a> Iteration<'_, 'a> {
    pub(super) fn begin_history(&mut self) {
        let point = &self.work.point;
        let local = [max_abs(&point.step.v), max_abs(&point.x)];
        let [first_force, first_length] = self.problem.reduction.max(local);
        self.history = History {
            first_merit: point.merit.max(f64::MIN_POSITIVE),
            first_residual: (self.options.reduction_tolerance > 0.0).then(|| self.paper_residual()),
            first_force,
            first_length,
            length: first_length,
        };
    }

    /// Ends the solve if the tolerances hold at the iterate, once moved into the domain of q.
    pub(super) fn test_convergence(&mut self) -> Flow {
        if !self.tolerances_hold()? {
            return Ok(());
        }
        let converged = Err(Exit::With(Outcome::Converged));
        let Workspace {
            point,
            trial,
            bounds,
            ..
        } = &mut self.work;
        // The prox lies in the domain. In a box, only the unknowns that it puts on a bound move.
        trial.x.copy_from_slice(&point.step.d);
        let mut is_inside = self.facts.is_box;
        if self.facts.is_box {
            for (i, (settled, &x)) in trial.x.iter_mut().zip(&point.x).enumerate() {
                let (lower, upper) = (bounds.lower[i], bounds.upper[i]);
                is_inside &= lower <= x && x <= upper;
                if lower < *settled && *settled < upper {
                    *settled = x;
                }
            }
            project(&mut trial.x, bounds);
        }
        if self.problem.reduction.all(trial.x == point.x) {
            return converged;
        }
        if self.try_trial(Perturbation::NONE)?.is_finite() {
            swap(&mut self.work.point, &mut self.work.trial);
            if self.tolerances_hold()? {
                return converged;
            }
            swap(&mut self.work.point, &mut self.work.trial);
        }
        if self.problem.reduction.all(is_inside) {
            return converged;
        }
        // The trial point is where a step retreats to, so it must have its f.
        let Workspace { point, trial, .. } = &mut self.work;
        trial.x.copy_from_slice(&point.x);
        trial.f.copy_from_slice(&point.f);
        Ok(())
    }

    fn tolerances_hold(&mut self) -> Flow<bool> {
        let [absolute, reduction, relative] = tolerances(self.options);
        // Each test passes only on a true comparison, so that NaN fails.
        Ok(self.work.point.merit.is_finite()
            && (self.history.first_residual)
                .is_none_or(|first| self.paper_residual() <= reduction * first)
            && (relative == 0.0
                || defined(self.judge().is_relatively_small(relative))? == Ok(true))
            && (absolute == 0.0 || self.is_absolutely_small(absolute)?)
            && (relative == 0.0
                || absolute > 0.0
                || defined(self.judge().scales_are_true(relative))? == Ok(true)))
    }

    /// Whether the residual is all rounding, so that no method could do better.
    pub(crate) fn has_met_rounding(&mut self) -> bool {
        self.judge().has_met_rounding()
    }

    fn judge(&mut self) -> Judge<'_, 'a> {
        let work = &mut self.work;
        Judge {
            problem: self.problem,
            terms: self.terms,
            history: &mut self.history,
            linearizes: self.habits.linearizes,
            is_affine: self.facts.is_affine,
            work: Evidence {
                point: Candidate {
                    x: &work.point.x,
                    f: &work.point.f,
                    v: &work.point.step.v,
                    merit: work.point.merit,
                },
                metric: Slopes {
                    diagonal: &work.metric.diagonal,
                    stiffness: &mut work.metric.stiffness,
                },
                bounds: work.bounds,
                scratch: &mut work.scratch,
                probe: work.probe,
            },
        }
    }
}
