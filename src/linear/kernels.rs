//! Dense kernels on column-major slices: faer's where they pay, and plain loops on tiny matrices,
//! where choosing a kernel would take longer than running it.

use std::ops::Range;

use faer::{Accum, MatMut, MatRef};

use super::crew::Crew;
use super::pieces::{self, Scratch};
use crate::error::Fault;
use crate::vector::add_scaled;

/// Up to this order, plain loops factor a matrix faster.
pub(super) const TINY_ORDER: usize = 32;
/// The same for the number of multiplications in a product.
const TINY_PRODUCT: usize = 512;

/// A pivot of an equilibrated matrix that is no larger than this is rounding noise.
pub(super) const NOISE: f64 = 4e-15;

pub(super) fn view(entries: &[f64], rows: usize, columns: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(entries, rows, columns)
}

pub(super) fn view_mut(entries: &mut [f64], rows: usize, columns: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(entries, rows, columns)
}

/// out = a b, or out += a b.
#[inline]
pub(super) fn multiply(
    mut out: MatMut<f64>,
    how: Accum,
    a: MatRef<f64>,
    b: MatRef<f64>,
    crew: Crew,
) -> Result<(), Fault> {
    if a.nrows() * a.ncols() * b.ncols() > TINY_PRODUCT || a.nrows() >= 16 {
        return pieces::product(out, how, (a, b), 1.0, crew);
    }
    // The number of rows varies most from call to call, and a loop's end is mispredicted once.
    for i in 0..a.nrows() {
        for j in 0..b.ncols() {
            let start = if how == Accum::Add { out[(i, j)] } else { 0.0 };
            out[(i, j)] = (0..a.ncols()).fold(start, |sum, k| sum + a[(i, k)] * b[(k, j)]);
        }
    }
    Ok(())
}

/// Overwrites the lower triangle of `a` with its Cholesky factor, and says whether there is one.
pub(super) fn cholesky(
    a: &mut [f64],
    n: usize,
    crew: Crew,
    scratch: &mut Scratch,
) -> Result<bool, Fault> {
    if n > TINY_ORDER {
        let is_done = pieces::cholesky(view_mut(a, n, n), crew, scratch)?;
        return Ok(is_done && a.iter().step_by(n + 1).all(|root| root * root > NOISE));
    }
    for k in 0..n {
        let (column, later) = a[k * n..].split_at_mut(n);
        let is_positive = column[k] > NOISE;
        if !is_positive {
            return Ok(false);
        }
        let inverse = column[k].sqrt().recip();
        column[k..].iter_mut().for_each(|entry| *entry *= inverse);
        for (j, target) in (k + 1..).zip(later.chunks_exact_mut(n)) {
            add_scaled(&mut target[j..], -column[j], &column[j..]);
        }
    }
    Ok(true)
}

/// Overwrites `a` with L and U, where step k swaps the rows k and `swaps[k]`.
/// Says whether every pivot stands out from the noise.
pub(super) fn lu(
    a: &mut [f64],
    swaps: &mut [u32],
    crew: Crew,
    scratch: &mut Scratch,
) -> Result<bool, Fault> {
    let n = swaps.len();
    if n > TINY_ORDER {
        pieces::lu(view_mut(a, n, n), swaps, crew, scratch)?;
        return Ok(a.iter().step_by(n + 1).all(|pivot| pivot.abs() > NOISE));
    }
    for (k, swap) in swaps.iter_mut().enumerate() {
        let Some(row) = eliminate(a, n, k, 0..n) else {
            return Ok(false);
        };
        *swap = row as u32;
    }
    Ok(true)
}

/// Solves a system of order n in place, with no set-up and no check of the residual. Its entries
/// are about one, and the right-hand side is one more column. False where it is singular.
#[inline]
pub(crate) fn solve_tiny(system: &mut [f64], n: usize) -> bool {
    if !(0..n).all(|k| eliminate(system, n, k, k..n + 1).is_some()) {
        return false;
    }
    let (upper, x) = system.split_at_mut(n * n);
    for k in (0..n).rev() {
        let column = &upper[k * n..][..=k];
        x[k] /= column[k];
        let known = -x[k];
        add_scaled(&mut x[..k], known, column);
    }
    true
}

/// Step k of Gaussian elimination on n rows, which swaps rows in these columns and updates those
/// after column k. Returns the pivot's row, unless the pivot is noise.
#[inline(always)]
fn eliminate(a: &mut [f64], n: usize, k: usize, columns: Range<usize>) -> Option<usize> {
    let row = k + largest(&a[k * n..][k..n]);
    if row != k {
        (columns.clone()).for_each(|j| a.swap(j * n + k, j * n + row));
    }
    let (column, later) = a[k * n..].split_at_mut(n);
    let inverse = (column[k].abs() > NOISE).then(|| column[k].recip())?;
    let multipliers = &mut column[k + 1..];
    multipliers.iter_mut().for_each(|entry| *entry *= inverse);
    for j in 0..columns.end - k - 1 {
        let target = &mut later[j * n..][k..n];
        let factor = -target[0];
        if factor != 0.0 {
            add_scaled(&mut target[1..], factor, multipliers);
        }
    }
    Some(row)
}

/// The index of the entry of largest magnitude.
#[inline]
fn largest(entries: &[f64]) -> usize {
    let mut best = (0, 0.0);
    for (index, entry) in entries.iter().enumerate() {
        if entry.abs() > best.1 {
            best = (index, entry.abs());
        }
    }
    best.0
}

/// out −= a bᵀ, where `out` has the order n. Without b, the lower triangle of out −= a aᵀ.
#[inline]
pub(super) fn subtract_product(
    out: &mut [f64],
    n: usize,
    depth: usize,
    a: &[f64],
    b: Option<&[f64]>,
    crew: Crew,
) -> Result<(), Fault> {
    let right = b.unwrap_or(a);
    if n * n * depth > TINY_PRODUCT {
        let (out, a) = (view_mut(out, n, n), view(a, n, depth));
        return match b {
            Some(b) => pieces::product(
                out,
                Accum::Add,
                (a, view(b, n, depth).transpose()),
                -1.0,
                crew,
            ),
            None => pieces::subtract_square(out, a, crew),
        };
    }
    for j in 0..n {
        let top = if b.is_some() { 0 } else { j };
        for k in 0..depth {
            add_scaled(
                &mut out[j * n..][top..n],
                -right[k * n + j],
                &a[k * n..][top..n],
            );
        }
    }
    Ok(())
}
