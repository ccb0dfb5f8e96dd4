//! Algorithm 3: Newton steps that cut the residual of the last Newton iterate, or else a step of a
//! method that converges from anywhere.

use super::progress::{Flow, defined};
use super::run::{At, Run};
use super::splitting::{DouglasRachford, ForwardBackward, Patience, ProjectionProximal, Stride};
use super::workspace::Workspace;
use crate::Fallback;

/// ν, the decrease asked of a full Newton step.
const DECREASE: f64 = 0.1;

/// δ⁽ˡ⁾, the shortest Newton step after l have been taken. Theorem 6.1 needs a divergent sum.
fn shortest_step(newton_steps: u64) -> f64 {
    0.1 / (newton_steps + 1) as f64
}

pub(super) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    run.start(start)?;
    let mut stride = Stride::from_metric(run);
    let mut douglas_rachford = DouglasRachford::default();
    let mut patience = Patience::default();
    // r_N and l.
    let (mut newton_residual, mut newton_steps) = (run.work.point.merit, 0);
    loop {
        // r_N was measured in an earlier metric, and may be far above the present residual. A step
        // that only beats r_N could then throw away all that the fallback has gained.
        let reference = run.work.point.merit.min(newton_residual);
        let is_acceptable = |beta, merit| merit <= (1.0 - DECREASE * beta) * reference;
        let mut step = match run.newton_step()? {
            true => run.backtrack(shortest_step(newton_steps), is_acceptable)?,
            false => None,
        };
        if step.is_some() {
            run.stage = c"newton";
            (newton_residual, newton_steps) = (run.work.trial.merit, newton_steps + 1);
        } else {
            run.stage = c"fallback";
            step = fall_back(run, &mut stride, &mut douglas_rachford)?;
        }
        let Some(step) = step else { return Ok(()) };
        if !run.accept(step)? || patience.ends(run) {
            return Ok(());
        }
    }
}

/// Makes 𝒯(x) the trial point, and returns the share of the way to it that could be gone.
fn fall_back(
    run: &mut Run,
    stride: &mut Stride,
    douglas_rachford: &mut DouglasRachford,
) -> Flow<Option<f64>> {
    let is_taken = match run.options.fallback {
        Fallback::ForwardBackward => stride.step(run, &mut ForwardBackward)?,
        Fallback::ProjectionProximal => stride.step(run, &mut ProjectionProximal)?,
        Fallback::DouglasRachford => {
            douglas_rachford.forget_factors();
            stride.step(run, douglas_rachford)?
        }
        Fallback::Host => return host_step(run),
    };
    // The fallback has a γ of its own.
    run.set_metric();
    Ok((is_taken && run.approximate(At::Trial)?.is_ok()).then_some(1.0))
}

fn host_step(run: &mut Run) -> Flow<Option<f64>> {
    let Workspace { point, target, .. } = &mut run.work;
    if defined(run.problem.fall_back(&point.x, target))?.is_err() {
        return Ok(None);
    }
    run.backtrack(1e-12, |_, merit| merit.is_finite())
}
