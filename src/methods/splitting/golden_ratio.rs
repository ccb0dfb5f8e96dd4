//! Malitsky's adaptive golden ratio algorithm, aGRAAL, for any monotone f. With λ = 1/γ:
//!
//! ```text
//! λₖ = min(ρλₖ₋₁, φθₖ₋₁ ‖xₖ − xₖ₋₁‖² / (4λₖ₋₁ ‖f(xₖ) − f(xₖ₋₁)‖²)),   θₖ = φλₖ/λₖ₋₁,
//! x̄ₖ = ((φ − 1)xₖ + x̄ₖ₋₁)/φ,   xₖ₊₁ = prox(x̄ₖ − λₖ f(xₖ)).
//! ```

use super::forward_backward::ForwardBackward;
use super::operator::{ATTEMPTS, Patience, Secant, adapts, begin, set_gamma};
use crate::iteration::{Flow, Iteration, Perturbation, Tools};
use crate::memory::refill;

const PHI: f64 = 1.5;
const RHO: f64 = 1.0 / PHI + 1.0 / (PHI * PHI);

pub(in crate::methods) fn solve(it: &mut Iteration, start: &[f64], average: &mut Vec<f64>) -> Flow {
    // A forward-backward step gives the second point that the method needs, and a first γ.
    let mut stride = begin(it, start, c"golden_ratio")?;
    it.begin_iteration()?;
    if !stride.step(it, &mut ForwardBackward)? || !stride.accept(it)? {
        return Ok(());
    }
    it.agree(refill(average, start.len(), 0.0, "the workspace"))?;
    average.copy_from_slice(&it.point().x);
    let (mut gamma, mut theta) = (stride.gamma, 1.0);
    let mut patience = Patience::default();
    while !patience.ends(it) {
        it.begin_iteration()?;
        let mut next = gamma;
        if adapts(it) {
            let slope = Secant::new(it, gamma).slope;
            next *= (4.0 * slope * slope / (PHI * theta)).max(RHO.recip());
        }
        for (average, x) in average.iter_mut().zip(&it.point().x) {
            *average += (PHI - 1.0) / PHI * (x - *average);
        }
        let Some(next) = step(it, average, next)? else {
            break;
        };
        if adapts(it) {
            (theta, gamma) = (PHI * gamma / next, next);
        }
        it.accept(1.0, Perturbation::NONE)?;
    }
    Ok(())
}

/// Makes xₖ₊₁ the trial point. Returns γ, raised if a callback was not defined.
fn step(it: &mut Iteration, average: &[f64], mut gamma: f64) -> Flow<Option<f64>> {
    for _ in 0..ATTEMPTS {
        gamma = set_gamma(it, gamma);
        if it.approximate_from(average)? {
            let trial = it.tools().trial;
            trial.x.copy_from_slice(&trial.step.d);
            if it.evaluate_trial()?.is_ok() {
                bound_residual(it, gamma);
                return Ok(Some(gamma));
            }
        }
        it.check_time()?;
        gamma *= 4.0;
    }
    Ok(None)
}

/// γ(x̄ₖ − xₖ₊₁) − f(xₖ) + f(xₖ₊₁) lies in f + ∂q at the trial point, so it is no shorter than v
/// there. It stands in for v, which saves a second prox.
fn bound_residual(it: &mut Iteration, gamma: f64) {
    let Tools {
        problem,
        point,
        trial,
        ..
    } = it.tools();
    for ((v, before), f) in trial.step.v.iter_mut().zip(&point.f).zip(&trial.f) {
        *v = *v - before + f;
    }
    trial.merit = problem.reduction.norm(&trial.step.v) / gamma.sqrt();
}
