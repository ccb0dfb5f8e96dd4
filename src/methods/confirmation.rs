//! The relative test measures a residual against ∇f. A Jacobian that is far too large, by a slip
//! in its units or by a difference across a jump, would make any residual look small.

use super::metric::scatter;
use super::progress::{Flow, defined};
use super::run::{Run, Workspace};

impl Run<'_, '_> {
    /// Whether one difference of f bears out the Jacobian, in the rows whose residual exceeds
    /// `negligible`. `reach` is the scale of unknowns that are zero.
    pub(super) fn jacobian_is_borne_out(
        &mut self,
        tolerance: f64,
        negligible: f64,
        reach: f64,
    ) -> Flow<bool> {
        let sized = self.work.probe.resize(self.problem.n);
        self.agree(sized)?;
        let Workspace {
            point,
            probe,
            bounds,
            metric,
            scratch: predicted,
            ..
        } = &mut *self.work;
        // So long a step changes a row by far more than the residual that the test let pass.
        let share = (100.0 * tolerance).clamp(1e-6, 1e-2);
        for (i, &x) in point.x.iter().enumerate() {
            let draw = scatter(i as u64);
            let change = share * (draw + draw.signum()) * if x == 0.0 { reach } else { x };
            let has_room = |x: &f64| (bounds.lower[i]..=bounds.upper[i]).contains(x);
            probe.x[i] = [x + change, x - change]
                .into_iter()
                .find(has_room)
                .unwrap_or(x);
            probe.f[i] = probe.x[i] - x;
        }
        if defined(self.problem.apply(&probe.f, predicted))?.is_err()
            || defined(self.problem.evaluate(&probe.x, &mut probe.f))?.is_err()
        {
            // At the edge of the domain of f there is no evidence either way.
            return Ok(true);
        }
        let observed = |i: usize| (probe.f[i] - point.f[i]).abs();
        // Without entries, the stiffness comes from a call of its own, which the product cannot
        // vouch for. In one row the terms may cancel, so it is held against the largest change.
        let mut plausible = f64::INFINITY;
        if self.problem.matrix().is_none() {
            let largest = (0..point.f.len()).map(observed).fold(0.0, f64::max);
            plausible = 1e3 * self.problem.reduction.max([largest])[0];
        }
        let agrees = point.step.v.iter().enumerate().all(|(i, v)| {
            let own_change = metric.stiffness[i] * (probe.x[i] - point.x[i]).abs();
            let allowed = 10.0 * observed(i) + v.abs() + 1e-3 * own_change;
            v.abs() <= negligible || (predicted[i].abs() <= allowed && own_change <= plausible)
        });
        // A diagonal that came beside the products has had no part in that. It may cancel within
        // a row, but hardly in the rows that change most.
        let (mut claimed, mut observed) = (0.0_f64, 0.0_f64);
        let diagonal = self.problem.product_diagonal().unwrap_or_default();
        for (i, slope) in diagonal.iter().enumerate() {
            claimed = claimed.max((slope * (probe.x[i] - point.x[i])).abs());
            observed = observed.max((probe.f[i] - point.f[i]).abs() + point.step.v[i].abs());
        }
        let local = [f64::from(!agrees), claimed, observed];
        let [disagrees, claimed, observed] = self.problem.reduction.max(local);
        Ok(disagrees == 0.0 && claimed <= 1e3 * observed)
    }
}
