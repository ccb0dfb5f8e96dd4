//! Gauss-Seidel sweeps: forward before the coarse correction, and backward after it.

use crate::error::Result;
use crate::memory;
use crate::problem::SparseMatrix;

#[derive(Default)]
pub(super) struct Smoother {
    /// The position of each row's diagonal entry.
    diagonals: Vec<u32>,
    inverses: Vec<f64>,
}

impl Smoother {
    /// Says whether the diagonal is positive.
    pub(super) fn prepare(&mut self, matrix: &SparseMatrix) -> Result<bool> {
        memory::refill(&mut self.diagonals, matrix.rows(), 0, "the smoother")?;
        memory::refill(&mut self.inverses, matrix.rows(), 0.0, "the smoother")?;
        for (i, (diagonal, inverse)) in self
            .diagonals
            .iter_mut()
            .zip(&mut self.inverses)
            .enumerate()
        {
            let before = matrix.columns[matrix.span(i)]
                .iter()
                .filter(|&&j| (j as usize) < i)
                .count();
            *diagonal = matrix.row_starts[i] + before as u32;
            *inverse = matrix.values[*diagonal as usize].recip();
        }
        Ok(self
            .inverses
            .iter()
            .all(|&inverse| inverse > 0.0 && inverse.is_finite()))
    }

    /// A sweep from x = 0, which only the entries left of the diagonal take part in.
    pub(super) fn forward(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64]) {
        let rows = matrix
            .row_starts
            .iter()
            .zip(&self.diagonals)
            .zip(&self.inverses)
            .zip(b);
        for (i, (((&start, &diagonal), inverse), &b)) in rows.enumerate() {
            x[i] = entries(matrix, start, diagonal)
                .fold(b, |rest, (&j, value)| rest - value * x[j as usize])
                * inverse;
        }
    }

    /// Sums by aggregate the residual that [`Self::forward`] leaves: that of the other entries.
    pub(super) fn restrict(
        &self,
        matrix: &SparseMatrix,
        x: &[f64],
        aggregates: &[u32],
        sums: &mut [f64],
    ) {
        sums.fill(0.0);
        let rows = matrix.row_starts[1..]
            .iter()
            .zip(&self.diagonals)
            .zip(aggregates);
        for ((&end, &diagonal), &aggregate) in rows {
            if let Some(sum) = sums.get_mut(aggregate as usize) {
                *sum = entries(matrix, diagonal + 1, end)
                    .fold(*sum, |rest, (&j, value)| rest - value * x[j as usize]);
            }
        }
    }

    pub(super) fn backward(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64]) {
        let rows = matrix
            .row_starts
            .windows(2)
            .zip(&self.diagonals)
            .zip(&self.inverses)
            .zip(b);
        for (i, (((span, &diagonal), inverse), &b)) in rows.enumerate().rev() {
            // The neighbor that was written last is read last, so that rows overlap in time.
            let subtract = |rest, (&j, value): (&u32, &f64)| rest - value * x[j as usize];
            let rest = entries(matrix, span[0], diagonal).fold(b, subtract);
            x[i] = entries(matrix, diagonal + 1, span[1]).rfold(rest, subtract) * inverse;
        }
    }
}

#[inline]
fn entries(
    matrix: &SparseMatrix,
    start: u32,
    end: u32,
) -> impl DoubleEndedIterator<Item = (&u32, &f64)> {
    let span = start as usize..end as usize;
    matrix.columns[span.clone()]
        .iter()
        .zip(&matrix.values[span])
}
