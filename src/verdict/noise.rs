//! What is excused in a row that steps no longer improve.

use super::balance::{Balance, FAINT, LOUDEST};
use super::evidence::{Evidence, Sample, is_defined, resize};
use super::probe::probe_share;
use super::row_terms::{write_linear_part, write_terms};
use super::slopes::{self, Change};
use super::tolerances::ROUNDING;
use super::vanishing::TRACE;
use crate::error::Fault;

/// A step that shows noise moves each unknown by at most this share of its typical size.
const SHORT_STEP: f64 = 1e-2;

#[derive(Default)]
pub(super) struct Noise {
    /// Empty where nothing is excused.
    excused: Vec<f64>,
    /// The sizes of the unknowns on which an excuse rests, and the terms of each row at those.
    sizes: Vec<f64>,
    terms: Vec<f64>,
}

impl Noise {
    pub(super) fn vectors(&mut self) -> [&mut Vec<f64>; 3] {
        [&mut self.excused, &mut self.sizes, &mut self.terms]
    }

    pub(super) fn clear(&mut self) {
        self.excused.clear();
    }

    pub(super) fn of_row(&self, i: usize) -> f64 {
        self.excused.get(i).copied().unwrap_or(0.0)
    }

    /// Excuses rounding, and says whether the rows then balance. That is the rounding of each row's
    /// own terms and, in a row far below the others of its group, what a linear solve carries over
    /// from them: a `share` of its terms if all unknowns were as large as the largest.
    pub(super) fn excuse_rounding(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
        share: f64,
    ) -> Result<bool, Fault> {
        let (Sample { x, f, v }, scales) = (evidence.point, evidence.scales);
        resize(evidence, self.vectors())?;
        (balance.groups).spread(
            evidence,
            |j| x[j].abs() / scales.unknowns[j],
            &mut self.sizes,
        );
        for (size, unit) in self.sizes.iter_mut().zip(scales.unknowns) {
            *size *= unit;
        }
        write_terms(
            evidence,
            &mut balance.probe,
            |j| self.sizes[j],
            &mut self.terms,
        )?;
        for (i, excused) in self.excused.iter_mut().enumerate() {
            // Where q acts, the residual is the metric times a distance.
            if v[i] != f[i] && evidence.has_jacobian {
                self.terms[i] = self.terms[i].max(scales.metric[i] * self.sizes[i]);
            }
            let constant = balance.constant[i];
            let carried = share * self.terms[i].min(0.1 * constant / FAINT);
            *excused = carried.max((ROUNDING * balance.terms[i]).min(LOUDEST * constant));
        }
        Ok(balance.holds(evidence, |i| self.excused[i]))
    }

    /// Excuses the part of each row's last change that ∇f did not foresee, up to the tolerance at
    /// the unknowns' typical sizes, and says whether the rows then balance.
    pub(super) fn excuse_unforeseen(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
        before: Sample,
        tolerance: f64,
    ) -> Result<bool, Fault> {
        let (Sample { x, f, .. }, scales) = (evidence.point, evidence.scales);
        resize(evidence, self.vectors())?;
        let length = evidence.length();
        for (j, size) in self.sizes.iter_mut().enumerate() {
            *size = (x[j].abs().max(scales.typical[j])).max(FAINT * length * scales.unknowns[j]);
            balance.room[j] = x[j] - before.x[j];
        }
        // Over a long step, what ∇f did not foresee is curvature.
        if !(evidence.all(|j| balance.room[j].abs() <= SHORT_STEP * self.sizes[j])
            && is_defined(evidence.problem.apply(&balance.room, &mut self.excused))?)
        {
            return Ok(false);
        }
        write_terms(
            evidence,
            &mut balance.probe,
            |j| self.sizes[j],
            &mut self.terms,
        )?;
        for (i, excused) in self.excused.iter_mut().enumerate() {
            let unforeseen = (f[i] - before.f[i] - *excused).abs();
            *excused = (4.0 * unforeseen).min(tolerance * self.terms[i].min(balance.load[i]));
        }
        Ok(balance.holds(evidence, |i| self.excused[i]))
    }

    /// Excuses the terms that unknowns of these `sizes` leave once they have shrunk to a trace,
    /// with room for a factor such as log x.
    pub(super) fn excuse_traces(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
        sizes: &[f64],
    ) -> Result<(), Fault> {
        resize(evidence, [&mut self.excused])?;
        write_terms(
            evidence,
            &mut balance.probe,
            |j| sizes[j],
            &mut self.excused,
        )?;
        (self.excused.iter_mut()).for_each(|excused| *excused *= 1e4 * TRACE);
        Ok(())
    }

    /// Whether the rows that do not balance carry no load of their own, as in a tail that decays.
    pub(super) fn spares_only_tails(
        evidence: &Evidence,
        balance: &mut Balance,
    ) -> Result<bool, Fault> {
        let Sample { f, v, .. } = evidence.point;
        write_linear_part(evidence, &mut balance.probe, &mut balance.room)?;
        Ok(evidence.all(|i| {
            v[i].abs() <= balance.allowed[i]
                || (f[i] - balance.room[i]).abs() <= 1e-6 * balance.terms[i]
        }))
    }

    /// Frees the rows that vanish along with the small unknowns from [`Self::is_borne_out`]. They
    /// have no load that the excuse could hide.
    pub(super) fn clear_unloaded(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
    ) -> Result<(), Fault> {
        let (Sample { x, f, v }, probe) = (evidence.point, &mut balance.probe);
        let to_zero = |j: usize| {
            if x[j].abs() <= FAINT * self.sizes[j] {
                -x[j]
            } else {
                0.0
            }
        };
        if !evidence.is_affine && evidence.has_jacobian && probe.take(evidence, to_zero)? {
            for (i, terms) in self.terms.iter_mut().enumerate() {
                if (f[i] + probe.change[i]).abs() <= 1e-3 * v[i].abs() {
                    *terms = f64::INFINITY;
                }
            }
        }
        Ok(())
    }

    /// Whether each row that owes its balance to the excuse is linear at the sizes on which that
    /// rests. So a small load on a curve, as in x² + 1e-40, is never taken for noise.
    pub(super) fn is_borne_out(
        &self,
        evidence: &Evidence,
        balance: &mut Balance,
        tolerance: f64,
    ) -> Result<bool, Fault> {
        let Sample { f, v, .. } = evidence.point;
        let Balance {
            terms,
            allowed,
            probe,
            room,
            ..
        } = balance;
        let is_exempt = |i: usize| v[i].abs() <= allowed[i].max(FAINT * terms[i].max(f[i].abs()));
        if evidence.is_affine || !evidence.has_jacobian || evidence.all(is_exempt) {
            return Ok(true);
        }
        let share = probe_share(tolerance);
        let agrees = |i: usize, change: Change| {
            is_exempt(i)
                || (change.observed - change.predicted).abs() <= 0.5 * share * self.terms[i]
        };
        slopes::are_borne_out(evidence, probe, |j| share * self.sizes[j], room, agrees)
    }
}
