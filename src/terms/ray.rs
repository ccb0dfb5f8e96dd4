//! A direction and its complement, as a basis in which the curvature of q is diagonal.

use super::subspace::{Answer, FIXED};
use crate::error::Result;
use crate::vector::norm;

/// Scales a vector to unit length. Zero becomes the first coordinate vector.
#[inline]
pub(super) fn normalize(ray: &mut [f64]) {
    let length = norm(ray);
    if length > 0.0 {
        ray.iter_mut().for_each(|entry| *entry /= length);
    } else {
        ray[0] = 1.0;
    }
}

/// Writes an orthonormal basis of the complement of the unit vector `ray` into the last rows of
/// `columns`: all columns but the first of the reflection that maps `ray` to the first axis.
#[inline]
pub(super) fn write_complement(ray: &[f64], columns: &mut [f64], rows: usize) {
    let pivot = ray[0] + ray[0].signum();
    for (k, column) in (1..).zip(columns.chunks_exact_mut(rows)) {
        let column = &mut column[rows - ray.len()..];
        let factor = -ray[k] / pivot.abs();
        for (entry, ray) in column.iter_mut().zip(ray) {
            *entry = factor * ray;
        }
        column[0] = factor * pivot;
        column[k] += 1.0;
    }
}

/// Answers for the curvatures `along` a unit ray and `across` it.
pub(super) fn answer_curved(
    ray: &[f64],
    along: f64,
    across: f64,
    mut answer: Answer,
) -> Result<()> {
    let size = ray.len();
    if size == 1 || along == across {
        answer.coordinates().fill(along);
        return Ok(());
    }
    if across != FIXED && answer.prefers_borders(1) {
        answer.coordinates().fill(across);
        answer
            .border((along - across).recip())?
            .copy_from_slice(ray);
        return Ok(());
    }
    let on_ray = usize::from(along != FIXED);
    let off_ray = if across == FIXED { 0 } else { size - 1 };
    let (basis, curvatures) = answer.basis(on_ray + off_ray)?;
    curvatures.fill(across);
    if on_ray == 1 {
        basis[..size].copy_from_slice(ray);
        curvatures[0] = along;
    }
    write_complement(ray, &mut basis[on_ray * size..], size);
    Ok(())
}
