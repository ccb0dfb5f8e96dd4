//! A symmetric matrix as a block: its lower triangle column by column, with the entries off the
//! diagonal times √2, so that the inner product of blocks is that of matrices.

use std::f64::consts::FRAC_1_SQRT_2;

/// The (row, column) of each unknown.
pub(super) fn places(order: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..order).flat_map(move |column| (column..order).map(move |row| (row, column)))
}

/// What an unknown is multiplied by to give the matrix's entry.
#[inline]
pub(super) fn weight((row, column): (usize, usize)) -> f64 {
    if row == column { 1.0 } else { FRAC_1_SQRT_2 }
}

/// Writes the whole matrix, column-major.
pub(super) fn unpack(order: usize, block: impl Iterator<Item = f64>, matrix: &mut [f64]) {
    for ((row, column), entry) in places(order).zip(block) {
        matrix[column * order + row] = weight((row, column)) * entry;
        matrix[row * order + column] = matrix[column * order + row];
    }
}

/// Writes the symmetric product of the eigenvectors `i` and `j`, scaled to unit length.
pub(super) fn write_direction(
    order: usize,
    vectors: &[f64],
    (i, j): (usize, usize),
    out: &mut [f64],
) {
    let (a, b) = (&vectors[i * order..], &vectors[j * order..]);
    let scale = if i == j { FRAC_1_SQRT_2 } else { 1.0 };
    for ((row, column), out) in places(order).zip(out) {
        let weight = if row == column { FRAC_1_SQRT_2 } else { 1.0 };
        *out = scale * weight * (a[row] * b[column] + b[row] * a[column]);
    }
}
