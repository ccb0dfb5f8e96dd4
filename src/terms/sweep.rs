//! The forward step of a Gauss–Seidel pass, which each block follows with its prox.

use std::ops::Range;

use crate::problem::SparseMatrix;

/// The data of a pass for f = M x + c.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'s> {
    pub matrix: &'s SparseMatrix,
    pub offset: &'s [f64],
    pub metric: &'s [f64],
    /// A factor on the step before the prox. Only a box keeps its solutions under any but 1.
    pub relaxation: f64,
}

impl Sweep<'_> {
    /// The entry of z. The division stays out of the chain from block to block.
    #[inline(always)]
    pub(super) fn forward(&self, row: usize, x: &[f64]) -> f64 {
        let step_size = self.relaxation / self.metric[row];
        x[row] - (self.offset[row] + self.matrix.row_dot(row, x)) * step_size
    }

    pub(super) fn relax_free(&self, rows: Range<usize>, x: &mut [f64]) {
        rows.for_each(|row| x[row] = self.forward(row, x));
    }
}
