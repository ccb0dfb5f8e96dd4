//! Malitsky's adaptive golden ratio algorithm, aGRAAL, for any monotone f. With λ = 1/γ:
//!
//! ```text
//! λₖ = min(ρλₖ₋₁, φθₖ₋₁ ‖xₖ − xₖ₋₁‖² / (4λₖ₋₁ ‖f(xₖ) − f(xₖ₋₁)‖²)),   θₖ = φλₖ/λₖ₋₁,
//! x̄ₖ = ((φ − 1)xₖ + x̄ₖ₋₁)/φ,   xₖ₊₁ = prox(x̄ₖ − λₖ f(xₖ)).
//! ```

use super::{ATTEMPTS, ForwardBackward, Patience, Secant, adapts, begin, set_gamma};
use crate::methods::progress::{Flow, defined};
use crate::methods::run::Run;
use crate::methods::workspace::Workspace;
use crate::terms::StepInput;

const PHI: f64 = 1.5;
const RHO: f64 = 1.0 / PHI + 1.0 / (PHI * PHI);

pub(in crate::methods) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    // A forward-backward step gives the second point that the method needs, and a first γ.
    let mut stride = begin(run, start, c"golden_ratio")?;
    run.begin_iteration()?;
    if !stride.step(run, &mut ForwardBackward)? || !stride.accept(run)? {
        return Ok(());
    }
    // The center holds x̄.
    run.set_center()?;
    let (mut gamma, mut theta) = (stride.gamma, 1.0);
    let mut patience = Patience::default();
    while !patience.ends(run) {
        run.begin_iteration()?;
        let mut next = gamma;
        if adapts(run) {
            let slope = Secant::new(run, gamma).slope;
            next *= (4.0 * slope * slope / (PHI * theta)).max(RHO.recip());
        }
        let Workspace { point, center, .. } = &mut run.work;
        for (average, x) in center.iter_mut().zip(&point.x) {
            *average += (PHI - 1.0) / PHI * (x - *average);
        }
        let Some(next) = step(run, next)? else { break };
        if adapts(run) {
            (theta, gamma) = (PHI * gamma / next, next);
        }
        run.accept(1.0)?;
    }
    Ok(())
}

/// Makes xₖ₊₁ the trial point. Returns γ, raised if a callback was not defined.
fn step(run: &mut Run, mut gamma: f64) -> Flow<Option<f64>> {
    for _ in 0..ATTEMPTS {
        gamma = set_gamma(run, gamma);
        let Workspace {
            point,
            trial,
            center,
            metric,
            ..
        } = &mut run.work;
        let input = StepInput::sharp(center, &point.f, &metric.diagonal);
        if defined(run.terms.approximate(run.problem, input, &mut trial.step))?.is_ok() {
            trial.x.copy_from_slice(&trial.step.d);
            if run.evaluate_trial()?.is_ok() {
                bound_residual(run, gamma);
                return Ok(Some(gamma));
            }
        }
        run.check_time()?;
        gamma *= 4.0;
    }
    Ok(None)
}

/// γ(x̄ₖ − xₖ₊₁) − f(xₖ) + f(xₖ₊₁) lies in f + ∂q at the trial point, so it is no shorter than v
/// there. It stands in for v, which saves a second prox.
fn bound_residual(run: &mut Run, gamma: f64) {
    let Workspace { point, trial, .. } = &mut run.work;
    for ((v, before), f) in trial.step.v.iter_mut().zip(&point.f).zip(&trial.f) {
        *v = *v - before + f;
    }
    trial.merit = run.problem.reduction.norm(&trial.step.v) / gamma.sqrt();
}
