//! The rule of the relative tolerance ε: each row's residual is at most ε times its own terms and
//! ε times the load, and x has settled. Once steps gain nothing, rounding and noise are excused.

use super::balance::{Balance, FAINT, LOUDEST};
use super::evidence::{Evidence, Sample};
use super::noise::Noise;
use super::probe::probe_share;
use super::row_terms::write_terms;
use super::slopes::{self, Change};
use super::tolerances::{ROUNDING, Tolerances};
use super::vanishing::{Backoff, Vanishing};
use crate::error::{Error, Fault};
use crate::memory::reserve;

/// After this many full steps in a row that gain nothing, no more is to be had. One alone may be
/// an overshoot.
const IDLE_STEPS: u32 = 2;

/// How the point that is judged was reached.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Arrival {
    /// By no step, as the start is.
    Given,
    PartialStep,
    /// By a full step on the problem itself, which would show any gain that is to be had.
    FullStep,
    /// It is the best point of a method that has nothing left to try.
    Exhausted,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Finding {
    Holds,
    /// It may hold once the [`Rule::vanishing`] unknowns are put on zero.
    Vanishing,
    Fails,
}

/// Applies the rule, and keeps what that takes from one iterate and one solve to the next.
#[derive(Default)]
pub(crate) struct Rule {
    pub(super) balance: Balance,
    noise: Noise,
    vanishing: Vanishing,
    idle_steps: u32,
    /// A row that has faded away, and the value of its unknown then.
    faded: Option<(usize, f64)>,
    measuring: Backoff,
}

impl Rule {
    /// Makes room for all that may be needed, so that a later solve allocates nothing.
    pub(crate) fn reserve(&mut self, n: usize) -> Result<(), Error> {
        self.balance.groups.reserve(n)?;
        let vectors = self
            .balance
            .vectors()
            .into_iter()
            .chain(self.noise.vectors());
        (vectors.chain(self.vanishing.vectors()))
            .try_for_each(|vector| reserve(vector, n, "the test of convergence"))
    }

    /// Readies for a new solve.
    pub(crate) fn restart(&mut self) {
        self.faded = None;
        self.hasten();
    }

    /// Has the next point tested in full, though tests like it have just failed.
    pub(crate) fn hasten(&mut self) {
        self.vanishing.restart();
        (self.idle_steps, self.measuring) = Default::default();
    }

    /// |x| for each unknown that is to be put on zero, and zero for the others.
    pub(crate) fn vanishing(&self) -> &[f64] {
        &self.vanishing.sizes
    }

    /// Excuses what a [`super::TRACE`] of the vanishing unknowns may leave in each row.
    pub(crate) fn excuse_traces(&mut self, evidence: &Evidence) -> Result<(), Fault> {
        (self.noise).excuse_traces(evidence, &mut self.balance, &self.vanishing.sizes)
    }

    /// Whether steps have stopped improving the last point that was judged.
    pub(crate) fn is_idle(&self) -> bool {
        self.idle_steps >= IDLE_STEPS
    }

