//! Holds the host's derivatives against differences: its Jacobian, its transposed product and its
//! active-set answers.

use std::fmt;
use std::ops::Range;

use super::comparison::{self, Comparison, Entry, Map, WHAT, worst_entry};
use crate::error::{Error, Fault, Result};
use crate::memory::{copied, zeros};
use crate::problem::{Bounds, Place, Problem};
use crate::scatter::scatter;
use crate::solver::Solver;
use crate::solver::sensitivity::check_values;
use crate::terms::{Approximation, Derivative, MetricKind, StepInput, Subspace, Terms};
use crate::vector::{add_scaled, dot, norm};

/// Which of the host's derivatives an entry belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checked {
    /// ∇f, in whichever form it was given.
    Jacobian,
    /// ∇f as the transposed product has it, held against the product itself.
    Transpose,
    /// G, as it follows from the active-set answers of custom terms.
    ActiveSet,
}

/// The worst entry that [`Solver::check_derivatives`] found. It displays as a sentence.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct DerivativeCheck {
    /// The matrix that it is in.
    pub matrix: Checked,
    /// Its row.
    pub row: usize,
    /// Its column.
    pub column: usize,
    /// Its value by the host.
    pub given: f64,
    /// Its value by the check.
    pub expected: f64,
    /// Their relative difference, less what the check's own errors can explain.
    pub error: f64,
}

impl DerivativeCheck {
    /// Whether even this entry is right, to a relative 1e-4.
    pub fn passed(&self) -> bool {
        self.error <= 1e-4
    }

    fn of(matrix: Checked, entry: Entry) -> Self {
        let Entry {
            row,
            column,
            given,
            expected,
            error,
        } = entry;
        Self {
            matrix,
            row,
            column,
            given,
            expected,
            error,
        }
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (subject, witness) = match self.matrix {
            Checked::Jacobian => ("the Jacobian", "differences of f give"),
            Checked::Transpose => (
                "the Jacobian, by its transposed product,",
                "the product gives",
            ),
            Checked::ActiveSet => (
                "G, by the active-set answer,",
                "differences of the prox give",
            ),
        };
        let Self {
            row,
            column,
            given,
            expected,
            ..
        } = self;
        write!(
            out,
            "{subject} has {given:.6e} in row [{row}], column [{column}], where {witness} {expected:.6e}"
        )
    }
}

impl Solver<'_> {
    /// Holds the Jacobian at `x`, and the active-set answers of custom terms near `x` and near
    /// x − f(x), against differences. Returns the worst entry.
    ///
    /// Up to 1,000 unknowns it tries every column. Beyond that it tries groups of columns, and
    /// follows the worst.
    pub fn check_derivatives(&mut self, x: &[f64]) -> Result<DerivativeCheck> {
        if self.problem.reduction.is_distributed() {
            return Err(Error::State(
                "the derivative check runs on one process only".into(),
            ));
        }
        check_values("x", x, self.problem.n)?;
        self.prepare_derivatives()?;
        self.check_all(x).map_err(Fault::into_error)
    }

    fn check_all(&mut self, x: &[f64]) -> Result<DerivativeCheck, Fault> {
        let mut bounds = Bounds::default();
        self.terms.bounds(x.len(), &mut bounds)?;
        let is_confined = self.options.stay_in_bounds;
        let mut x = copied(x, WHAT)?;
        if is_confined {
            for (i, x) in x.iter_mut().enumerate() {
                *x = x.max(bounds.lower[i]).min(bounds.upper[i]);
            }
        }
        let mut f = zeros(x.len(), WHAT)?;
        self.problem.evaluate(&x, &mut f)?;
        self.problem.linearize(Place {
            x: &x,
            f: &f,
            typical: &self.memory.given.x,
            bounds: is_confined.then_some(&bounds),
        })?;

        let function = Function {
            problem: &self.problem,
            bounds: &bounds,
            is_confined,
        };
        let mut worst = DerivativeCheck::of(
            Checked::Jacobian,
            Comparison::new(function, &x)?.worst_entry()?,
        );
        let mut consider = |matrix, entry: Entry| {
            if entry.error > worst.error {
                worst = DerivativeCheck::of(matrix, entry);
            }
        };
        if self.problem.matrix().is_none() {
            consider(Checked::Transpose, check_transpose(&self.problem)?);
        }
        let ahead = |reach: f64| -> Result<Vec<f64>> {
            let mut z = copied(&x, WHAT)?;
            add_scaled(&mut z, -reach, &f);
            Ok(z)
        };
        if self.terms.has_custom() {
            for reach in [1.0, 0.0] {
                consider(
                    Checked::ActiveSet,
                    check_prox(&self.problem, &mut self.terms, ahead(reach)?)?,
                );
            }
        }
        if let Some(mapped) = self.mapped.as_mut().filter(|it| it.terms.has_custom()) {
            for reach in [1.0, 0.0] {
                let mut z = zeros(x.len() + mapped.map.outputs(), WHAT)?;
                mapped.map.apply(&ahead(reach)?, &mut z[x.len()..]);
                consider(
                    Checked::ActiveSet,
                    check_prox(&self.problem, &mut mapped.terms, z)?,
                );
            }
        }
        Ok(worst)
    }
}

