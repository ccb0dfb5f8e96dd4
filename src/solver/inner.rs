//! A solve with a map: poses the inner problem, lends it the host's f and terms, and takes the
//! answer back into the host's terms.

use std::mem::take;
use std::time::Instant;

use super::Solver;
use super::loan::{Lender, Loan, name_for_host};
use super::map::{Form, Statement, add_multipliers, eliminate};
use crate::error::{Error, Fault, Result};
use crate::iteration::{TypicalSizes, View, Workspace};
use crate::memory::{filled, zeros};
use crate::problem::{AffineMap, SparseMatrix};
use crate::terms::{Approximation, StepInput, Terms};
use crate::{Options, Outcome, Statistics, Symmetry};

const WHAT: &str = "the problem with a map";

impl<'a> Solver<'a> {
    pub(super) fn solve_with_map(&mut self, x: &mut [f64], began: Instant) -> Result<Outcome> {
        self.statistics = Statistics {
            residual: f64::NAN,
            ..Statistics::default()
        };
        let chosen = self.choose_form(x);
        let form = self.problem.reduction.agree_on_error(chosen)?;
        if self.problem.reduction.is_distributed() {
            self.problem.compare_forms()?;
        }
        let is_skew = self.problem.reduction.any(form.has_multipliers());
        let posed = self.pose(form, is_skew, x);
        let mut w = self.problem.reduction.agree_on_error(posed)?;
        let n = self.size();
        let solved = self.with_inner(|inner, form| {
            let spent = began.elapsed().as_secs_f64();
            inner.options.time_limit = (inner.options.time_limit - spent).max(0.0);
            inner.forget_results();
            let outcome = inner.solve_as_posed(&mut w, began)?;
            if inner.outcome.is_some() {
                form.basis().apply(&w, x);
            }
            let diagnosis = inner.diagnosis.map(|mut diagnosis| {
                let owners = diagnosis.worst.map(|i| Some(form.owners[i?] as usize));
                let mut distinct = (0..owners.len()).filter(|&k| !owners[..k].contains(&owners[k]));
                diagnosis.worst = owners.map(|_| owners[distinct.next()?]);
                diagnosis
            });
            Ok((outcome, inner.outcome, diagnosis))
        });
        self.observers.views.clear();
        self.statistics = (self.inner.as_ref()).map_or(self.statistics, |inner| inner.statistics);
        let outcome;
        (outcome, self.outcome, self.diagnosis) = solved?;
        if let Some(diagnosis) = self.diagnosis {
            let residual = self.outcome.map(|_| self.statistics.residual);
            diagnosis.explain(outcome, residual, &mut self.message);
            for row in diagnosis
                .worst
                .into_iter()
                .flatten()
                .filter(|&row| row >= n)
            {
                let named = format!("[{row}] (output [{}])", row - n);
                self.message = self
                    .message
                    .replacen(&format!(" [{row}]"), &format!(" {named}"), 1);
            }
        }
        Ok(outcome)
    }

    /// Also readies an inner solver of the right size, with the terms that are made for it.
    fn choose_form(&mut self, start: &[f64]) -> Result<Form> {
        self.check_start(start)?;
        self.options.check()?;
        self.check_fit_with_map()?;
        self.problem.prepare(&self.options)?;
        let mapped = self.mapped.get_or_insert_default();
        let host = Statement {
            n: self.problem.n,
            map: &mapped.map,
            on_unknowns: &self.terms,
            on_outputs: &mapped.terms,
        };
        let mut made = Terms::default();
        let form = match eliminate(host, &mut made)? {
            Some(form) => form,
            None => add_multipliers(host, &mut made)?,
        };
        self.inner.take_if(|inner| inner.size() != form.size());
        let inner = match &mut self.inner {
            Some(inner) => inner,
            none => none.insert(Box::new(Solver::new(form.size())?)),
        };
        if let Some(last) = mapped.form.take().filter(|last| last.has_multipliers())
            && self.options.warm_start
            && mapped.start.is_empty()
            && inner.outcome.is_some()
        {
            mapped.start = zeros(mapped.map.outputs(), WHAT)?;
            inner.write_multipliers(&last, &mut mapped.start)?;
        }
        inner.terms = made;
        Ok(form)
    }

