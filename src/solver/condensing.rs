//! A shortcut for an affine saddle-point problem whose free unknowns have a block diagonal matrix,
//! as the velocities of bodies do: an inner solver finds the other unknowns from the condensed
//! problem, on which sweeps work. That only gives the start, so the verdict is on the whole problem.

use std::time::Instant;

use super::Solver;
use super::handle::Start;
use super::loan::{Lender, Loan, name_for_host};
use crate::error::Result;
use crate::iteration::{Exit, TypicalSizes, View};
use crate::memory::{filled, zeros};
use crate::problem::{Bounds, Condensation};
use crate::terms::Terms;
use crate::verdict::Tolerances;
use crate::{Cause, Method, Options, Outcome, Symmetry};

const WHAT: &str = "the condensed problem";

/// Smaller problems have no use for sweeps.
const FEWEST_UNKNOWNS: usize = 48;

/// The rows of bodies at rest have no terms but rounding, where the condensed rows have those of the
/// forces. So the condensed problem is solved to this share of the relative tolerance.
const MARGIN: f64 = 1e-4;

impl Solver<'_> {
    /// Where the condensed problem has led, and how it ended. `None` where it is of no help.
    pub(super) fn solve_condensed(
        &mut self,
        condensation: Condensation,
        start: &[f64],
        began: Instant,
    ) -> Result<Option<(Vec<f64>, Outcome)>> {
        let Condensation {
            kept,
            expansion,
            function,
        } = condensation;
        let pick = |values: &[f64]| -> Result<Vec<f64>> {
            let mut picked = zeros(values.len().min(kept.len()), WHAT)?;
            (picked.iter_mut().zip(&kept)).for_each(|(picked, &i)| *picked = values[i as usize]);
            Ok(picked)
        };
        let (w, given) = (pick(start)?, &self.memory.given);
        self.condensed.take_if(|inner| inner.size() != kept.len());
        let inner = match &mut self.condensed {
            Some(inner) => inner,
            none => none.insert(Box::new(Solver::new(kept.len())?)),
        };
        inner.memory.given = TypicalSizes {
            x: pick(&given.x)?,
            f: pick(&given.f)?,
        };
        inner.problem.adopt_affine(function)?;
        let relative = Tolerances::of(&self.options).relative;
        inner.options = Options {
            relative_tolerance: relative * MARGIN,
            symmetry: Symmetry::Detect,
            time_limit: (self.options.time_limit - began.elapsed().as_secs_f64()).max(0.0),
            ..self.options
        };
        let mut loans = Vec::new();
        inner.terms.clear();
        self.terms.restrict(&kept, &mut inner.terms, &mut loans)?;
        inner.forget_results();
        inner.problem.tally = std::mem::take(&mut self.problem.tally);

        let depth = self.observers.views.len();
        self.observers.views.push(View::new(expansion)?);
        let lender = Lender {
            problem: &mut self.problem,
            observers: &mut self.observers,
            linear: &mut self.linear.host,
            terms: [&mut self.terms, &mut Terms::default()],
            loans: &loans,
        };
        let ending = {
            let loan = Loan::new(inner, lender);
            let prepared = loan.borrower.prepare(&w).map_err(Exit::from);
            prepared.and_then(|()| loan.borrower.iterate(Start::Solve(&w), began))
        };
        let view = self.observers.views.drain(depth..).next();
        self.problem.tally = std::mem::take(&mut inner.problem.tally);
        let (outcome, has_point) = match ending {
            // Only the whole problem can prove that it has no solution, and from a point in reach.
            Ok(ending) if matches!(ending.diagnosis.cause, Cause::NoSolution | Cause::Runaway) => {
                self.observers.skips_next = true;
                return Ok(None);
            }
            Ok(ending) => (ending.outcome, ending.residual.is_some()),
            Err(Exit::With(outcome)) => (outcome, false),
            Err(Exit::Error(error)) => return Err(name_for_host(*error, &kept)),
        };
        self.observers.skips_next = has_point;

        let w = if has_point {
            inner.memory.solution()[0]
        } else {
            &w
        };
        Ok(view.map(|view| (view.into_image(w), outcome)))
    }

    /// Whether the options and the terms allow for it.
    pub(super) fn may_condense(&self) -> bool {
        self.size() >= FEWEST_UNKNOWNS
            && self.options.method == Method::Auto
            // That is measured from the host's own start.
            && self.options.reduction_tolerance == 0.0
            && !(self.terms.is_empty() || self.terms.has_custom())
            && self.linear.host.is_none()
            && !self.problem.reduction.is_distributed()
    }

    /// For f = ∇f x + `offset`, with the Jacobian that the problem holds.
    pub(super) fn condense(&self, offset: &[f64]) -> Result<Option<Condensation>> {
        let (problem, n) = (&self.problem, self.size());
        if !problem
            .matrix()
            .is_some_and(|it| it.has_zero_on_diagonal(n))
        {
            return Ok(None);
        }
        let (mut is_gone, mut bounds) = (filled(n, true, WHAT)?, Bounds::default());
        self.terms.mark_free(&mut is_gone);
        let Some(rows) = is_gone.contains(&true).then(|| problem.rows()).flatten() else {
            return Ok(None);
        };
        (0..n).for_each(|i| is_gone[i] &= rows.entry(i, i) != 0.0);
        self.terms.bounds(n, &mut bounds)?;
        let can_move =
            |i: usize| bounds.lower[i] < bounds.upper[i] && rows.row(i).any(|it| it.1 != 0.0);
        if !(0..n).any(|i| can_move(i) && rows.entry(i, i) == 0.0) {
            return Ok(None);
        }
        Condensation::new((rows, offset), &is_gone, can_move, &problem.clock)
    }
}
