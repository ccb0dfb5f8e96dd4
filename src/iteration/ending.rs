//! The end of a solve: the point to return and, if that is no solution, what went wrong there.

use super::flow::{Exit, Flow, defined};
use super::point::Perturbation;
use super::slopes::Renewal;
use super::state::Iteration;
use super::workspace::Workspace;
use crate::verdict::{Arrival, Cause, Diagnosis, Outcome, Symptoms};

pub(crate) struct Ending {
    pub outcome: Outcome,
    /// `None` where the solve ended before its first iterate.
    pub residual: Option<f64>,
    pub diagnosis: Diagnosis,
}

impl Iteration<'_, '_> {
    /// Leaves the point to return as the best one.
    pub(crate) fn finish(&mut self, mut outcome: Outcome) -> Flow<Ending> {
        let mut diagnosis = self.diagnosis;
        if outcome == Outcome::Stalled && diagnosis.is_none() {
            match self.examine_stall() {
                Ok(found) => diagnosis = found,
                Err(Exit::With(Outcome::TimeLimit)) => {}
                Err(Exit::With(other)) => outcome = other,
                Err(error) => return Err(error),
            }
        }
        let mut diagnosis = match (outcome, diagnosis) {
            (Outcome::Converged, _) => Diagnosis::default(),
            (Outcome::Stalled, Some(diagnosis)) => diagnosis,
            (Outcome::Stalled, None) => self.name_worst_rows(Cause::NoProgress),
            _ => self.name_worst_rows(Cause::Unfinished),
        };
        if diagnosis.cause != Cause::Runaway {
            diagnosis.worst = diagnosis.worst.map(|row| Some(self.problem.host_row(row?)));
        }
        let Workspace { point, best, .. } = &mut self.work;
        let mut residual = best.residual;
        if outcome == Outcome::Converged {
            best.x.copy_from_slice(&point.x);
            best.f.copy_from_slice(&point.f);
        } else {
            point.x.copy_from_slice(&best.x);
            point.f.copy_from_slice(&best.f);
        }
        // A host that asked to stop is not called again.
        if outcome != Outcome::Stopped && residual.is_some() {
            match self.natural_residual() {
                Ok(None) | Err(Exit::With(_)) => {}
                exact => residual = exact?,
            }
        }
        Ok(Ending {
            outcome,
            residual,
            diagnosis,
        })
    }

    /// Gives the solve up, for a cause that a method has established.
    pub(crate) fn conclude(&mut self, diagnosis: Diagnosis) -> Flow {
        self.diagnosis = Some(diagnosis);
        Err(Exit::With(Outcome::Stalled))
    }

    fn name_worst_rows(&self, cause: Cause) -> Diagnosis {
        let (v, weights) = (&self.work.best.v, &self.work.metric.weights);
        Diagnosis::new(cause, v.len(), |i| v[i].abs() * weights[i])
    }

    /// Goes back to the best point, and looks at what a step meets there.
    fn examine_stall(&mut self) -> Flow<Option<Diagnosis>> {
        let Workspace {
            point, best, rule, ..
        } = &mut self.work;
        if best.residual.is_none() || self.problem.inclusion_form().is_some() {
            return Ok(None);
        }
        point.x.copy_from_slice(&best.x);
        rule.hasten();
        let is_defined = defined(self.problem.evaluate(&point.x, &mut point.f))?.is_ok()
            && match self.habits.linearizes {
                true => self.linearize(Renewal::Always)?.is_ok(),
                false => self.merit_in(Perturbation::NONE)?.is_finite(),
            };
        if !is_defined {
            return Ok(Some(self.name_worst_rows(Cause::Undefined)));
        }
        // A test that was put off, as too costly to repeat at every iterate, may yet pass.
        self.test_convergence(Arrival::Exhausted)?;
        let symptoms = self.try_last_step()?;
        self.consult(|rule, evidence, _| Diagnosis::of_stall(rule, evidence, symptoms))
    }

    fn try_last_step(&mut self) -> Flow<Symptoms> {
        let mut symptoms = Symptoms {
            growth: self.growth(),
            is_blocked: false,
            is_singular: self.habits.linearizes && !self.aim_unshifted()?,
            can_descend: false,
            is_enclosed: false,
        };
        if symptoms.is_singular || !self.habits.linearizes {
            self.place_target_on_prox();
        }
        let merit = self.work.point.merit;
        for fraction in [1.0, 0.1, 0.01] {
            let trial = self.try_step(fraction, Perturbation::NONE)?;
            symptoms.is_blocked = trial.is_infinite();
            symptoms.is_enclosed = !self.facts.is_affine
                && trial >= merit
                && (symptoms.is_enclosed || trial > (1.0 + 1e-9) * merit);
            symptoms.can_descend |= trial < (1.0 - 0.5 * fraction) * merit;
        }
        Ok(symptoms)
    }
}
