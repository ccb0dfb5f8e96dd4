//! The norms of the residual that the log and the tolerances speak of.

use super::flow::{Flow, defined};
use super::state::Iteration;
use super::workspace::Workspace;
use crate::problem::Bounds;
use crate::vector::median;

impl Iteration<'_, '_> {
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
    pub(crate) fn residual_estimate(&self) -> f64 {
        let point = &self.work.point;
        if !self.facts.is_box {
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
        if self.facts.is_box {
            return Ok(Some(self.residual_estimate()));
        }
        self.prox_is_current = false;
        let residual = defined(self.work.natural_residual(self.problem, self.terms))?;
        Ok(residual.ok().map(|v| self.problem.reduction.norm(v)))
    }

    pub(super) fn is_absolutely_small(&mut self, tolerance: f64) -> Flow<bool> {
        if !self.facts.is_box {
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
