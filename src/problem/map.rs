//! The outputs y = A x + b, on which terms may lie.

use super::layout::MAX_SIZE;
use super::{Index, Pattern, SparseMatrix};
use crate::error::{Error, Result, bad_argument};
use crate::memory::{copied, zeros};

/// An affine map of the unknowns. Its matrix need not be square, and stores no diagonal of its own.
#[derive(Default)]
pub(crate) struct AffineMap {
    pub matrix: SparseMatrix,
    pub offset: Vec<f64>,
}

impl AffineMap {
    /// Checks and copies what a host gives for a map of `n` unknowns.
    pub(crate) fn new<I: Index>(
        [outputs, n]: [usize; 2],
        pattern: Pattern<I>,
        values: &[f64],
        offset: Option<&[f64]>,
    ) -> Result<Self> {
        Self::check_size([outputs, n], pattern.entries())?;
        if pattern.triangle && outputs != n {
            return Err(bad_argument!(
                "a map of {outputs} outputs and {n} unknowns is not square, so it has no triangle"
            ));
        }
        pattern.check_shape(("outputs", outputs), n)?;
        super::affine::check_data("values", values, pattern.entries())?;
        let offset = match offset {
            Some(offset) => {
                super::affine::check_data("offset", offset, outputs)?;
                copied(offset, "the map")?
            }
            None => zeros(outputs, "the map")?,
        };
        let listed = SparseMatrix::gathered(outputs, |put| {
            pattern.for_each(|entry, row, column| {
                put(row, column, values[entry]);
                if pattern.triangle && row != column {
                    put(column, row, values[entry]);
                }
            });
        })?;
        let matrix = SparseMatrix::by_rows([outputs, n], |k, row| row.add_row(1.0, &listed, k))?;
        let overflows = |&k: &usize| matrix.row(k).any(|(_, value)| !value.is_finite());
        if let Some(k) = (0..outputs).find(overflows) {
            return Err(bad_argument!(
                "values: repeated entries of output [{k}] sum to infinity"
            ));
        }
        Ok(Self { matrix, offset })
    }

    /// Each output may add two unknowns, and each entry counts twice.
    pub(crate) fn check_size([outputs, n]: [usize; 2], entries: usize) -> Result<()> {
        if outputs > (MAX_SIZE - n) / 2 || entries > MAX_SIZE / 4 {
            return Err(Error::Memory(format!(
                "a map of {outputs} outputs and {entries} entries exceeds the limits of {} and {}",
                (MAX_SIZE - n) / 2,
                MAX_SIZE / 4
            )));
        }
        Ok(())
    }

    pub(crate) fn outputs(&self) -> usize {
        self.offset.len()
    }

    pub(crate) fn apply(&self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(&self.offset);
        self.matrix.add_product(x, y);
    }
}
