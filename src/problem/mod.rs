//! f and the forms of its Jacobian.

mod matrix;
mod reduction;

pub(crate) use matrix::{LowRank, Matrix, SparseMatrix};
pub use reduction::Combine;
pub(crate) use reduction::Reduction;

use crate::error::{Fault, Result};
use crate::statistics::Tally;
use crate::threads::Threads;

/// The smallest box around the domain of q that the terms know of.
#[derive(Default)]
pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// f, its Jacobian at one point, and what every layer above shares.
///
/// Every method that calls the host counts and times the call, and returns the same kind of fault
/// on all processes.
pub(crate) struct Problem<'a> {
    pub n: usize,
    pub reduction: Reduction<'a>,
    pub tally: Tally,
    pub threads: Threads,
    matrix: Option<Matrix>,
    symmetric: bool,
}

impl Problem<'_> {
    /// A problem with a constant Jacobian, for tests of the layers above.
    #[cfg(test)]
    pub(crate) fn with_matrix(n: usize, matrix: Matrix, symmetric: bool) -> Self {
        let (reduction, tally, threads) = Default::default();
        Self {
            n,
            reduction,
            tally,
            threads,
            matrix: Some(matrix),
            symmetric,
        }
    }

    /// Checks that f is set, and allocates what a solve needs.
    pub(crate) fn prepare(&mut self, _options: &crate::Options) -> Result<()> {
        unimplemented!()
    }

    /// Writes f(x), which is finite on success.
    pub(crate) fn evaluate(&self, _x: &[f64], _f: &mut [f64]) -> Result<(), Fault> {
        unimplemented!()
    }

    /// Evaluates the Jacobian at `x`, where f is `f`. Differences stay within `bounds`, if given.
    pub(crate) fn linearize(
        &mut self,
        _x: &[f64],
        _f: &[f64],
        _bounds: Option<&Bounds>,
    ) -> Result<(), Fault> {
        unimplemented!()
    }

    /// The entries of the Jacobian; `None` where only its products are known.
    pub(crate) fn matrix(&self) -> Option<&Matrix> {
        self.matrix.as_ref()
    }

    /// The diagonal that the host gave along with its products, if it gave one.
    pub(crate) fn product_diagonal(&self) -> Option<&[f64]> {
        None
    }

    /// out = ∇f v.
    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.matrix.as_ref().unwrap().apply(v, out);
        Ok(())
    }

    /// out = ∇fᵀ v.
    pub(crate) fn apply_transpose(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.matrix.as_ref().unwrap().apply_transpose(v, out);
        Ok(())
    }

    /// Whether the Jacobian, less its low-rank part, is symmetric.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// The constant c, where f was given as the data of M x + c.
    pub(crate) fn affine_offset(&self) -> Option<&[f64]> {
        None
    }

    /// Changes whenever the form or the pattern of the Jacobian does.
    pub(crate) fn pattern_revision(&self) -> u64 {
        0
    }

    /// Changes whenever the Jacobian's entries may have, so never while they are constant.
    pub(crate) fn values_revision(&self) -> u64 {
        0
    }
}
