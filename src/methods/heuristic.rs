//! Section 6.1: Newton steps with a non-monotone line search.

use super::newton::Watch;
use super::progress::Flow;
use super::run::Run;

/// μ of (6.21).
const DECREASE: f64 = 0.1;

pub(super) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    run.start(start)?;
    descend(run, 200, 1e-12)
}

/// Steps until none down to `shortest` will do, or `patience` of them in a row gain little.
pub(super) fn descend(run: &mut Run, patience: u32, shortest: f64) -> Flow {
    run.stage = c"heuristic";
    let mut watch = Watch::new(run, patience, 0.9);
    let mut k = 0;
    while step(run, k, shortest)?.is_some() && !watch.sees_no_progress(run) {
        k += 1;
    }
    Ok(())
}

/// The k-th step, counted from 0. Returns its length, unless none down to `shortest` meets (6.21).
fn step(run: &mut Run, k: u32, shortest: f64) -> Flow<Option<f64>> {
    if !run.newton_step()? {
        return Ok(None);
    }
    let merit = run.work.point.merit;
    let is_acceptable = |alpha, trial| is_acceptable(k, merit, alpha, trial);
    let Some(alpha) = run.backtrack(shortest, is_acceptable)? else {
        return Ok(None);
    };
    Ok(run.accept(alpha)?.then_some(alpha))
}

/// (6.21) for the k-th step, of length `alpha`, which changes the merit to `trial`.
pub(super) fn is_acceptable(k: u32, merit: f64, alpha: f64, trial: f64) -> bool {
    let delta = 0.1 / f64::from(k + 1);
    trial <= (1.0 + delta - DECREASE * alpha) * merit
}
