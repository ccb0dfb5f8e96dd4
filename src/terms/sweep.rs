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
    /// Writes z for the block that begins at `first`.
    #[inline(always)]
    pub(super) fn forward_block(&self, first: usize, x: &[f64], z: &mut [f64]) {
        match z.len() {
            2 => z.copy_from_slice(&self.matrix.row_dots::<2>(first, x)),
            3 => z.copy_from_slice(&self.matrix.row_dots::<3>(first, x)),
            _ => (z.iter_mut().zip(first..)).for_each(|(z, row)| *z = self.matrix.row_dot(row, x)),
        }
        for (z, row) in z.iter_mut().zip(first..) {
            *z = self.forward(row, x[row], *z);
        }
    }

    /// The entry of z from that of M x. The division stays out of the chain from block to block.
    #[inline(always)]
    fn forward(&self, row: usize, x: f64, product: f64) -> f64 {
        x - (self.offset[row] + product) * (self.relaxation / self.metric[row])
    }

    pub(super) fn relax_free(&self, rows: Range<usize>, x: &mut [f64]) {
        rows.for_each(|row| x[row] = self.forward(row, x[row], self.matrix.row_dot(row, x)));
    }
}
