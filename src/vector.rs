//! Kernels on this process's slice of a vector. [`crate::problem::Reduction`] makes them global.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul};

/// Independent partial sums let the compiler use vector instructions, in a fixed order.
const LANES: usize = 8;

#[inline]
pub(crate) fn dot<T>(a: &[T], b: &[T]) -> T
where
    T: Copy + Default + Add<Output = T> + AddAssign + Mul<Output = T> + Sum,
{
    debug_assert_eq!(a.len(), b.len());
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b.as_chunks::<LANES>();
    let rest = a_rest
        .iter()
        .zip(b_rest)
        .fold(T::default(), |sum, (&a, &b)| sum + a * b);
    if a_chunks.is_empty() {
        return rest;
    }
    let mut sums = [T::default(); LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.into_iter().sum::<T>() + rest
}

/// Σ term(j, aⱼ).
#[inline]
pub(crate) fn sum_of(a: &[f64], term: impl Fn(usize, f64) -> f64) -> f64 {
    let ((chunks, rest), mut sums) = (a.as_chunks::<LANES>(), [0.0; LANES]);
    for (chunk, first) in chunks.iter().zip((0..).step_by(LANES)) {
        for lane in 0..LANES {
            sums[lane] += term(first + lane, chunk[lane]);
        }
    }
    let rest = rest.iter().zip(a.len() - rest.len()..);
    rest.fold(sums.into_iter().sum(), |sum, (&a, j)| sum + term(j, a))
}

/// The Euclidean norm, also where the squares overflow or underflow.
#[inline]
pub(crate) fn norm(a: &[f64]) -> f64 {
    let squares = dot(a, a);
    if (1e-280..1e280).contains(&squares) || squares.is_nan() {
        return squares.sqrt();
    }
    let scale = max_abs(a);
    if scale == 0.0 || scale.is_infinite() {
        return scale;
    }
    scale * a.iter().map(|a| (a / scale).powi(2)).sum::<f64>().sqrt()
}

/// The largest magnitude. NaN entries are passed over: see [`all_finite`].
#[inline]
pub(crate) fn max_abs(a: &[f64]) -> f64 {
    a.iter()
        .fold(0.0, |max, a| if a.abs() > max { a.abs() } else { max })
}

/// Adding one to the exponent of ∞ or NaN carries into the sign bit. In that form the compiler
/// uses vector instructions.
#[inline]
pub(crate) fn all_finite(a: &[f64]) -> bool {
    let raised = |a: &f64| a.abs().to_bits() + f64::MIN_POSITIVE.to_bits();
    a.iter().fold(0, |bits, a| bits | raised(a)) >> 63 == 0
}

/// The middle one of three values, where `low` ≤ `high`. Unlike `clamp`, it cannot panic.
#[inline]
pub(crate) fn median(low: f64, value: f64, high: f64) -> f64 {
    let raised = if value < low { low } else { value };
    if raised > high { high } else { raised }
}

/// The largest power of two that is at most |a|, or zero where a is not normal. Scaling by it is
/// exact.
#[inline]
pub(crate) fn power_of_two_below(a: f64) -> f64 {
    f64::from_bits(a.to_bits() & f64::INFINITY.to_bits())
}

/// y += factor · x.
#[inline]
pub(crate) fn add_scaled<T: Copy + AddAssign + Mul<Output = T>>(y: &mut [T], factor: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}
