//! One more value of f, near the point that is judged.

use super::evidence::{Evidence, Sample, is_defined, resize};
use crate::error::Fault;
use crate::scatter::scatter;

/// The share of x by which a probe moves. So long a step changes a row by far more than the
/// residual that the tolerance lets pass.
pub(crate) fn probe_share(tolerance: f64) -> f64 {
    (100.0 * tolerance).clamp(1e-6, 1e-2)
}

#[derive(Default)]
pub(super) struct Probe {
    /// The move from the point, and the change of f that it brought.
    pub step: Vec<f64>,
    pub change: Vec<f64>,
}

impl Probe {
    /// Moves each unknown by its `step`, or the other way where its bounds leave no room. False
    /// where f is not defined there.
    pub(super) fn take(
        &mut self,
        evidence: &Evidence,
        step: impl Fn(usize) -> f64,
    ) -> Result<bool, Fault> {
        let Evidence {
            problem,
            bounds,
            point: Sample { x, f, .. },
            ..
        } = *evidence;
        resize(evidence, [&mut self.step, &mut self.change])?;
        for (j, (near, &x)) in self.step.iter_mut().zip(x).enumerate() {
            let has_room =
                |x: &f64| x.is_finite() && (bounds.lower[j]..=bounds.upper[j]).contains(x);
            let step = step(j);
            *near = [x + step, x - step].into_iter().find(has_room).unwrap_or(x);
        }
        let is_defined = is_defined(problem.evaluate(&self.step, &mut self.change))?;
        crate::vector::add_scaled(&mut self.step, -1.0, x);
        crate::vector::add_scaled(&mut self.change, -1.0, f);
        Ok(is_defined)
    }

    /// Moves each unknown by once to twice its `radius`, with signs that `seed` draws.
    pub(super) fn take_at_random(
        &mut self,
        evidence: &Evidence,
        seed: u64,
        radius: impl Fn(usize) -> f64,
    ) -> Result<bool, Fault> {
        let step = |j: usize| {
            let draw = scatter((seed << 32) + j as u64);
            (draw + draw.signum()) * radius(j)
        };
        // Beside the edge of the domain of f, as of log(1 − x), most signs lead across it. Such an
        // edge lies along the residual, or against it.
        let v = evidence.point.v;
        Ok(self.take(evidence, step)?
            || self.take(evidence, |j| step(j).copysign(-v[j]))?
            || self.take(evidence, |j| step(j).copysign(v[j]))?)
    }
}
