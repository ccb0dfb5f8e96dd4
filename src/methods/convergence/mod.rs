//! The one place that says "converged". docs/convergence.md states these tests for users.
//!
//! [`relative`] measures the residual against the slopes of f. Before that counts, [`jacobian`] holds
//! the host's slopes against f itself, and [`differences`] measures those that no entries give.

mod differences;
mod jacobian;
mod relative;

use std::mem::swap;

use super::progress::{Exit, Flow, Outcome, defined};
use super::run::{Run, project};
use super::workspace::Workspace;
use crate::problem::Bounds;
use crate::vector::{max_abs, median};

const DEFAULT_RELATIVE_TOLERANCE: f64 = 1e-8;

/// A change of x by this fraction is lost in the rounding of f.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The largest condition number for which the relative test still bounds the error in x.
const CONDITION: f64 = 1e5;

/// The share of x by which a probe moves. So long a step changes a row by far more than the
/// residual that the relative test lets pass.
pub(super) fn probe_share(tolerance: f64) -> f64 {
    (100.0 * tolerance).clamp(1e-6, 1e-2)
}

/// What the tests remember of the earlier iterates.
#[derive(Default)]
pub(super) struct History {
    /// At the start: the merit, the paper's residual if a tolerance asks for it, ‖v‖∞ and ‖x‖∞.
    pub first_merit: f64,
    first_residual: Option<f64>,
    first_force: f64,
    first_length: f64,
    /// The largest ‖x‖∞ so far.
    length: f64,
}

impl History {
    /// The scale of an unknown that vanishes at the solution.
    fn reach(&self) -> f64 {
        self.length.min(1.0)
    }
}

impl Run<'_, '_> {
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
        let mut is_inside = self.is_box;
        if self.is_box {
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
        if self.try_trial()?.is_finite() {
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

    /// The absolute, reduction and relative tolerances that apply.
    pub(super) fn tolerances(&self) -> [f64; 3] {
        let absolute = self.options.absolute_tolerance;
        let reduction = self.options.reduction_tolerance;
        let mut relative = self.options.relative_tolerance;
        if [absolute, reduction, relative] == [0.0; 3] {
            relative = DEFAULT_RELATIVE_TOLERANCE;
        }
        [absolute, reduction, relative]
    }

    fn tolerances_hold(&mut self) -> Flow<bool> {
        let [absolute, reduction, relative] = self.tolerances();
        // Each test passes only on a true comparison, so that NaN fails.
        Ok(self.work.point.merit.is_finite()
            && (self.history.first_residual)
                .is_none_or(|first| self.paper_residual() <= reduction * first)
            && (relative == 0.0 || self.is_relatively_small(relative)?)
            && (absolute == 0.0 || self.is_absolutely_small(absolute)?)
            && (relative == 0.0 || absolute > 0.0 || self.scales_are_true(relative)?))
    }

    /// Checks the slopes on which the relative test has just relied against f itself.
    fn scales_are_true(&mut self, tolerance: f64) -> Flow<bool> {
        if !self.linearizes {
            self.measure_slopes()?;
            return Ok(self.is_relatively_small(tolerance)?
                && self.differences_dwarf_residual(tolerance)?);
        }
        if self.is_affine {
            return Ok(true);
        }
        if self.problem.matrix().is_none() && !self.differences_dwarf_residual(tolerance)? {
            return Ok(false);
        }
        let point = &self.work.point;
        let [force, size] = self
            .problem
            .reduction
            .max([max_abs(&point.step.v), max_abs(&point.f)]);
        let negligible = tolerance * self.history.first_force.max(size);
        Ok(force <= negligible || self.jacobian_is_borne_out(tolerance, negligible)?)
    }

    /// r_γ of (6.20), the norm of (Γu, u).
    pub(super) fn paper_residual(&self) -> f64 {
        let residual = self.residual_norm(|v, gamma| v * v + (v / gamma).powi(2));
        // An overflow at the start must not make every later residual look small.
        residual.min(f64::MAX.sqrt())
    }

    /// √Σ square(vᵢ, Γᵢ), over all processes.
    fn residual_norm(&self, square: impl Fn(f64, f64) -> f64) -> f64 {
        let Workspace { point, metric, .. } = &self.work;
        let pairs = point.step.v.iter().zip(&metric.diagonal);
        let squares = pairs.map(|(&v, &gamma)| square(v, gamma)).sum();
        self.problem.reduction.sum([squares])[0].sqrt()
    }

    /// What the log shows, at no cost of a prox: the natural residual of a box, or else ‖v‖.
    pub(super) fn residual_estimate(&self) -> f64 {
        let point = &self.work.point;
        if !self.is_box {
            return self.problem.reduction.norm(&point.step.v);
        }
        let Bounds { lower, upper } = &self.work.bounds;
        let gaps = point.x.iter().zip(lower.iter().zip(upper));
        let entries = gaps
            .zip(&point.f)
            .map(|((x, (lower, upper)), f)| median(x - upper, *f, x - lower).powi(2));
        self.problem.reduction.sum([entries.sum()])[0].sqrt()
    }

    /// ‖x − prox(x − f)‖₂ in the unit metric, unless the prox is not defined there.
    pub(super) fn natural_residual(&mut self) -> Flow<Option<f64>> {
        if self.is_box {
            return Ok(Some(self.residual_estimate()));
        }
        self.prox_is_current = false;
        let residual = defined(self.work.natural_residual(self.problem, self.terms))?;
        Ok(residual.ok().map(|v| self.problem.reduction.norm(v)))
    }

    fn is_absolutely_small(&mut self, tolerance: f64) -> Flow<bool> {
        if !self.is_box {
            // The natural residual lies about between u and Γu, so most iterates need no prox.
            let lesser = self.residual_norm(|v, gamma| (v / gamma.max(1.0)).powi(2));
            if lesser > 10.0 * tolerance {
                return Ok(false);
            }
        }
        Ok(self
            .natural_residual()?
            .is_some_and(|norm| norm <= tolerance))
    }
}