fn check_prox<'a>(
    problem: &Problem<'a>,
    terms: &mut Terms<'a>,
    mut z: Vec<f64>,
) -> Result<Entry, Fault> {
    // The nudge leaves any kink that the host's round numbers may lie on.
    for (i, z) in z.iter_mut().enumerate() {
        *z += 1e-3 * scatter(i as u64) * if *z == 0.0 { 1.0 } else { *z };
    }
    Comparison::new(Prox::new(problem, terms, &z)?, &z)?.worst_entry()
}

/// f and its Jacobian.
struct Function<'s, 'a> {
    problem: &'s Problem<'a>,
    bounds: &'s Bounds,
    is_confined: bool,
}

impl Map for Function<'_, '_> {
    fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        if self.is_confined && !x.iter().enumerate().all(|(i, &x)| self.allows(i, x)) {
            return Err(Fault::Undefined("f"));
        }
        self.problem.evaluate(x, out)
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.problem.apply(v, out)
    }

    /// A Jacobian that is itself made of differences is checked only for its pattern.
    fn floor(&self, row_size: f64) -> f64 {
        if self.problem.is_exact_jacobian() {
            0.0
        } else {
            0.1 * row_size.max(1.0)
        }
    }

    fn orient(&self, i: usize, x: f64, step: f64) -> f64 {
        let inward = [step, -step]
            .into_iter()
            .find(|step| self.allows(i, x + step));
        inward.unwrap_or(if self.is_confined { 0.0 } else { step })
    }
}

impl Function<'_, '_> {
    fn allows(&self, i: usize, x: f64) -> bool {
        (self.bounds.lower[i]..=self.bounds.upper[i]).contains(&x)
    }
}

/// The prox and G, in a metric that is uneven wherever a term allows it.
struct Prox<'s, 'a> {
    problem: &'s Problem<'a>,
    terms: &'s mut Terms<'a>,
    metric: Vec<f64>,
    no_force: Vec<f64>,
    step: Approximation,
    derivative: Derivative,
}

impl<'s, 'a> Prox<'s, 'a> {
    fn new(problem: &'s Problem<'a>, terms: &'s mut Terms<'a>, z: &[f64]) -> Result<Self, Fault> {
        let (mut metric, no_force) = (zeros(z.len(), WHAT)?, zeros(z.len(), WHAT)?);
        for (i, metric) in metric.iter_mut().enumerate() {
            *metric = 1.0 + 0.25 * scatter(!(i as u64));
        }
        terms.for_each_coupled_block(|range, kind| {
            if kind == MetricKind::Scalar {
                let gamma = metric[range.start];
                metric[range].fill(gamma);
            }
        });
        let mut step = Approximation::zeros(z.len())?;
        let (mut subspace, mut derivative) = (Subspace::default(), Derivative::default());
        let input = StepInput::sharp(z, &no_force, &metric);
        terms.approximate(problem, input, &mut step)?;
        terms.subspace(problem, input, &step, &mut subspace)?;
        derivative.update(&subspace, &metric)?;
        Ok(Self {
            problem,
            terms,
            metric,
            no_force,
            step,
            derivative,
        })
    }
}

impl Map for Prox<'_, '_> {
    fn evaluate(&mut self, z: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        let input = StepInput::sharp(z, &self.no_force, &self.metric);
        self.terms
            .approximate(self.problem, input, &mut self.step)?;
        out.copy_from_slice(&self.step.d);
        Ok(())
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.derivative.apply(v, out);
        Ok(())
    }

    /// G has no unit, and its errors count in relation to one.
    fn floor(&self, _: f64) -> f64 {
        1.0
    }
}

/// Finds the column in which wᵀ(∇f v) and (∇fᵀw)ᵀv differ most, and then its worst row.
fn check_transpose(problem: &Problem) -> Result<Entry, Fault> {
    let n = problem.n;
    let (mut v, mut w) = (zeros(n, WHAT)?, zeros(n, WHAT)?);
    let (mut forward, mut backward) = (zeros(n, WHAT)?, zeros(n, WHAT)?);
    if let Err(Fault::Error(error)) = problem.apply_transpose(&w, &mut backward)
        && matches!(*error, Error::State(_))
    {
        // The host gave no transposed product.
        return Ok(Entry::default());
    }
    let noise = if problem.is_exact_jacobian() {
        1e-10
    } else {
        1e-5
    };
    let mut compare = |rows: Range<usize>, columns: Range<usize>| {
        for (vector, range) in [(&mut w, &rows), (&mut v, &columns)] {
            vector.fill(0.0);
            range
                .clone()
                .for_each(|i| vector[i] = comparison::weight(i, range));
        }
        problem.apply(&v, &mut forward)?;
        problem.apply_transpose(&w, &mut backward)?;
        let (given, expected) = (dot(&backward, &v), dot(&w, &forward));
        let allowance = noise * norm(&forward).max(norm(&backward));
        let error = comparison::relative_error(given, expected, allowance, 0.0);
        Ok(Entry {
            row: rows.start,
            column: columns.start,
            given,
            expected,
            error,
        })
    };
    let column = worst_entry(n, |columns| compare(0..n, columns))?.column;
    worst_entry(n, |rows| compare(rows, column..column + 1))
}