    /// Whether the rows of an iterate balance. `before` counts only after a step.
    pub(crate) fn judge(
        &mut self,
        evidence: &Evidence,
        (arrival, before): (Arrival, Sample),
        tolerances: Tolerances,
    ) -> Result<Finding, Fault> {
        let (v, rows, tolerance) = (evidence.point.v, evidence.scales.rows, tolerances.relative);
        self.noise.clear();
        let idle_steps = std::mem::take(&mut self.idle_steps);
        let residual = evidence.largest(|i| v[i].abs() / rows[i]);
        // Most iterates fail here, at no cost of a product or a value of f.
        let size = evidence.largest(|i| evidence.first_size(i));
        let is_near = residual <= tolerance * size
            || (residual <= LOUDEST * size && residual <= 1e2 * ROUNDING * evidence.length());
        if is_near && !evidence.is_affine {
            self.faded = self.faded.or_else(|| find_fading(evidence));
            if self.has_faded(evidence) {
                return Ok(Finding::Fails);
            }
        }
        if residual == 0.0 {
            return Ok(Finding::Holds);
        }
        if !(is_near && (evidence.has_jacobian || self.measuring.is_due())) {
            self.idle_steps = if is_near { idle_steps } else { 0 };
            return Ok(Finding::Fails);
        }
        self.balance.weigh(evidence, tolerance, tolerance)?;
        let balances = self.balance.holds(evidence, |_| 0.0);
        let worst = |of: &[f64]| {
            let counts = |i: usize| balances || v[i].abs() > self.balance.allowed[i];
            evidence.largest(|i| {
                if counts(i) {
                    of[i].abs() / rows[i]
                } else {
                    0.0
                }
            })
        };
        let has_stepped = matches!(arrival, Arrival::PartialStep | Arrival::FullStep);
        let gained_nothing = has_stepped && worst(v) >= 0.5 * worst(before.v);
        self.idle_steps = match arrival {
            Arrival::Exhausted => IDLE_STEPS,
            _ if gained_nothing => idle_steps + u32::from(arrival == Arrival::FullStep),
            _ => 0,
        };
        let holds = balances
            || self.is_excused(
                evidence,
                arrival,
                gained_nothing.then_some(before),
                tolerances,
            )?;

        Ok(if holds && self.slopes_are_true(evidence, tolerances)? {
            Finding::Holds
        } else if self.vanishing.may_balance(evidence, &mut self.balance)? {
            self.noise.clear();
            Finding::Vanishing
        } else {
            Finding::Fails
        })
    }

    /// Whether rounding or noise is all that keeps the rows from balancing. `before` is given where
    /// the step from it gained nothing.
    fn is_excused(
        &mut self,
        evidence: &Evidence,
        arrival: Arrival,
        before: Option<Sample>,
        tolerances: Tolerances,
    ) -> Result<bool, Fault> {
        let (is_idle, tolerance) = (self.is_idle(), tolerances.relative);
        let (noise, balance) = (&mut self.noise, &mut self.balance);
        // Each further step would gain an iterative solver only a few digits of a long tail.
        let may_be_tail = evidence.steps_are_iterative && arrival == Arrival::FullStep;
        if (is_idle || (may_be_tail && Noise::spares_only_tails(evidence, balance)?))
            && noise.excuse_rounding(evidence, balance, 10.0 * FAINT * tolerance)?
        {
            if tolerances.absolute > 0.0 {
                return Ok(true);
            }
            noise.clear_unloaded(evidence, balance)?;
            if noise.is_borne_out(evidence, balance, tolerance)? {
                return Ok(true);
            }
        }
        let Some(before) = before.filter(|_| evidence.has_jacobian && !evidence.is_affine) else {
            return Ok(false);
        };
        Ok(
            noise.excuse_unforeseen(evidence, balance, before, tolerance)?
                && noise.is_borne_out(evidence, balance, tolerance)?,
        )
    }

    /// Whether x, whose rows balance, is also right to its digits: a step to or from `other`
    /// changes the terms of each row by at most this `share` of them. Where rows nearly repeat each
    /// other, as in stiff kinetics, they balance long before that.
    ///
    /// Unless the point is in doubt, it asks nothing of a row at rounding level. Without `other` it
    /// says whether all rows are.
    pub(crate) fn has_settled(
        &mut self,
        evidence: &Evidence,
        other: Option<&[f64]>,
        (share, is_in_doubt): (f64, bool),
    ) -> Result<bool, Fault> {
        let Sample { x, v, .. } = evidence.point;
        let Balance {
            terms, probe, room, ..
        } = &mut self.balance;
        let is_exact = |i: usize| {
            let is_rounding = || v[i].abs() <= 8.0 * ROUNDING * terms[i] + self.noise.of_row(i);
            v[i].abs() < 1e-300
                || if is_in_doubt {
                    v[i].abs() > share * terms[i]
                } else {
                    is_rounding()
                }
        };
        let are_exact = evidence.all(is_exact);
        let Some(other) = other.filter(|_| !are_exact) else {
            return Ok(are_exact);
        };
        write_terms(evidence, probe, |j| (x[j] - other[j]).abs(), room)?;
        Ok(evidence.all(|i| is_exact(i) || room[i] <= share * terms[i]))
    }

