//! The relative test measures a residual against ∇f. A Jacobian that is far too large, by a slip
//! in its units or by a difference across a jump, would make any residual look small.

use super::judge::{Evidence, Judge, defined, probe_share};
use crate::error::Fault;
use crate::scatter::scatter;

impl Judge<'_, '_> {
    /// Whether one difference of f bears out the Jacobian, in the rows whose residual exceeds
    /// `negligible`.
    pub(super) fn jacobian_is_borne_out(
        &mut self,
        tolerance: f64,
        negligible: f64,
    ) -> Result<bool, Fault> {
        let sized = self.work.probe.resize(self.problem.n);
        self.problem.reduction.agree_on_error(sized)?;
        let share = probe_share(tolerance);
        // Beside a pole at the edge of the domain of f, as of log(1 − x), the slope holds nowhere
        // near. Such an edge lies along the residual, or against it.
        if !(self.probe(share, |draw, _| draw)?
            || self.probe(share, |draw, v| draw.copysign(-v))?
            || self.probe(share, f64::copysign)?)
        {
            // There is no evidence either way.
            return Ok(true);
        }
        let Evidence {
            point,
            probe,
            metric,
            scratch: predicted,
            ..
        } = &self.work;
        let observed = |i: usize| (probe.f[i] - point.f[i]).abs();
        // Without entries, the stiffness comes from a call of its own, which the product cannot
        // vouch for. In one row the terms may cancel, so it is held against the largest change.
        let mut plausible = f64::INFINITY;
        if self.problem.matrix().is_none() {
            let largest = (0..point.f.len()).map(observed).fold(0.0, f64::max);
            plausible = 1e3 * self.problem.reduction.max([largest])[0];
        }
        let agrees = point.v.iter().enumerate().all(|(i, v)| {
            let own_change = metric.stiffness[i] * (probe.x[i] - point.x[i]).abs();
            let allowed = 10.0 * observed(i) + v.abs() + 1e-3 * own_change;
            v.abs() <= negligible || (predicted[i].abs() <= allowed && own_change <= plausible)
        });
        Ok(self.problem.reduction.all(agrees))
    }

    /// Evaluates f a `share` of x away, and leaves the change that ∇f predicts in the scratch
    /// vector. `orient` signs a random draw, given the residual. False where f is not defined.
    fn probe(&mut self, share: f64, orient: fn(f64, f64) -> f64) -> Result<bool, Fault> {
        let reach = self.history.reach();
        let Evidence {
            point,
            probe,
            bounds,
            scratch: predicted,
            ..
        } = &mut self.work;
        probe.place(point.x, bounds, |i| {
            let (x, draw) = (point.x[i], orient(scatter(i as u64), point.v[i]));
            share * (draw + draw.signum()) * if x == 0.0 { reach } else { x.abs() }
        });
        for ((change, near), x) in probe.f.iter_mut().zip(&probe.x).zip(point.x) {
            *change = near - x;
        }
        Ok(defined(self.problem.apply(&probe.f, predicted))?.is_ok()
            && defined(self.problem.evaluate(&probe.x, &mut probe.f))?.is_ok())
    }
}
