//! Units for the rows and the unknowns in which the entries of the Jacobian are of like size.

use crate::error::Result;
use crate::memory::refill;
use crate::problem::Matrix;

/// Row i of f is multiplied by `rows[i]`, and unknown j is measured in units of `columns[j]`.
#[derive(Default)]
pub(super) struct Balance {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
    /// √(columns / rows): what a unit of √(gap · force) is in the host's units.
    pub ratios: Vec<f64>,
    sums: Vec<f64>,
    counts: Vec<f64>,
}

impl Balance {
    pub(super) fn is_set(&self) -> bool {
        !self.ratios.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.ratios.clear();
    }

    /// Evens out first the geometric means of rows and columns, which undoes any change of units,
    /// and then their norms, to which tiny entries do not matter.
    pub(super) fn fit(&mut self, matrix: &Matrix, n: usize) -> Result<()> {
        for vector in [
            &mut self.columns,
            &mut self.sums,
            &mut self.counts,
            &mut self.rows,
        ] {
            refill(vector, n, 1.0, "the scaling")?;
        }
        for pass in 0..40 {
            self.even_out(matrix, pass % 2 == 0, f64::ln, |sum, count| {
                (sum / count).exp()
            });
        }
        for pass in 0..11 {
            self.even_out(
                matrix,
                pass % 2 == 0,
                |size| size * size,
                |sum, _| sum.sqrt(),
            );
        }
        refill(&mut self.ratios, n, 1.0, "the scaling")?;
        for (ratio, (row, column)) in self
            .ratios
            .iter_mut()
            .zip(self.rows.iter().zip(&self.columns))
        {
            *ratio = (column / row).sqrt();
        }
        Ok(())
    }

    /// Divides each row, or each column, by `mean(Σ term(|entry|), count)`.
    fn even_out(
        &mut self,
        matrix: &Matrix,
        by_rows: bool,
        term: impl Fn(f64) -> f64,
        mean: impl Fn(f64, f64) -> f64,
    ) {
        self.sums.fill(0.0);
        self.counts.fill(0.0);
        matrix.for_each_entry(self.rows.len(), |row, column, value| {
            if value != 0.0 {
                let line = if by_rows { row } else { column };
                self.sums[line] += term(self.rows[row] * value.abs() * self.columns[column]);
                self.counts[line] += 1.0;
            }
        });
        let scales = if by_rows {
            &mut self.rows
        } else {
            &mut self.columns
        };
        for ((scale, &sum), &count) in scales.iter_mut().zip(&self.sums).zip(&self.counts) {
            let size = mean(sum, count);
            if size.is_normal() {
                *scale = (*scale / size).clamp(1e-50, 1e50);
            }
        }
    }
}
