//! An unknown that vanishes at the solution has no digits of its own to be right to, and a row of
//! such unknowns balances only once they are exactly zero.

use super::balance::Balance;
use super::evidence::{Evidence, Sample, resize};
use super::row_terms::write_terms;
use crate::error::Fault;

/// An unknown may be vanishing below this share of the size that one would expect of it.
const SMALL: f64 = 1e-3;

/// One that has changed by less than this share since it was last looked at has found its value.
const SETTLED: f64 = 1e-3;

/// The share of its value that one keeps where f is not defined on zero. Its square is still
/// far from underflow.
pub(crate) const TRACE: f64 = 1e-80;

/// Guesses which unknowns vanish. A wrong guess costs one value of f, and decides nothing.
#[derive(Default)]
pub(super) struct Vanishing {
    /// |x| for each of them, and zero for the others.
    pub sizes: Vec<f64>,
    /// x as it was at the last guess.
    seen: Vec<f64>,
    backoff: Backoff,
}

impl Vanishing {
    pub(super) fn vectors(&mut self) -> [&mut Vec<f64>; 2] {
        [&mut self.sizes, &mut self.seen]
    }

    pub(super) fn restart(&mut self) {
        self.seen.clear();
        self.backoff = Backoff::default();
    }

    /// Whether all rows may balance once the unknowns that seem to vanish are zero.
    pub(super) fn may_balance(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
    ) -> Result<bool, Fault> {
        let Sample { x, f, v } = evidence.point;
        if evidence.problem.reduction.any(self.seen.len() != x.len()) {
            resize(evidence, [&mut self.seen, &mut self.sizes])?;
        }
        if !find(evidence, &self.seen, &mut self.sizes) {
            return Ok(false);
        }
        let Balance {
            terms,
            allowed,
            probe,
            room: lost,
            ..
        } = balance;
        write_terms(evidence, probe, |j| self.sizes[j], lost)?;
        evidence.terms.for_each_coupled_block(|range, _| {
            let sum = lost[range.clone()].iter().sum();
            lost[range].fill(sum);
        });
        let may_balance = evidence.all(|i| {
            let own = evidence.scales.metric[i] * self.sizes[i];
            let is_made_of_them = lost[i] + own >= 0.1 * terms[i].max(v[i].abs());
            let held = (f[i] - v[i]).abs();
            is_made_of_them || (v[i].abs() <= allowed[i] && lost[i] <= allowed[i] + held)
        });
        let is_tried = may_balance && self.backoff.is_due();
        // One Newton step shows which small unknowns have found their value. Slower steps do not.
        if is_tried || (!may_balance && evidence.has_jacobian) {
            self.seen.copy_from_slice(x);
        }
        Ok(is_tried)
    }
}

/// Writes |x| for the unknowns that seem to be vanishing and zero for the others, and says whether
/// there are any.
fn find(evidence: &Evidence, seen: &[f64], out: &mut [f64]) -> bool {
    let (x, scales) = (evidence.point.x, evidence.scales);
    let length = evidence.largest(|j| x[j].abs().max(scales.typical[j]) / scales.unknowns[j]);
    for (j, out) in out.iter_mut().enumerate() {
        let size = x[j].abs();
        let may_be_zero = evidence.bounds.lower[j] <= 0.0 && 0.0 <= evidence.bounds.upper[j];
        let is_small = size <= SMALL * length * scales.unknowns[j];
        let vanishes = may_be_zero && is_small && (x[j] - seen[j]).abs() >= SETTLED * size;
        *out = if vanishes { size } else { 0.0 };
    }
    // A part of a block at zero may lie outside the block's domain.
    evidence.terms.for_each_coupled_block(|range, _| {
        if range.clone().any(|j| out[j] == 0.0 && x[j] != 0.0) {
            out[range].fill(0.0);
        }
    });
    !evidence.all(|j| out[j] == 0.0)
}

/// Spaces out the repeats of a costly test that keeps failing.
#[derive(Default)]
pub(super) struct Backoff {
    wait: u32,
    waited: u32,
}

impl Backoff {
    const LONGEST: u32 = 15;

    pub(super) fn is_due(&mut self) -> bool {
        if self.waited < self.wait {
            self.waited += 1;
            return false;
        }
        *self = Self {
            wait: (self.wait + 1).min(Self::LONGEST),
            waited: 0,
        };
        true
    }
}
