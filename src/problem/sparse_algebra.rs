//! Building and multiplying sparse matrices of any shape, in compressed rows.

use super::SparseMatrix;
use super::layout::{MAX_SIZE, accumulate};
use crate::error::{Error, Result};
use crate::memory::{filled, reserve, zeros};

const WHAT: &str = "the matrices of the map";

/// Sums entries into one row after another.
pub(crate) struct RowBuilder {
    matrix: SparseMatrix,
    sums: Vec<f64>,
    is_listed: Vec<bool>,
    listed: Vec<u32>,
}

impl RowBuilder {
    /// For a matrix of this many columns.
    pub(crate) fn new(width: usize) -> Result<Self> {
        let mut matrix = SparseMatrix::default();
        matrix.start_over(0, 0, WHAT)?;
        let mut listed = Vec::new();
        reserve(&mut listed, width, WHAT)?;
        Ok(Self {
            matrix,
            sums: zeros(width, WHAT)?,
            is_listed: filled(width, false, WHAT)?,
            listed,
        })
    }

    /// The entry is stored even if it is zero.
    #[inline]
    pub(crate) fn add(&mut self, column: usize, value: f64) {
        if !std::mem::replace(&mut self.is_listed[column], true) {
            self.listed.push(column as u32);
        }
        self.sums[column] += value;
    }

    /// Adds a multiple of a row of `other`.
    #[inline]
    pub(crate) fn add_row(&mut self, factor: f64, other: &SparseMatrix, row: usize) {
        (other.row(row)).for_each(|(column, value)| self.add(column, factor * value));
    }

    /// The sum so far in this column of the open row.
    pub(crate) fn entry(&self, column: usize) -> f64 {
        self.sums[column]
    }

    /// Their number, with those of the open row.
    pub(crate) fn entries(&self) -> usize {
        self.matrix.columns.len() + self.listed.len()
    }

    pub(crate) fn end_row(&mut self) -> Result<()> {
        let (rows, len) = (self.matrix.rows(), self.entries());
        let matrix = &mut self.matrix;
        if len > MAX_SIZE {
            let message = format!("{WHAT} exceed the limit of {MAX_SIZE} entries");
            return Err(Error::Memory(message));
        }
        reserve(&mut matrix.columns, len, WHAT)?;
        reserve(&mut matrix.values, len, WHAT)?;
        reserve(&mut matrix.row_starts, rows + 2, WHAT)?;
        self.listed.sort_unstable();
        for column in self.listed.drain(..) {
            self.is_listed[column as usize] = false;
            matrix.columns.push(column);
            (matrix.values).push(std::mem::take(&mut self.sums[column as usize]));
        }
        matrix.end_row();
        Ok(())
    }

    pub(crate) fn finish(self) -> SparseMatrix {
        self.matrix
    }
}

impl SparseMatrix {
    /// The matrix whose row i is what `fill(i, row)` adds up.
    pub(crate) fn by_rows(
        [height, width]: [usize; 2],
        mut fill: impl FnMut(usize, &mut RowBuilder),
    ) -> Result<Self> {
        let mut builder = RowBuilder::new(width)?;
        for row in 0..height {
            fill(row, &mut builder);
            builder.end_row()?;
        }
        Ok(builder.finish())
    }

    /// The matrix of the (row, column, value) that `list` gives, the same each time it is called.
    /// They keep their order within a row, and may repeat.
    pub(crate) fn gathered(
        height: usize,
        list: impl Fn(&mut dyn FnMut(usize, usize, f64)),
    ) -> Result<Self> {
        // Row r is counted at r + 2, so that filling it moves its start, at r + 1, to its end.
        let mut row_starts = filled(height + 2, 0_u32, WHAT)?;
        list(&mut |row, _, _| row_starts[row + 2] += 1);
        accumulate(&mut row_starts);
        let len = row_starts[height + 1] as usize;
        let (mut columns, mut values) = (filled(len, 0, WHAT)?, zeros(len, WHAT)?);
        list(&mut |row, column, value| {
            let place = row_starts[row + 1] as usize;
            (columns[place], values[place]) = (column as u32, value);
            row_starts[row + 1] += 1;
        });
        row_starts.pop();
        Ok(Self {
            row_starts,
            columns,
            values,
        })
    }

    /// The transpose of a matrix of this many columns.
    pub(crate) fn transposed(&self, width: usize) -> Result<Self> {
        Self::gathered(width, |put| {
            for row in 0..self.rows() {
                (self.row(row)).for_each(|(column, value)| put(column, row, value));
            }
        })
    }

    /// out += A v.
    pub(crate) fn add_product(&self, v: &[f64], out: &mut [f64]) {
        for (row, out) in out.iter_mut().enumerate() {
            *out += self.row_dot(row, v);
        }
    }

    /// The product of a row's magnitudes with `sizes`.
    pub(crate) fn row_size(&self, row: usize, sizes: &[f64]) -> f64 {
        (self.row(row)).fold(0.0, |sum, (column, value)| {
            sum + value.abs() * sizes[column]
        })
    }
}