    pub(super) fn check_fit_with_map(&self) -> Result<()> {
        let obstacle = if self.problem.inclusion_form().is_some() {
            "a general inclusion has no terms"
        } else if self.options.method == crate::Method::Hybrid
            && self.options.fallback == crate::Fallback::Host
        {
            "the host's fallback step does not know the multipliers"
        } else {
            return Ok(());
        };
        Err(Error::State(format!("a map is set, but {obstacle}")))
    }

    /// Gives the inner solver its f, and returns its start.
    fn pose(&mut self, form: Form, is_skew: bool, x: &[f64]) -> Result<Vec<f64>> {
        let (Some(mapped), Some(inner)) = (&mut self.mapped, &mut self.inner) else {
            return Err(no_inner());
        };
        let substitution = form.substitution.clone();
        (inner.problem).pose(&self.problem, substitution, self.options.symmetry, !is_skew)?;
        inner.memory.given = typical_sizes(&self.memory.given, &mapped.map, &form)?;
        let start = &form.substitution.start;
        inner.problem.near_null_space = self.problem.near_null_space.mapped(&start.matrix)?;
        inner.multipliers_from = form.has_multipliers().then_some(x.len());
        if self.observers.monitor.is_some() {
            let basis = form.basis();
            let map = AffineMap {
                matrix: SparseMatrix::by_rows([x.len(), form.size()], |j, row| {
                    row.add_row(1.0, basis, j);
                })?,
                offset: zeros(x.len(), WHAT)?,
            };
            self.observers.views.push(View::new(map)?);
        }
        let mut w = zeros(form.size(), WHAT)?;
        start.apply(x, &mut w);
        for (&force, multiplier) in form.forces.iter().zip(take(&mut mapped.start)) {
            w[force as usize] = 0.0 - multiplier;
        }
        if let Some(i) = w.iter().position(|entry| !entry.is_finite()) {
            let output = form.owners[i] as usize - x.len();
            return Err(Error::Argument(format!(
                "x makes output [{output}] overflow"
            )));
        }
        mapped.form = Some(form);
        Ok(w)
    }

    /// Runs `action` on the inner solver of the last solve, while that has all that it borrows.
    pub(super) fn with_inner<T>(
        &mut self,
        action: impl FnOnce(&mut Self, &Form) -> Result<T>,
    ) -> Result<T> {
        let (Some(mapped), Some(inner)) = (&mut self.mapped, &mut self.inner) else {
            return Err(no_inner());
        };
        let form = mapped.form.as_ref().ok_or_else(no_inner)?;
        inner.options = Options {
            // What the host declares holds for its own f, which is told so.
            symmetry: match self.options.symmetry {
                Symmetry::General => Symmetry::General,
                _ => Symmetry::Detect,
            },
            ..self.options
        };
        if let Some(host) = &mut self.linear.host {
            host.serve(Some(form.substitution.clone()));
        }
        let loan = Loan::new(
            inner,
            Lender {
                problem: &mut self.problem,
                observers: &mut self.observers,
                linear: &mut self.linear.host,
                terms: [&mut self.terms, &mut mapped.terms],
                loans: &form.loans,
            },
        );
        action(loan.borrower, form).map_err(|error| name_for_host(error, &form.owners))
    }

