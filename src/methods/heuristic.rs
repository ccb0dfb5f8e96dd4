//! Section 6.1: Newton steps with a non-monotone line search.

use crate::iteration::{Flow, Iteration, Perturbation, Watch};

/// μ of (6.21).
const DECREASE: f64 = 0.1;

const SHORTEST: f64 = 1e-12;

/// The steps in a row that may gain little.
const PATIENCE: u32 = 200;

pub(super) fn solve(it: &mut Iteration, start: &[f64]) -> Flow {
    it.start(start)?;
    it.announce(c"heuristic");
    let mut watch = Watch::new(it, PATIENCE, 0.9);
    let mut k = 0;
    while step(it, k)?.is_some() && !watch.sees_no_progress(it) {
        k += 1;
    }
    Ok(())
}

/// The k-th step, counted from 0. Returns its length, unless none down to [`SHORTEST`] meets (6.21).
fn step(it: &mut Iteration, k: u32) -> Flow<Option<f64>> {
    if !it.newton_step(Perturbation::NONE)? {
        return Ok(None);
    }
    let merit = it.point().merit;
    let is_acceptable = |alpha, trial| is_acceptable(k, merit, alpha, trial);
    let Some(alpha) = it.backtrack(Perturbation::NONE, SHORTEST, is_acceptable)? else {
        return Ok(None);
    };
    Ok(it.accept(alpha, Perturbation::NONE)?.then_some(alpha))
}

/// (6.21) for the k-th step, of length `alpha`, which changes the merit to `trial`.
pub(super) fn is_acceptable(k: u32, merit: f64, alpha: f64, trial: f64) -> bool {
    let delta = 0.1 / f64::from(k + 1);
    trial <= (1.0 + delta - DECREASE * alpha) * merit
}
