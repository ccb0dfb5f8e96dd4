//! Levenberg and Marquardt's method on the SCD residual, as a trust region. Where Newton's step is
//! far too long, as along a curved valley, it bends toward steepest descent.
//!
//! The step is sought among the Newton step and a Krylov space of the gradient. That takes only
//! products with ∇f, so it serves every term and form of the Jacobian, and is exact on a small problem.

use super::subspace_model::SubspaceModel;
use crate::error::{Fault, Result};
use crate::iteration::{Flow, Iteration, Perturbation, Tools, Watch, defined};

use crate::memory::refill;
use crate::terms::Derivative;

#[derive(Default)]
pub(super) struct TrustRegion {
    model: SubspaceModel,
    derivative: Derivative,
    /// The unit in which each unknown's step is measured.
    units: Vec<f64>,
    step: Vec<f64>,
    image: Vec<f64>,
    spare: Vec<f64>,
}

/// The most directions in the space of steps.
const DIRECTIONS: f64 = 20.0;

/// The steps within which the merit must fall by a tenth.
const PATIENCE: u32 = 20;

/// A step is held against the largest of this many merits, so that it can cut the bends of a valley.
const MEMORY: usize = 8;

/// The metric is taken anew once the merit has fallen to this share, and at most so often.
const RENEWAL: f64 = 0.1;
const MOST_RENEWALS: u32 = 60;

/// How often the radius may shrink in one iteration.
const ATTEMPTS: u32 = 30;

pub(super) fn descend(it: &mut Iteration, region: &mut TrustRegion) -> Flow {
    it.announce(c"trust region");
    let n = it.problem().n;
    let vectors = [
        &mut region.units,
        &mut region.step,
        &mut region.image,
        &mut region.spare,
    ];
    it.agree(
        vectors
            .into_iter()
            .try_for_each(|vector| refill(vector, n, 0.0, "the trust region")),
    )?;
    let mut watch = Watch::new(it, PATIENCE, 0.9);
    let mut recent = [it.point().merit; MEMORY];
    let (mut weighed_at, mut renewals) = (it.point().merit, 0);
    // At first each unknown may change by about its own size.
    let mut radius = it.facts().size.sqrt();
    loop {
        if !it.newton_step(Perturbation::NONE)? {
            it.place_target_on_prox();
        }
        let (size, reference) = (
            it.facts().size,
            recent.into_iter().fold(it.point().merit, f64::max),
        );
        if defined(region.build(it.tools(), size))? != Ok(true)
            || !region.search(it, reference, &mut radius)?
            || !it.accept_in_metric(1.0)?
            || watch.sees_no_progress(it)
        {
            return Ok(());
        }
        // Weights that followed the slopes at every step would reward a climb to steep ground.
        if it.point().merit < RENEWAL * weighed_at {
            it.set_metric();
            weighed_at = it.merit_in(Perturbation::NONE)?;
            (watch, recent) = (Watch::new(it, PATIENCE, 0.9), [weighed_at; MEMORY]);
            renewals += 1;
        }
        if renewals > MOST_RENEWALS {
            return Ok(());
        }
        recent.rotate_right(1);
        recent[0] = it.point().merit;
    }
}