    /// Called on the inner solver. The answer is −r, or else what f leaves in the rows of outputs.
    /// It is not collective, since other processes may have no outputs to ask about.
    pub(super) fn write_multipliers(&mut self, form: &Form, out: &mut [f64]) -> Result<()> {
        if form.has_multipliers() {
            let [w, _] = self.memory.solution();
            for (out, &force) in out.iter_mut().zip(&form.forces) {
                *out = 0.0 - w[force as usize];
            }
            return Ok(());
        }
        let Workspace { point, metric, .. } = &mut self.memory.at_solution();
        let input = StepInput::sharp(&point.x, &point.f, &metric.diagonal);
        let Approximation { z, d, v } = &mut point.step;
        (self
            .terms
            .approximate_locally(&self.problem, input, [z, d, v]))
        .map_err(Fault::into_error)?;
        out.fill(0.0);
        for (i, &owner) in form.owners.iter().enumerate() {
            // Where p exerts no force, the multiplier is zero and not the rounding of f.
            if let Some(k) = (owner as usize).checked_sub(form.size())
                && point.step.v[i] != point.f[i]
            {
                out[k] = 0.0 - point.f[i];
            }
        }
        Ok(())
    }

    /// Where outputs have replaced unknowns, adds to the free rows of the host's residual what the
    /// multipliers leave of f.
    pub(super) fn add_unbalanced_outputs(&mut self, residual: &mut [f64]) -> Result<()> {
        let mut multipliers = zeros(self.outputs(), WHAT)?;
        self.multipliers(&mut multipliers)?;
        let mut is_free = filled(self.size(), true, WHAT)?;
        self.terms.mark_free(&mut is_free);
        self.with_inner(|inner, form| {
            if form.has_multipliers() {
                return Ok(());
            }
            let [_, f] = inner.memory.solution();
            for (i, &owner) in form.owners.iter().enumerate() {
                if let Some(k) = (owner as usize).checked_sub(form.size()) {
                    let row = form.substitution.start.matrix.row(i);
                    (row.filter(|&(j, _)| is_free[j]))
                        .for_each(|(j, value)| residual[j] += value * (f[i] + multipliers[k]));
                }
            }
            Ok(())
        })
    }

    /// A vector of the inner solver's, for the host's unknowns. Those that an output has replaced
    /// get the value `elsewhere`.
    pub(super) fn read_inner(
        &mut self,
        read: fn(&mut Self, &mut [f64]) -> Result<()>,
        elsewhere: f64,
        out: &mut [f64],
    ) -> Result<()> {
        self.with_inner(|inner, form| {
            let mut values = zeros(form.size(), WHAT)?;
            read(inner, &mut values)?;
            form.pick_unknowns(values.into_iter(), elsewhere, out);
            Ok(())
        })
    }
}

fn no_inner() -> Error {
    Error::State("there is no result: no solve has used the map".into())
}

/// The size of an output follows from those of x, and that of its force from those of f. A form with
/// multipliers has both among its unknowns, so it needs both.
fn typical_sizes(given: &TypicalSizes, map: &AffineMap, form: &Form) -> Result<TypicalSizes> {
    if form.has_multipliers() && (given.x.is_empty() || given.f.is_empty()) {
        return Ok(TypicalSizes::default());
    }
    let n = form.basis().rows();
    let within = |size: f64| Some(size).filter(|size| (1e-100..=1e100).contains(size));
    let motion = |k: usize| within(map.matrix.row_size(k, &given.x)).unwrap_or(1.0);
    let force = |k: usize| {
        let ratios = map.matrix.row(k).map(|(j, value)| given.f[j] / value.abs());
        within(ratios.fold(f64::INFINITY, f64::min)).unwrap_or(1.0)
    };
    let extend = |host: &[f64], of_forces: bool| -> Result<Vec<f64>> {
        let mut sizes = zeros(if host.is_empty() { 0 } else { form.size() }, WHAT)?;
        for (i, (size, &owner)) in sizes.iter_mut().zip(&form.owners).enumerate() {
            *size = match (owner as usize).checked_sub(n) {
                None => host[owner as usize],
                Some(k) if (form.forces.get(k) == Some(&(i as u32))) != of_forces => force(k),
                Some(k) => motion(k),
            };
        }
        Ok(sizes)
    };
    Ok(TypicalSizes {
        x: extend(&given.x, false)?,
        f: extend(&given.f, true)?,
    })
}
