//! Gauss-Seidel sweeps: forward before the coarse correction, and backward after it.
//!
//! The matrix is held as D (I + L + U). Rows are short and of many lengths, so L and U are flat
//! lists of equal pieces, which take one loop and no branch. Single precision is enough for them,
//! because the cycle only preconditions.

use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::memory;
use crate::problem::SparseMatrix;

const WHAT: &str = "the multigrid smoother";
const WIDTH: usize = 3;

/// Entries of one row, padded with zeros.
#[derive(Clone, Copy)]
struct Piece {
    row: u32,
    columns: [u32; WIDTH],
    values: [f32; WIDTH],
}

impl Piece {
    /// `start` less the product with x. The first entry is the nearest to the diagonal and comes
    /// last, because a sweep has only just written its unknown.
    #[inline]
    fn subtract(&self, start: f64, x: &[f64]) -> f64 {
        (0..WIDTH).rfold(start, |rest, k| {
            rest - f64::from(self.values[k]) * x[self.columns[k] as usize]
        })
    }
}

#[derive(Default)]
pub(super) struct Smoother {
    diagonal: Vec<f64>,
    inverses: Vec<f64>,
    lower: Vec<Piece>,
    upper: Vec<Piece>,
}

impl Smoother {
    /// Says whether the diagonal is positive.
    pub(super) fn prepare(&mut self, matrix: &SparseMatrix, crew: Crew) -> Result<bool, Fault> {
        let (n, mut pace) = (matrix.rows(), crew.pace());
        memory::refill(&mut self.diagonal, n, 0.0, WHAT)?;
        memory::refill(&mut self.inverses, n, 0.0, WHAT)?;
        self.lower.clear();
        self.upper.clear();
        for row in 0..n {
            let (columns, values) = (
                &matrix.columns[matrix.span(row)],
                &matrix.values[matrix.span(row)],
            );
            pace.spend(columns.len())?;
            let before = columns
                .iter()
                .take_while(|&&column| (column as usize) < row)
                .count();
            let inverse = values[before].recip();
            if !(inverse > 0.0 && inverse.is_finite()) {
                return Ok(false);
            }
            (self.diagonal[row], self.inverses[row]) = (values[before], inverse);
            let entry = |k: usize| (columns[k], (values[k] * inverse) as f32);
            append(&mut self.lower, row, before, |k| entry(before - 1 - k))?;
            append(&mut self.upper, row, columns.len() - before - 1, |k| {
                entry(before + 1 + k)
            })?;
        }
        Ok(true)
    }

    /// A sweep from x = 0. It also sums its residual, which is −D U x, by aggregate.
    pub(super) fn forward(&self, b: &[f64], x: &mut [f64], aggregates: &[u32], sums: &mut [f64]) {
        self.divide(b, x);
        for piece in &self.lower {
            x[piece.row as usize] = piece.subtract(x[piece.row as usize], x);
        }
        sums.fill(0.0);
        for piece in &self.upper {
            if let Some(sum) = sums.get_mut(aggregates[piece.row as usize] as usize) {
                *sum += self.diagonal[piece.row as usize] * piece.subtract(0.0, x);
            }
        }
    }

    /// A sweep from `old` to `x`. It yields the `image` A x at half the cost of a product.
    pub(super) fn backward(
        &self,
        b: &[f64],
        old: &[f64],
        x: &mut [f64],
        mut image: Option<&mut [f64]>,
    ) {
        self.divide(b, x);
        for piece in &self.lower {
            x[piece.row as usize] = piece.subtract(x[piece.row as usize], old);
        }
        image.iter_mut().for_each(|image| image.copy_from_slice(x));
        for piece in self.upper.iter().rev() {
            x[piece.row as usize] = piece.subtract(x[piece.row as usize], x);
        }
        if let Some(image) = image {
            for piece in &self.lower {
                image[piece.row as usize] -= piece.subtract(0.0, x);
            }
            image
                .iter_mut()
                .zip(&self.diagonal)
                .for_each(|(image, entry)| *image *= entry);
        }
    }

    fn divide(&self, b: &[f64], x: &mut [f64]) {
        for ((x, b), inverse) in x.iter_mut().zip(b).zip(&self.inverses) {
            *x = b * inverse;
        }
    }
}

/// `entry` gives the `count` entries of one side of a row, from the diagonal outward.
#[inline]
fn append(
    pieces: &mut Vec<Piece>,
    row: usize,
    count: usize,
    entry: impl Fn(usize) -> (u32, f32),
) -> Result<()> {
    memory::reserve(pieces, pieces.len() + count.div_ceil(WIDTH), WHAT)?;
    for first in (0..count.div_ceil(WIDTH)).map(|piece| piece * WIDTH) {
        let mut piece = Piece {
            row: row as u32,
            columns: [row as u32; WIDTH],
            values: [0.0; WIDTH],
        };
        for k in 0..WIDTH.min(count - first) {
            (piece.columns[k], piece.values[k]) = entry(first + k);
        }
        pieces.push(piece);
    }
    Ok(())
}
