//! Dense kernels on column-major slices: faer's where they pay, and plain loops on tiny matrices,
//! where choosing a kernel would take longer than running it.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::crew::Crew;
use super::pieces::{self, Scratch};
use super::real::Real;
use crate::error::Fault;
use crate::memory;
use crate::vector::{add_scaled, dot};

/// Up to this order, plain loops factor a matrix faster.
pub(super) const TINY_ORDER: usize = 32;
/// The same for the number of multiplications in a product.
const TINY_PRODUCT: usize = 512;
/// The same for the entries of a matrix that multiplies one vector, which takes faer no buffer.
const SMALL_PANEL: usize = 2048;

/// faer reads the right factor of a product where it lies. From this many entries on, a transposed
/// copy in slices of this depth saves more in the caches than it costs.
const COPIED_FACTOR: usize = if cfg!(test) { 1 << 8 } else { 1 << 17 };
const SLICE: usize = if cfg!(test) { 16 } else { 512 };

/// The order of the squares in which an array is transposed.
const TILE: usize = 16;

pub(super) fn view<T: Real>(entries: &[T], rows: usize, columns: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(entries, rows, columns)
}

pub(super) fn view_mut<T: Real>(entries: &mut [T], rows: usize, columns: usize) -> MatMut<'_, T> {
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

/// out = a x.
#[inline]
pub(super) fn combine_columns<T: Real>(a: &[T], x: &[T], out: &mut [T]) {
    let (rows, columns) = (out.len(), x.len());
    if a.len() > SMALL_PANEL {
        let (out, a) = (view_mut(out, rows, 1), view(a, rows, columns));
        return matmul(
            out,
            Accum::Replace,
            a,
            view(x, columns, 1),
            T::of(1.0),
            Par::Seq,
        );
    }
    out.fill(T::default());
    for (k, &factor) in x.iter().enumerate() {
        add_scaled(out, factor, &a[k * rows..]);
    }
}

/// out −= aᵀx.
#[inline]
pub(super) fn subtract_dots<T: Real>(a: &[T], x: &[T], out: &mut [T]) {
    let (rows, columns) = (x.len(), out.len());
    if a.len() > SMALL_PANEL {
        let (out, a) = (
            view_mut(out, columns, 1),
            view(a, rows, columns).transpose(),
        );
        return matmul(out, Accum::Add, a, view(x, rows, 1), T::of(-1.0), Par::Seq);
    }
    for (k, out) in out.iter_mut().enumerate() {
        *out -= dot(&a[k * rows..][..rows], x);
    }
}

/// Overwrites the lower triangle of `a` with its Cholesky factor, and says whether there is one.
pub(super) fn cholesky<T: Real>(
    a: &mut [T],
    n: usize,
    crew: Crew,
    scratch: &mut Scratch,
) -> Result<bool, Fault> {
    if n > TINY_ORDER {
        let is_done = pieces::cholesky(view_mut(a, n, n), crew, scratch)?;
        return Ok(is_done
            && a.iter()
                .step_by(n + 1)
                .all(|root| root.wide().powi(2) > T::NOISE));
    }
    for k in 0..n {
        let (column, later) = a[k * n..].split_at_mut(n);
        let is_positive = column[k].wide() > T::NOISE;
        if !is_positive {
            return Ok(false);
        }
        let inverse = T::of(column[k].wide().sqrt().recip());
        column[k..].iter_mut().for_each(|entry| *entry *= inverse);
        for (j, target) in (k + 1..).zip(later.chunks_exact_mut(n)) {
            add_scaled(&mut target[j..], -column[j], &column[j..]);
        }
    }
    Ok(true)
}

/// Overwrites `a` with L and U, where step k swaps the rows k and `swaps[k]`.
/// Says whether every pivot stands out from the noise.
pub(super) fn lu<T: Real>(
    a: &mut [T],
    swaps: &mut [u32],
    crew: Crew,
    scratch: &mut Scratch,
) -> Result<bool, Fault> {
    let n = swaps.len();
    if n > TINY_ORDER {
        pieces::lu(view_mut(a, n, n), swaps, crew, scratch)?;
        return Ok(a
            .iter()
            .step_by(n + 1)
            .all(|pivot| pivot.wide().abs() > T::NOISE));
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
fn eliminate<T: Real>(a: &mut [T], n: usize, k: usize, columns: Range<usize>) -> Option<usize> {
    let row = k + largest(&a[k * n..][k..n]);
    if row != k {
        (columns.clone()).for_each(|j| a.swap(j * n + k, j * n + row));
    }
    let (column, later) = a[k * n..].split_at_mut(n);
    let inverse = (column[k].wide().abs() > T::NOISE).then(|| T::of(1.0) / column[k])?;
    let multipliers = &mut column[k + 1..];
    multipliers.iter_mut().for_each(|entry| *entry *= inverse);
    for j in 0..columns.end - k - 1 {
        let target = &mut later[j * n..][k..n];
        let factor = -target[0];
        if factor != T::default() {
            add_scaled(&mut target[1..], factor, multipliers);
        }
    }
    Some(row)
}

/// The index of the entry of largest magnitude.
#[inline]
fn largest<T: Real>(entries: &[T]) -> usize {
    let mut best = (0, 0.0);
    for (index, entry) in entries.iter().enumerate() {
        if entry.wide().abs() > best.1 {
            best = (index, entry.wide().abs());
        }
    }
    best.0
}

/// Copies the lower triangle of a square array to the upper.
pub(super) fn mirror_lower<T: Real>(a: &mut [T], n: usize) {
    for tile in (0..n).step_by(TILE) {
        for i in tile..n {
            (tile..i.min(tile + TILE)).for_each(|j| a[j + i * n] = a[i + j * n]);
        }
    }
}

/// `a` has n rows.
fn transpose<T: Real>(a: &[T], n: usize, out: &mut [T]) {
    let depth = a.len() / n;
    for (tile, columns) in a.chunks(TILE * n).enumerate() {
        for (i, row) in out.chunks_exact_mut(depth).enumerate() {
            let sources = columns[i..].iter().step_by(n);
            (row[tile * TILE..].iter_mut().zip(sources)).for_each(|(out, &entry)| *out = entry);
        }
    }
}

/// out −= a bᵀ, where `out` has the order n. Without b, the lower triangle of out −= a aᵀ.
#[inline]
pub(super) fn subtract_product<T: Real>(
    out: &mut [T],
    n: usize,
    (a, b): (&[T], Option<&[T]>),
    room: &mut Vec<T>,
    crew: Crew,
) -> Result<(), Fault> {
    let (right, depth) = (b.unwrap_or(a), a.len() / n.max(1));
    if n * n * depth > TINY_PRODUCT {
        for (a, right) in a.chunks(SLICE * n).zip(right.chunks(SLICE * n)) {
            let depth = a.len() / n;
            let right = if right.len() < COPIED_FACTOR {
                view(right, n, depth).transpose()
            } else {
                crew.check()?;
                memory::reserve(room, right.len(), "a factorization's workspace")?;
                room.resize(right.len(), T::default());
                transpose(right, n, room);
                view(room, depth, n)
            };
            let (out, a) = (view_mut(out, n, n), view(a, n, depth));
            match b {
                Some(_) => pieces::product(out, Accum::Add, (a, right), T::of(-1.0), crew)?,
                None => pieces::subtract_lower(out, a, right, crew)?,
            }
        }
        return Ok(());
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
