//! Factorizations of a sparse matrix.

mod pivoting;

use faer::Par;

use super::Orientation;
use crate::error::Result;
use crate::problem::SparseMatrix;
use pivoting::PivotingLu;

#[derive(Default)]
pub(super) struct SparseFactor {
    pivoting: PivotingLu,
}

impl SparseFactor {
    pub(super) fn factor(&mut self, matrix: &SparseMatrix, par: Par) -> Result<bool> {
        self.pivoting.factor(matrix, par)
    }

    pub(super) fn solve(&mut self, orientation: Orientation, x: &mut [f64]) -> Result<()> {
        self.pivoting.solve(orientation, x)
    }
}