impl TrustRegion {
    /// Shrinks the radius until the trial point's merit is below `reference`, and then fits the
    /// radius to how well the model foresaw that.
    fn search(&mut self, it: &mut Iteration, reference: f64, radius: &mut f64) -> Flow<bool> {
        let merit = it.point().merit;
        for _ in 0..ATTEMPTS {
            let [length, gain] = self.model.best_step(*radius, &mut self.step);
            let is_flat = gain <= 1e-12 * merit * merit;
            if is_flat && length < 0.1 * *radius {
                break;
            }
            let tools = it.tools();
            for (j, x) in tools.trial.x.iter_mut().enumerate() {
                *x = tools.point.x[j] + self.units[j] * self.step[j];
            }
            let trial = it.try_trial(Perturbation::NONE)?;
            let ratio = (reference - trial) * (reference + trial) / gain;
            // Across a plateau, as eˣ has far to the left, no step gains anything that can be seen.
            if ratio > 0.5 || (is_flat && trial <= reference) {
                *radius = (2.0 * length).max(*radius).min(1e3 * length);
                return Ok(true);
            }
            if ratio < 0.1 || ratio.is_nan() {
                *radius = length * if trial < 10.0 * merit { 0.5 } else { 0.1 };
            }
            if ratio > 1e-4 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Models the residual at the iterate, where the target is the end of the Newton step.
    fn build(&mut self, mut tools: Tools, size: f64) -> Result<bool, Fault> {
        let most = DIRECTIONS.min(size) as usize;
        let ready = (self.model.renew(tools.problem.n, most)).and_then(|()| {
            self.derivative
                .update(tools.subspace, &tools.metric.diagonal)
        });
        tools.problem.reduction.agree_on_error(ready)?;
        for (j, unit) in self.units.iter_mut().enumerate() {
            let typical = tools.units.typical[j];
            *unit = tools.point.x[j]
                .abs()
                .max(if typical > 0.0 { typical } else { 1.0 });
        }
        self.write_residual(&tools);
        while self.model.room() > 1 || (size as usize == most && self.model.room() > 0) {
            self.turn_image_into_step(&mut tools)?;
            if !self.extend(&mut tools)? {
                break;
            }
        }
        if self.model.room() > 0 {
            for (j, step) in self.step.iter_mut().enumerate() {
                *step = (tools.target[j] - tools.point.x[j]) / self.units[j];
            }
            self.extend(&mut tools)?;
        }
        self.write_residual(&tools);
        Ok(self
            .model
            .decompose(&tools.problem.reduction, &self.image)?)
    }

    fn write_residual(&mut self, tools: &Tools) {
        for (i, image) in self.image.iter_mut().enumerate() {
            *image = tools.metric.weights[i] * tools.point.step.v[i];
        }
    }

    /// Adds the step to the model, unless it lies in it. Its image is Γ(p − G(p − Γ⁻¹∇f p)).
    fn extend(&mut self, tools: &mut Tools) -> Result<bool, Fault> {
        let (reduction, metric) = (&tools.problem.reduction, tools.metric);
        if !self.model.admit(reduction, &mut self.step) {
            return Ok(false);
        }
        for (j, p) in self.spare.iter_mut().enumerate() {
            *p = self.units[j] * self.step[j];
        }
        tools.problem.apply(&self.spare, tools.scratch)?;
        self.derivative.apply(&self.spare, &mut self.image);
        for (j, p) in self.spare.iter_mut().enumerate() {
            self.image[j] = *p - self.image[j];
            *p = tools.scratch[j] / metric.diagonal[j];
        }
        self.derivative.apply(&self.spare, tools.scratch);
        for (i, image) in self.image.iter_mut().enumerate() {
            *image = metric.weights[i] * metric.diagonal[i] * (*image + tools.scratch[i]);
        }
        self.model.push(reduction, &self.step, &mut self.image);
        Ok(true)
    }

    /// Applies the transpose of that map. Without a transposed product the image itself must do,
    /// as in GMRES.
    fn turn_image_into_step(&mut self, tools: &mut Tools) -> Result<(), Fault> {
        if !tools.problem.has_transpose() {
            self.step.copy_from_slice(&self.image);
            return Ok(());
        }
        let metric = tools.metric;
        for (i, y) in self.image.iter_mut().enumerate() {
            *y *= metric.weights[i] * metric.diagonal[i];
        }
        self.derivative
            .apply_transpose(&self.image, &mut self.spare);
        for (i, passed) in self.spare.iter_mut().enumerate() {
            self.image[i] -= *passed;
            *passed /= metric.diagonal[i];
        }
        tools.problem.apply_transpose(&self.spare, &mut self.step)?;
        for (j, step) in self.step.iter_mut().enumerate() {
            *step = self.units[j] * (*step + self.image[j]);
        }
        Ok(())
    }
}
