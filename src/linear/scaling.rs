//! Equilibrates K by powers of two, so that pivots and residuals of all rows can be compared.

use super::assembly::{Numbering, Parts};
use crate::error::Result;
use crate::memory;
use crate::problem::Matrix;

/// The factors that the rows and columns of K have been multiplied by.
#[derive(Default)]
pub(super) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scaling {
    /// Scales `matrix`, and says whether it is then a candidate for Cholesky.
    pub(super) fn equilibrate(
        &mut self,
        parts: Parts,
        numbering: &Numbering,
        matrix: &mut Matrix,
    ) -> Result<bool> {
        let size = numbering.size;
        let Self { rows, columns } = self;
        memory::refill(rows, size, 0.0, "the scaling")?;
        memory::refill(columns, size, 0.0, "the scaling")?;
        // The sparse part alone may have rows that are all but empty.
        for (u, v) in matrix.low_rank_pairs() {
            for ((row, u), v) in rows.iter_mut().zip(u).zip(v) {
                *row += (u * v).abs();
            }
        }

        let mut may_be_definite =
            parts.symmetric && parts.subspace.is_symmetric() && size == numbering.slots.len();
        if may_be_definite {
            matrix.write_diagonal(columns);
            may_be_definite = columns.iter().all(|&entry| entry > 0.0);
        }
        if may_be_definite {
            for (row, column) in rows.iter_mut().zip(columns.iter_mut()) {
                *row = inverse_power_of_two((*row + *column).sqrt());
                *column = *row;
            }
        } else {
            guess_columns(parts, numbering, columns);
            rows.iter_mut()
                .zip(&*columns)
                .for_each(|(row, column)| *row *= column);
            matrix.for_each_entry(size, |i, j, value| raise(&mut rows[i], value * columns[j]));
            for (row, &column) in rows.iter_mut().zip(&*columns) {
                *row = if *row > 0.0 {
                    inverse_power_of_two(*row)
                } else {
                    column
                };
            }
            if matrix.low_rank_pairs().next().is_none() {
                columns.fill(0.0);
                matrix.for_each_entry(size, |i, j, value| raise(&mut columns[j], value * rows[i]));
                columns
                    .iter_mut()
                    .for_each(|column| *column = inverse_power_of_two(*column));
            }
        }
        self.apply(matrix);
        Ok(may_be_definite)
    }

    pub(super) fn apply(&self, matrix: &mut Matrix) {
        let size = self.rows.len().max(1);
        match matrix {
            Matrix::Dense(entries) => {
                for (entries, column) in entries.chunks_exact_mut(size).zip(&self.columns) {
                    for (entry, row) in entries.iter_mut().zip(&self.rows) {
                        *entry = *entry * row * column;
                    }
                }
            }
            Matrix::Sparse(sparse, low_rank) => {
                for (i, row) in self.rows.iter().enumerate() {
                    let span = sparse.span(i);
                    for (entry, &j) in sparse.values[span.clone()]
                        .iter_mut()
                        .zip(&sparse.columns[span])
                    {
                        *entry = *entry * row * self.columns[j as usize];
                    }
                }
                for (factor, scales) in [
                    (&mut low_rank.u, &self.rows),
                    (&mut low_rank.v, &self.columns),
                ] {
                    for column in factor.chunks_exact_mut(size) {
                        column
                            .iter_mut()
                            .zip(scales)
                            .for_each(|(entry, scale)| *entry *= scale);
                    }
                }
            }
        }
    }
}

/// The units of the unknowns hold also where the diagonal of K is zero. Curvature shrinks them.
fn guess_columns(parts: Parts, numbering: &Numbering, columns: &mut [f64]) {
    for (column, &slot) in columns.iter_mut().zip(&numbering.slots) {
        let slot = slot as usize;
        let stiffening = 1.0 + parts.subspace.curvature[slot].abs() / parts.metric[slot];
        *column = inverse_power_of_two(stiffening.sqrt() / parts.units[slot]);
    }
    for (last, border) in (numbering.slots.len()..).zip(parts.subspace.borders()) {
        let mut reach = border.compliance.abs().sqrt();
        numbering
            .along(border)
            .for_each(|(unknown, entry)| raise(&mut reach, entry * columns[unknown]));
        columns[last] = inverse_power_of_two(reach);
    }
}

#[inline]
fn raise(bound: &mut f64, value: f64) {
    *bound = if value.abs() > *bound {
        value.abs()
    } else {
        *bound
    };
}

/// The power of two that brings `size` into [1, 2), or 1 where there is none.
#[inline]
fn inverse_power_of_two(size: f64) -> f64 {
    const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    match size.to_bits() >> MANTISSA_BITS {
        exponent @ 1..2046 => f64::from_bits((2046 - exponent) << MANTISSA_BITS),
        _ => 1.0,
    }
}
