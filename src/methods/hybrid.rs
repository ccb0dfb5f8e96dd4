//! Algorithm 3: Newton steps that cut the residual of the last Newton iterate, or else a step of a
//! method that converges from anywhere.

use super::splitting::{DouglasRachford, ForwardBackward, Patience, ProjectionProximal, Stride};
use crate::iteration::{At, Flow, Iteration, Perturbation, Tools, defined};
use crate::options::Fallback;

/// ν, the decrease asked of a full Newton step.
const DECREASE: f64 = 0.1;

/// δ⁽ˡ⁾, the shortest Newton step after l have been taken. Theorem 6.1 needs a divergent sum.
fn shortest_step(newton_steps: u64) -> f64 {
    0.1 / (newton_steps + 1) as f64
}

pub(super) fn solve(it: &mut Iteration, start: &[f64]) -> Flow {
    it.start(start)?;
    let mut stride = Stride::from_metric(it);
    let mut douglas_rachford = DouglasRachford::default();
    let mut patience = Patience::default();
    // r_N and l.
    let (mut newton_residual, mut newton_steps) = (it.point().merit, 0);
    loop {
        // r_N was measured in an earlier metric, and may be far above the present residual. A step
        // that only beats r_N could then throw away all that the fallback has gained.
        let reference = it.point().merit.min(newton_residual);
        let is_acceptable = |beta, merit| merit <= (1.0 - DECREASE * beta) * reference;
        let mut step = match it.newton_step(Perturbation::NONE)? {
            true => it.backtrack(
                Perturbation::NONE,
                shortest_step(newton_steps),
                is_acceptable,
            )?,
            false => None,
        };
        if step.is_some() {
            it.announce(c"newton");
            (newton_residual, newton_steps) = (it.trial().merit, newton_steps + 1);
        } else {
            it.announce(c"fallback");
            step = fall_back(it, &mut stride, &mut douglas_rachford)?;
        }
        let Some(step) = step else { return Ok(()) };
        if !it.accept(step, Perturbation::NONE)? || patience.ends(it) {
            return Ok(());
        }
    }
}

/// Makes 𝒯(x) the trial point, and returns the share of the way to it that could be gone.
fn fall_back(
    it: &mut Iteration,
    stride: &mut Stride,
    douglas_rachford: &mut DouglasRachford,
) -> Flow<Option<f64>> {
    let is_taken = match it.options().fallback {
        Fallback::ForwardBackward => stride.step(it, &mut ForwardBackward)?,
        Fallback::ProjectionProximal => stride.step(it, &mut ProjectionProximal)?,
        Fallback::DouglasRachford => {
            douglas_rachford.forget_factors();
            stride.step(it, douglas_rachford)?
        }
        Fallback::Host => return host_step(it),
    };
    // The fallback has a γ of its own.
    it.set_metric();
    Ok((is_taken && it.approximate(At::Trial, Perturbation::NONE)?.is_ok()).then_some(1.0))
}

fn host_step(it: &mut Iteration) -> Flow<Option<f64>> {
    let Tools {
        problem,
        point,
        target,
        ..
    } = it.tools();
    if defined(problem.fall_back(&point.x, target))?.is_err() {
        return Ok(None);
    }
    it.backtrack(Perturbation::NONE, 1e-12, |_, merit| merit.is_finite())
}
