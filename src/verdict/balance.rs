//! What residual each row may have: a share of its own terms, and a share of the load.

use super::evidence::{Evidence, Sample, Scales, resize};
use super::groups::Groups;
use super::probe::Probe;
use super::row_terms::{add_terms_of_q, write_linear_part, write_terms};
use crate::error::Fault;

/// With the default tolerance, this share of a size is still well above its rounding.
pub(super) const FAINT: f64 = 1e-5;

/// A residual of more than this share of the load leaves nothing of the problem.
pub(super) const LOUDEST: f64 = 1e-3;

/// Below this, numbers have lost their digits to underflow.
const UNDERFLOW: f64 = 1e-300;

/// Each vector has an entry for every row.
#[derive(Default)]
pub(super) struct Balance {
    /// |∇f| |x|, with what q adds.
    pub terms: Vec<f64>,
    /// The size of f and of the constant in its linearization, over the row's group. On a fine grid
    /// this is far less than the terms, and it is what bounds the error in x.
    pub load: Vec<f64>,
    /// The size of that constant alone, and of what unknowns that are held add to it.
    pub constant: Vec<f64>,
    pub allowed: Vec<f64>,
    pub groups: Groups,
    pub probe: Probe,
    /// Holds nothing from one call to the next.
    pub room: Vec<f64>,
}

impl Balance {
    pub(super) fn vectors(&mut self) -> [&mut Vec<f64>; 7] {
        let Self {
            terms,
            load,
            constant,
            allowed,
            probe,
            room,
            ..
        } = self;
        [
            terms,
            load,
            constant,
            allowed,
            room,
            &mut probe.step,
            &mut probe.change,
        ]
    }

    /// Measures the rows, and allows each the lesser of these shares of its terms and of its load.
    pub(super) fn weigh(
        &mut self,
        evidence: &Evidence,
        of_terms: f64,
        of_load: f64,
    ) -> Result<(), Fault> {
        let (Sample { x, f, v }, scales) = (evidence.point, evidence.scales);
        resize(evidence, self.vectors())?;
        self.groups.find(evidence)?;
        write_terms(evidence, &mut self.probe, |j| x[j].abs(), &mut self.terms)?;
        self.measure_load(evidence)?;
        // A method without a Jacobian knows its slopes from these terms alone.
        let length = match evidence.has_jacobian {
            true => f64::INFINITY,
            false => evidence.largest(|j| x[j].abs()).max(UNDERFLOW),
        };
        for (i, softness) in self.room.iter_mut().enumerate() {
            // Where q acts, a metric that is softer than f makes the residual look smaller.
            let stiffness = (scales.rows[i] / scales.unknowns[i]).max(self.terms[i] / length);
            *softness = if v[i] == f[i] {
                1.0
            } else {
                (scales.metric[i] / stiffness).min(1.0)
            };
        }
        add_terms_of_q(evidence, &mut self.terms);
        for (i, allowed) in self.allowed.iter_mut().enumerate() {
            let share = (of_terms * self.terms[i]).min(of_load * self.load[i]) * self.room[i];
            *allowed = share.max(UNDERFLOW * scales.rows[i].min(1.0));
        }
        Ok(())
    }

    /// Whether each row's residual is within what is allowed, plus its `excuse`.
    pub(super) fn holds(&self, evidence: &Evidence, excuse: impl Fn(usize) -> f64) -> bool {
        evidence.all(|i| evidence.point.v[i].abs() <= self.allowed[i] + excuse(i))
    }

    fn measure_load(&mut self, evidence: &Evidence) -> Result<(), Fault> {
        let (Sample { x, f, v }, Scales { rows, unknowns, .. }) = (evidence.point, evidence.scales);
        write_linear_part(evidence, &mut self.probe, &mut self.room)?;
        // A difference of f in place of ∇f x has a rounding that must not pass for a load.
        let error = if evidence.has_jacobian { 0.0 } else { 1e-8 };
        let constant = |i: usize| (f[i] - self.room[i]).abs() - error * self.terms[i];
        // An unknown that q holds in place loads the others, as an obstacle does.
        let held = |i: usize| {
            if v[i] == f[i] {
                0.0
            } else {
                x[i].abs() / unknowns[i]
            }
        };
        (self.groups).spread(
            evidence,
            |i| held(i).max(constant(i) / rows[i]),
            &mut self.constant,
        );
        (self.groups).spread(
            evidence,
            |i| f[i].abs().max(constant(i)) / rows[i],
            &mut self.load,
        );
        // An x that has run away brings a load of its own, beside which any residual looks small.
        (self.groups).spread(evidence, |i| evidence.first_size(i), &mut self.room);
        for (i, &row) in rows.iter().enumerate() {
            let mut first = self.room[i] * row;
            // The units grow with the slopes of a nonlinear f, and would carry that size along.
            if evidence.has_jacobian {
                first = first.min(evidence.scales.first_loads[i]);
            }
            self.constant[i] = (self.constant[i] * row).min(first);
            let load = self.load[i] * row;
            self.load[i] = load.min(first).max(FAINT * first);
        }
        Ok(())
    }
}
