//! What is excused in a row that steps no longer improve.

use super::balance::{Balance, FAINT, LOUDEST};
use super::evidence::{Evidence, Sample, is_defined, resize};
use super::probe::probe_share;
use super::row_terms::write_terms;
use super::slopes::{self, Change};
use super::tolerances::ROUNDING;
use crate::error::Fault;

/// A step that shows noise moves each unknown by at most this share of its typical size.
const SHORT_STEP: f64 = 1e-2;

#[derive(Default)]
pub(super) struct Noise {
    /// Empty where nothing is excused.
    excused: Vec<f64>,
    typical_terms: Vec<f64>,
}

impl Noise {
    pub(super) fn vectors(&mut self) -> [&mut Vec<f64>; 2] {
        [&mut self.excused, &mut self.typical_terms]
    }

    pub(super) fn clear(&mut self) {
        self.excused.clear();
    }

    pub(super) fn of_row(&self, i: usize) -> f64 {
        self.excused.get(i).copied().unwrap_or(0.0)
    }

    /// Excuses rounding: that of each row's own terms, and for a row far below the others of its
    /// group, what a linear solve carries over from them.
    pub(super) fn excuse_rounding(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
        tolerance: f64,
    ) -> Result<(), Fault> {
        resize(evidence, [&mut self.excused])?;
        balance.write_normwise_terms(evidence, &mut self.excused)?;
        for (i, excused) in self.excused.iter_mut().enumerate() {
            let (constant, first) = (balance.constant[i], balance.first[i]);
            let carried = (10.0 * FAINT * *excused).min(constant.max(FAINT * first));
            let own = (ROUNDING * balance.terms[i]).min(LOUDEST * constant);
            *excused = own.max(tolerance * carried);
        }
        Ok(())
    }

    /// Excuses the part of each row's last change that ∇f did not foresee, and says whether the
    /// rows then balance.
    ///
    /// That part must be within the tolerance at the unknowns' typical sizes, and f must be linear
    /// on that larger scale. So a kink, a curve or a conflict of rows is never taken for noise.
    pub(super) fn explains_residual(
        &mut self,
        evidence: &Evidence,
        balance: &mut Balance,
        before: Sample,
        tolerance: f64,
    ) -> Result<bool, Fault> {
        let (Sample { x, f, v }, scales) = (evidence.point, evidence.scales);
        if evidence.problem.reduction.all(self.excused.is_empty()) {
            resize(evidence, [&mut self.excused])?;
        }
        resize(evidence, [&mut self.typical_terms])?;
        let length = evidence.length();
        let size =
            |j: usize| (x[j].abs().max(scales.typical[j])).max(FAINT * length * scales.unknowns[j]);
        // Over a long step, what ∇f did not foresee is curvature.
        if !evidence.all(|j| (x[j] - before.x[j]).abs() <= SHORT_STEP * size(j)) {
            return Ok(false);
        }
        let (step, foreseen) = (&mut self.typical_terms, &mut balance.room);
        for (j, step) in step.iter_mut().enumerate() {
            *step = x[j] - before.x[j];
        }
        if !is_defined(evidence.problem.apply(step, foreseen))? {
            return Ok(false);
        }
        write_terms(evidence, &mut balance.probe, size, &mut self.typical_terms)?;
        let noise = |i: usize| {
            let unforeseen = (f[i] - before.f[i] - balance.room[i]).abs();
            (4.0 * unforeseen).min(tolerance * self.typical_terms[i].min(balance.load[i]))
        };
        if !balance.holds(evidence, |i| self.excused[i].max(noise(i))) {
            return Ok(false);
        }
        for (i, excused) in self.excused.iter_mut().enumerate() {
            *excused = excused.max(noise(i));
        }
        let (share, allowed) = (probe_share(tolerance), &balance.allowed);
        let agrees = |i: usize,
                      Change {
                          observed,
                          predicted,
                      }| {
            v[i].abs() <= allowed[i]
                || (observed - predicted).abs() <= 0.5 * share * self.typical_terms[i]
        };
        let radius = |j: usize| share * size(j);
        slopes::are_borne_out(
            evidence,
            &mut balance.probe,
            radius,
            &mut balance.room,
            agrees,
        )
    }
}
