//! The proximal method of multipliers: Newton steps on f + sΓ(x − center), with the prox taken in
//! the metric sΓ of the proximal term itself.
//!
//! That prox depends on x through f alone. So where ∇f is symmetric and q is convex, a subproblem
//! minimizes an augmented Lagrangian, and a search can follow its slope across any number of kinks.
//! The same slope serves friction, which has no such function. Subproblems then stay solvable at
//! shifts a hundredth of those that a search on the residual needs, and only such shifts let the
//! redundant forces of a pile creep to their place.

use crate::iteration::{At, Flow, Iteration, Perturbation};
use crate::memory::refill;

const FIRST_SHIFT: f64 = 1e-2;
const LEAST_SHIFT: f64 = 1e-10;
const MOST_SHIFT: f64 = 1e4;

/// The Newton steps that one subproblem gets.
const INNER_STEPS: u32 = 12;

/// The iterations within which the merit must halve. Under friction it rises whenever a contact
/// gives way, and the contacts of a pile do so one after another.
const PATIENCE: u64 = 120;
const MOST_PATIENCE: u64 = 2000;

/// A subproblem is solved once its merit is this share of the proximal term's pull.
const ACCURACY: f64 = 0.3;

/// A search ends where this share of the first slope is left, or after so many halvings.
const FLAT: f64 = 0.1;
const HALVINGS: u32 = 8;

pub(super) fn follow(it: &mut Iteration, center: &mut Vec<f64>) -> Flow {
    it.announce(c"multipliers");
    it.agree(refill(center, it.problem().n, 0.0, "the workspace"))?;
    let patience = match it.problem().reduction.all(it.terms().is_convex()) {
        true => PATIENCE,
        false => MOST_PATIENCE.min(PATIENCE + 2 * it.facts().size as u64),
    };
    let mut milestone = (f64::INFINITY, it.iterations());
    let mut shift = FIRST_SHIFT;
    while shift < MOST_SHIFT && it.iterations() < milestone.1 + patience {
        center.copy_from_slice(&it.point().x);
        let factor = match solve_subproblem(it, shift, center)? {
            Some(1..=2) => 0.3,
            Some(3..=5) => 0.6,
            Some(_) => 1.0,
            None if it.move_near(center)?.is_ok() => 4.0,
            None => break,
        };
        shift = (factor * shift).max(LEAST_SHIFT);
        if it.point().merit < 0.5 * milestone.0 {
            milestone = (it.point().merit, it.iterations());
        }
        if it.has_met_rounding()? {
            break;
        }
    }
    Ok(())
}

/// Moves to the next center, and returns the number of steps that it took.
fn solve_subproblem(it: &mut Iteration, shift: f64, center: &[f64]) -> Flow<Option<u32>> {
    // The metric carries the shift.
    let easier = Perturbation {
        shift: 1.0,
        center,
        smoothing: 0.0,
    };
    for steps in 1..=INNER_STEPS {
        it.stiffen(shift);
        let length = search_newton_step(it, easier)?;
        // The iterate is judged in the solver's own metric, in which rounding is not magnified.
        it.set_metric();
        let Some(length) = length else {
            break;
        };
        let is_solved = is_accurate(it, Perturbation { shift, ..easier })?;
        if it.approximate(At::Trial, Perturbation::NONE)?.is_err()
            || !it.accept_in_metric(length)?
        {
            break;
        }
        if is_solved {
            return Ok(Some(steps));
        }
    }
    Ok(None)
}

/// Puts the trial point where the slope along a Newton step turns positive, or else at its end.
fn search_newton_step(it: &mut Iteration, easier: Perturbation) -> Flow<Option<f64>> {
    if !(it.merit_in(easier)?.is_finite()
        && it.newton_step(easier)?
        && it.try_step(1.0, easier)?.is_finite())
    {
        return Ok(None);
    }
    let [first, last] = slopes(it, 1.0);
    let (mut low, mut high, mut length) = (0.0, 1.0, 1.0);
    if !(first < 0.0 && last > 0.0) {
        return Ok(Some(length));
    }
    for _ in 0..HALVINGS {
        length = 0.5 * (low + high);
        if !it.try_step(length, easier)?.is_finite() {
            return Ok(None);
        }
        match slopes(it, length)[1] {
            slope if slope.abs() < -FLAT * first => break,
            slope if slope > 0.0 => high = length,
            _ => low = length,
        }
    }
    Ok(Some(length))
}

/// The slopes of the augmented Lagrangian along the step, at the iterate and at the trial point.
fn slopes(it: &Iteration, length: f64) -> [f64; 2] {
    let (point, trial) = (it.point(), it.trial());
    let mut sums = [0.0; 2];
    for (i, weight) in it.metric().weights.iter().enumerate() {
        let change = weight * (trial.f[i] - point.f[i]) / length;
        sums[0] += change * weight * point.step.v[i];
        sums[1] += change * weight * trial.step.v[i];
    }
    it.problem().reduction.sum(sums)
}

/// Whether the trial point will do as the next center.
fn is_accurate(it: &mut Iteration, easier: Perturbation) -> Flow<bool> {
    it.approximate(At::Trial, easier).map(drop)?;
    let (trial, metric) = (it.trial(), it.metric());
    let pulls = (metric.weights.iter().enumerate())
        .map(|(i, weight)| weight * metric.diagonal[i] * (trial.x[i] - easier.center[i]));
    let [square] = it
        .problem()
        .reduction
        .sum([pulls.map(|pull| pull * pull).sum()]);
    Ok(trial.merit <= ACCURACY * easier.shift * square.sqrt())
}
