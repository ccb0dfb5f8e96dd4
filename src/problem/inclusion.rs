//! A general inclusion 0 ∈ F(x), which takes the place of f, and the matrices of its Newton step.

use super::callback::check_finite;
use super::{Function, Matrix, Problem, UNWRITTEN, check_written};
use crate::error::{Error, Fault, Reply, Result};
use crate::memory::{area, refill};
use crate::statistics::{count, timed};
use crate::vector::max_abs;

const APPROXIMATION: &str = "the approximation step";
const SUBSPACE: &str = "the pair (A, B)";

/// What the host's matrices (A, B) mean. For a smooth F with Jacobian J they may be (J, I) in the
/// adjoint form, and (I, J) in the primal one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InclusionForm {
    /// rge(Bᵀ, Aᵀ) lies in 𝒮*F(x̂, ŷ), and the step solves A Δx = −B ŷ.
    Adjoint,
    /// rge(A, B) lies in 𝒮F(x̂, ŷ), and the step is Δx = A p, where B p = −ŷ.
    Primal,
}

/// Takes x, and writes x̂ and ŷ.
type Approximate<'a> = Box<dyn FnMut(&[f64], &mut [f64], &mut [f64]) -> Reply + 'a>;

/// Takes x̂ and ŷ, and writes A and B.
type Select<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64], &mut [f64]) -> Reply + 'a>;

/// The matrix to be factored is [`Problem::matrix`], where the linear solvers look for it.
pub(crate) struct Inclusion<'a> {
    form: InclusionForm,
    pub(super) is_sparse: bool,
    /// It was written for an earlier pattern.
    pub(super) is_retired: bool,
    approximate: Approximate<'a>,
    select: Select<'a>,
    /// The matrix that is only multiplied by.
    other: Matrix,
    /// The sparse values of both matrices, in the host's order.
    listed: Vec<f64>,
    /// The revision of the pattern that `other` has.
    revision: Option<u64>,
}

impl<'a> Problem<'a> {
    pub(crate) fn set_inclusion(
        &mut self,
        form: InclusionForm,
        is_sparse: bool,
        approximate: Approximate<'a>,
        select: Select<'a>,
    ) {
        self.function = Function::Inclusion(Box::new(Inclusion {
            form,
            is_sparse,
            is_retired: false,
            approximate,
            select,
            other: Matrix::Dense(Vec::new()),
            listed: Vec::new(),
            revision: None,
        }));
    }

    /// `None` unless the problem is a general inclusion.
    pub(crate) fn inclusion_form(&self) -> Option<InclusionForm> {
        self.inclusion().map(|inclusion| inclusion.form)
    }

    fn inclusion(&self) -> Option<&Inclusion<'a>> {
        match &self.function {
            Function::Inclusion(inclusion) => Some(inclusion),
            _ => None,
        }
    }

    pub(super) fn prepare_inclusion(&mut self) -> Result<()> {
        if self.inclusion().is_some_and(|it| it.is_retired) {
            return Err(super::retired_callback());
        }
        self.pattern_revision += u64::from(self.products.take().is_some());
        let is_sparse = self
            .inclusion()
            .is_some_and(|inclusion| inclusion.is_sparse);
        if is_sparse {
            self.make_sparse(0)?;
        } else {
            self.make_dense()?;
        }
        let Function::Inclusion(inclusion) = &mut self.function else {
            return Ok(());
        };
        match (&self.layout, &mut inclusion.other) {
            _ if inclusion.revision == Some(self.pattern_revision) => {}
            (Some(layout), other) if is_sparse => {
                *other = Matrix::Sparse(layout.matrix()?, Default::default());
                refill(&mut inclusion.listed, 2 * layout.entries, 0.0, SUBSPACE)?;
            }
            (_, Matrix::Dense(other)) => {
                refill(other, area(self.n, self.n, SUBSPACE)?, 0.0, SUBSPACE)?
            }
            _ => {}
        }
        inclusion.revision = Some(self.pattern_revision);
        Ok(())
    }

    /// Writes a point (x̂, ŷ) of the graph of F near (x, 0), which is finite on success.
    pub(crate) fn approximate_graph(
        &mut self,
        x: &[f64],
        x_hat: &mut [f64],
        y_hat: &mut [f64],
    ) -> Result<(), Fault> {
        let Function::Inclusion(inclusion) = &mut self.function else {
            return Err(Fault::Undefined(APPROXIMATION));
        };
        count(&self.tally.function_evaluations);
        x_hat.fill(UNWRITTEN);
        y_hat.fill(UNWRITTEN);
        timed(&self.tally.function_seconds, || {
            (inclusion.approximate)(x, x_hat, y_hat)
        })
        .map_err(|refusal| Fault::of(refusal, APPROXIMATION))?;
        check_written(APPROXIMATION, x_hat, 0)?;
        check_written(APPROXIMATION, y_hat, 0)
    }

    /// Has the host write A and B for the point (x̂, ŷ).
    pub(crate) fn select_subspace(&mut self, x_hat: &[f64], y_hat: &[f64]) -> Result<(), Fault> {
        let (Function::Inclusion(inclusion), Some(factored)) =
            (&mut self.function, &mut self.matrix)
        else {
            return Err(Fault::Undefined(SUBSPACE));
        };
        let Inclusion {
            form,
            select,
            other,
            listed,
            ..
        } = &mut **inclusion;
        count(&self.tally.jacobian_evaluations);
        let mut write = |a: &mut [f64], b: &mut [f64]| {
            a.fill(0.0);
            b.fill(0.0);
            timed(&self.tally.function_seconds, || select(x_hat, y_hat, a, b))
                .map_err(|refusal| Fault::of(refusal, SUBSPACE))?;
            check_finite(SUBSPACE, a).and(check_finite(SUBSPACE, b))
        };
        let pair = match form {
            InclusionForm::Adjoint => (&mut *factored, other),
            InclusionForm::Primal => (other, &mut *factored),
        };
        match (pair, &self.layout) {
            ((Matrix::Dense(a), Matrix::Dense(b)), _) => write(a, b)?,
            ((Matrix::Sparse(a, _), Matrix::Sparse(b, _)), Some(layout)) => {
                let (listed_a, listed_b) = listed.split_at_mut(layout.entries);
                write(listed_a, listed_b)?;
                layout.scatter(listed_a, &mut a.values);
                layout.scatter(listed_b, &mut b.values);
            }
            _ => return Err(Fault::Undefined(SUBSPACE)),
        }
        self.symmetric = self.symmetry.holds(self.n, factored)?;
        Ok(())
    }

    /// out = B v in the adjoint form, and A v in the primal one.
    pub(crate) fn apply_other(&self, v: &[f64], out: &mut [f64]) {
        if let Some(inclusion) = self.inclusion() {
            inclusion.other.apply(v, out);
        }
    }

    /// The largest magnitude in the matrix to be factored.
    pub(crate) fn largest_entry(&self) -> f64 {
        (self.matrix.as_ref()).map_or(0.0, |matrix| max_abs(matrix.stored()))
    }
}

/// For what needs f, such as sensitivities.
pub(super) fn has_no_function() -> Error {
    Error::State("this needs f and q, but the problem is a general inclusion".into())
}
