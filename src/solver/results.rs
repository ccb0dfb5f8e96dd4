//! What the host can read after a solve.

use super::Solver;
use super::map::Mapped;
use crate::error::{Error, Fault, Result, bad_argument};
use crate::terms::StepInput;
use crate::{Cause, Outcome, Statistics};

impl Solver<'_> {
    /// Counts and times of the last solve.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Why the last solve did not converge, with the residual and the worst rows or unknowns, and
    /// what to do about it. Empty after a solve that converged or gave an error.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The cause that [`Self::message`] names, and the row that shows it most, counted within this
    /// process. For [`Cause::Runaway`] that is an unknown.
    pub fn cause(&self) -> Result<(Cause, Option<usize>)> {
        let missing = || Error::State("there is no cause: the last solve had no outcome".into());
        let diagnosis = self.diagnosis.ok_or_else(missing)?;
        Ok((diagnosis.cause, diagnosis.worst[0]))
    }

    /// Writes x − prox(x − f(x)) at the point that the last solve returned. With a map, this and the
    /// other results of n entries take f(x) + Aᵀλ for f.
    pub fn residual(&mut self, out: &mut [f64]) -> Result<()> {
        self.check_output(out)?;
        if self.mapped.is_some() {
            self.read_inner(Self::residual, 0.0, out)?;
            return self.add_unbalanced_outputs(out);
        }
        let mut work = self.memory.at_solution();
        let residual = work.natural_residual(&self.problem, &mut self.terms);
        out.copy_from_slice(residual.map_err(Fault::into_error)?);
        Ok(())
    }

    /// Writes −f(x), which at a solution is a subgradient of q: the multipliers or contact forces.
    pub fn subgradient(&self, out: &mut [f64]) -> Result<()> {
        self.check_output(out)?;
        if let (
            Some(Mapped {
                form: Some(form), ..
            }),
            Some(inner),
        ) = (self.mapped.as_deref(), &self.inner)
        {
            let [_, f] = inner.memory.solution();
            form.pick_unknowns(f.iter().map(|f| -f), 0.0, out);
            return Ok(());
        }
        let [_, f] = self.memory.solution();
        for (out, f) in out.iter_mut().zip(f) {
            *out = -f;
        }
        Ok(())
    }

    /// Writes the diagonal of G: 0 for an unknown that q holds in place, 1 for a free one, and a
    /// value in between on a slanted or curved face.
    pub fn active_set(&mut self, out: &mut [f64]) -> Result<()> {
        self.check_output(out)?;
        if self.mapped.is_some() {
            return self.read_inner(Self::active_set, 1.0, out);
        }
        self.query_at_solution()?;
        let work = self.memory.at_solution();
        work.subspace.write_diagonal(&work.metric.diagonal, out)
    }

    /// Writes the weights y of the rows that prove that the last problem has no solution: every
    /// solution has yᵀf(x) ≥ 0, but yᵀf(x) < 0 for all x within the bounds. The rows whose weight
    /// is not zero conflict. It is an error if the solve found no such proof.
    pub fn certificate(&self, out: &mut [f64]) -> Result<()> {
        self.check_output(out)?;
        if self.mapped.is_some() {
            let message = "there is no certificate of n rows for a problem with a map";
            return Err(Error::State(message.into()));
        }
        let weights = self.memory.certificate();
        if weights.is_empty() {
            let message =
                "there is no certificate: the last solve did not prove that there is no solution";
            return Err(Error::State(message.into()));
        }
        out.copy_from_slice(weights);
        Ok(())
    }

    /// How the last solve ended, if its point can still be read.
    pub(crate) fn solution(&self) -> Result<Outcome> {
        let message = "there is no result: no solve has returned a point since the problem was set";
        self.outcome.ok_or_else(|| Error::State(message.into()))
    }

    /// Takes the approximation step and the active-set query at the returned point.
    pub(crate) fn query_at_solution(&mut self) -> Result<()> {
        let mut work = self.memory.at_solution();
        let input = StepInput::sharp(&work.point.x, &work.point.f, &work.metric.diagonal);
        let (problem, step) = (&self.problem, &mut work.point.step);
        (self.terms.approximate(problem, input, step))
            .and_then(|()| self.terms.subspace(problem, input, step, work.subspace))
            .map_err(Fault::into_error)
    }

    fn check_output(&self, out: &[f64]) -> Result<()> {
        let (n, len) = (self.problem.n, out.len());
        if len != n {
            return Err(bad_argument!("out has {len} entries, not {n}"));
        }
        self.solution().map(drop)
    }
}
