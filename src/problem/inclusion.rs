//! A general inclusion 0 ∈ F(x), which takes the place of f, and the matrices of its Newton step.

use super::Matrix;
use super::callback::{UNWRITTEN, call, check_finite, check_written};
use super::entries::{Entries, retired_callback};
use crate::error::{Error, Fault, Reply, Result};
use crate::memory::{area, refill};
use crate::statistics::{Tally, count};

pub(super) const APPROXIMATION: &str = "the approximation step";
pub(super) const SUBSPACE: &str = "the pair (A, B)";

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
pub(super) type Approximate<'a> = Box<dyn FnMut(&[f64], &mut [f64], &mut [f64]) -> Reply + 'a>;

/// Takes x̂ and ŷ, and writes A and B.
pub(super) type Select<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64], &mut [f64]) -> Reply + 'a>;

/// The matrix to be factored is that of the [`Entries`], where the linear solvers look for it.
pub(super) struct Inclusion<'a> {
    pub form: InclusionForm,
    is_sparse: bool,
    /// It was written for an earlier pattern.
    is_retired: bool,
    approximate: Approximate<'a>,
    select: Select<'a>,
    /// The matrix that is only multiplied by.
    other: Matrix,
    /// The sparse values of both matrices, in the host's order.
    listed: Vec<f64>,
    /// The revision of the pattern that `other` has.
    revision: Option<u64>,
}

impl<'a> Inclusion<'a> {
    pub(super) fn new(
        form: InclusionForm,
        is_sparse: bool,
        approximate: Approximate<'a>,
        select: Select<'a>,
    ) -> Self {
        Self {
            form,
            is_sparse,
            is_retired: false,
            approximate,
            select,
            other: Matrix::Dense(Vec::new()),
            listed: Vec::new(),
            revision: None,
        }
    }

    pub(super) fn retire_sparse_callback(&mut self) {
        self.is_retired = self.is_sparse;
    }

    pub(super) fn prepare(&mut self, entries: &mut Entries) -> Result<()> {
        if self.is_retired {
            return Err(retired_callback());
        }
        if self.is_sparse {
            entries.make_sparse(0)?;
        } else {
            entries.make_dense()?;
        }
        match (&entries.layout, &mut self.other) {
            _ if self.revision == Some(entries.revision) => {}
            (Some(layout), other) if self.is_sparse => {
                *other = Matrix::Sparse(layout.matrix()?, Default::default());
                refill(&mut self.listed, 2 * layout.entries, 0.0, SUBSPACE)?;
            }
            (_, Matrix::Dense(other)) => {
                refill(other, area(entries.n, entries.n, SUBSPACE)?, 0.0, SUBSPACE)?
            }
            _ => {}
        }
        self.revision = Some(entries.revision);
        Ok(())
    }

    pub(super) fn approximate_graph(
        &mut self,
        tally: &Tally,
        x: &[f64],
        x_hat: &mut [f64],
        y_hat: &mut [f64],
    ) -> Result<(), Fault> {
        count(&tally.function_evaluations);
        x_hat.fill(UNWRITTEN);
        y_hat.fill(UNWRITTEN);
        call(tally, APPROXIMATION, || (self.approximate)(x, x_hat, y_hat))?;
        check_written(APPROXIMATION, x_hat, 0)?;
        check_written(APPROXIMATION, y_hat, 0)
    }

    pub(super) fn select_subspace(
        &mut self,
        entries: &mut Entries,
        tally: &Tally,
        x_hat: &[f64],
        y_hat: &[f64],
    ) -> Result<(), Fault> {
        let factored = entries.matrix.as_mut().ok_or(Fault::Undefined(SUBSPACE))?;
        count(&tally.jacobian_evaluations);
        let mut write = |a: &mut [f64], b: &mut [f64]| {
            a.fill(0.0);
            b.fill(0.0);
            call(tally, SUBSPACE, || (self.select)(x_hat, y_hat, a, b))?;
            check_finite(SUBSPACE, a).and(check_finite(SUBSPACE, b))
        };
        let pair = match self.form {
            InclusionForm::Adjoint => (&mut *factored, &mut self.other),
            InclusionForm::Primal => (&mut self.other, &mut *factored),
        };
        match (pair, &entries.layout) {
            ((Matrix::Dense(a), Matrix::Dense(b)), _) => write(a, b)?,
            ((Matrix::Sparse(a, _), Matrix::Sparse(b, _)), Some(layout)) => {
                let (listed_a, listed_b) = self.listed.split_at_mut(layout.entries);
                write(listed_a, listed_b)?;
                layout.scatter(listed_a, &mut a.values);
                layout.scatter(listed_b, &mut b.values);
            }
            _ => return Err(Fault::Undefined(SUBSPACE)),
        }
        entries.is_symmetric = entries.symmetry.holds(entries.n, factored)?;
        Ok(())
    }

    pub(super) fn apply_other(&self, v: &[f64], out: &mut [f64]) {
        self.other.apply(v, out);
    }
}

/// For what needs f, such as sensitivities.
pub(super) fn has_no_function() -> Error {
    Error::State("this needs f and q, but the problem is a general inclusion".into())
}