    /// Whether x lies beyond where a row faded away. A zero there, as of e⁻ˣ, is an underflow.
    pub(super) fn has_faded(&self, evidence: &Evidence) -> bool {
        let is_beyond = self
            .faded
            .is_some_and(|(i, x)| evidence.point.x[i] / x > 0.5);
        evidence.problem.reduction.any(is_beyond)
    }

    /// Whether some row misses the load, and passed only because its rounding is larger still. That
    /// is so on a very fine grid, but also far out along the null space of rows that conflict.
    pub(crate) fn is_in_doubt(&self, evidence: &Evidence, tolerance: f64) -> bool {
        let v = evidence.point.v;
        !evidence
            .all(|i| v[i].abs() < 1e-300 || v[i].abs() <= 2.0 * tolerance * self.balance.load[i])
    }

    /// Whether the rows balance at a point right beside the iterate that was just judged.
    pub(crate) fn confirm(
        &mut self,
        evidence: &Evidence,
        tolerances: Tolerances,
    ) -> Result<bool, Fault> {
        if evidence.all(|i| evidence.point.v[i] == 0.0) {
            return Ok(true);
        }
        (self.balance).weigh(evidence, tolerances.relative, tolerances.relative)?;
        Ok(self.balance.holds(evidence, |i| self.noise.of_row(i))
            && self.slopes_are_true(evidence, tolerances)?)
    }

    /// Whether the residual is all rounding, so that no method could do better than Newton's.
    pub(crate) fn has_met_rounding(&mut self, evidence: &Evidence) -> Result<bool, Fault> {
        let (v, rows) = (evidence.point.v, evidence.scales.rows);
        if evidence.largest(|i| v[i].abs() / rows[i]) > 1e3 * ROUNDING * evidence.length() {
            return Ok(false);
        }
        self.balance.weigh(evidence, 0.0, 0.0)?;
        (self.noise).excuse_rounding(evidence, &mut self.balance, ROUNDING)
    }

    /// An absolute tolerance that holds is proof enough, and so are terms that f itself gave.
    fn slopes_are_true(
        &mut self,
        evidence: &Evidence,
        tolerances: Tolerances,
    ) -> Result<bool, Fault> {
        if evidence.is_affine || evidence.entries().is_none() || tolerances.absolute > 0.0 {
            return Ok(true);
        }
        let Sample { x, v, .. } = evidence.point;
        let Balance {
            terms, probe, room, ..
        } = &mut self.balance;
        let share = probe_share(tolerances.relative);
        let (first, noise) = (evidence.scales.first_forces, |i| self.noise.of_row(i));
        let agrees = |i: usize,
                      Change {
                          observed,
                          predicted,
                      }| {
            let slack = v[i].abs() + 1e-3 * share * terms[i] + noise(i);
            // Where steps have not cut the residual, the slopes are all that speaks for the point.
            let has_fallen =
                v[i].abs() <= (1e-4 * first[i]).max(8.0 * ROUNDING * terms[i]) + noise(i);
            let is_close = (observed - predicted).abs() <= 0.3 * share * terms[i] + slack;
            v[i] == 0.0
                || is_close
                || (has_fallen && predicted.abs() <= 10.0 * observed.abs() + slack)
        };
        slopes::are_borne_out(evidence, probe, |j| share * x[j].abs(), room, agrees)
    }
}

/// A row that is about to underflow with its slope, while its unknown does not vanish.
fn find_fading(evidence: &Evidence) -> Option<(usize, f64)> {
    let (Sample { x, v, .. }, scales) = (evidence.point, evidence.scales);
    let fades = |&i: &usize| {
        let is_flat = scales.rows[i] <= 1e-130 * scales.unknowns[i];
        is_flat && v[i] != 0.0 && v[i].abs() < 1e-130 && x[i].abs() > 1e-50
    };
    (0..x.len()).find(fades).map(|i| (i, x[i]))
}
