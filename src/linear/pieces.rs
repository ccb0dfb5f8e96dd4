//! faer's dense kernels, on matrices of any size. A kernel cannot be interrupted, so a long one is
//! halved until each piece is short, and the clock is read between the pieces.
//!
//! The cuts depend on the sizes alone, so a time limit changes no digit.

use faer::dyn_stack::{MemBuffer, StackReq};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::lu::partial_pivoting::factor as plu;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
    solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::crew::Crew;
use super::real::Real;
use crate::error::{Fault, Result};
use crate::memory::{self, stack};
use crate::threads::claim_kernel_memory;

/// The multiplications of a piece: about a tenth of a second, and enough for a kernel's full speed.
/// Unit tests cut finer, so that small matrices take every branch.
const PIECE: f64 = if cfg!(test) { 2e4 } else { 2e9 };

/// Up to this many multiplications, faer takes a plain product without its buffer.
const UNBUFFERED: usize = 16 * 16 * 16;

const PIVOTS: &str = "the pivots";

/// Whether this share of a product of these sizes is one piece.
fn is_short(share: f64, sizes: [usize; 3]) -> bool {
    sizes.iter().fold(share, |work, &size| work * size as f64) <= PIECE
}

/// The working memory of faer's kernels. It only grows.
#[derive(Default)]
pub(super) struct Scratch {
    buffer: Option<MemBuffer>,
    permutations: Vec<usize>,
}

impl Scratch {
    /// Makes room for factoring a matrix of up to this order on one thread.
    pub(super) fn reserve(&mut self, n: usize) -> Result<()> {
        memory::reserve(&mut self.permutations, 2 * n, PIVOTS)?;
        let need = cholesky_need::<f64>(n, Par::Seq).or(lu_need::<f64>(n, n, Par::Seq));
        stack(&mut self.buffer, need).map(drop)
    }
}

fn cholesky_need<T: Real>(n: usize, par: Par) -> StackReq {
    llt::cholesky_in_place_scratch::<T>(n, par, Default::default())
}

fn lu_need<T: Real>(rows: usize, columns: usize, par: Par) -> StackReq {
    plu::lu_in_place_scratch::<usize, T>(rows, columns, par, Default::default())
}

/// out = factor · a b, or out += factor · a b.
pub(super) fn product<T: Real>(
    mut out: MatMut<T>,
    how: Accum,
    (a, b): (MatRef<T>, MatRef<T>),
    factor: T,
    crew: Crew,
) -> Result<(), Fault> {
    let (rows, depth, columns) = (a.nrows(), a.ncols(), b.ncols());
    if is_short(1.0, [rows, depth, columns]) {
        if rows * depth * columns > UNBUFFERED {
            claim_kernel_memory()?;
        }
        matmul(out, how, a, b, factor, crew.par);
        return Ok(());
    }
    let half = |out: MatMut<T>, how, pair| {
        product(out, how, pair, factor, crew).and_then(|()| crew.check())
    };
    if columns >= rows.max(depth) {
        let (outs, bs) = (
            out.split_at_col_mut(columns / 2),
            b.split_at_col(columns / 2),
        );
        half(outs.0, how, (a, bs.0))?;
        half(outs.1, how, (a, bs.1))
    } else if rows >= depth {
        let (outs, a) = (out.split_at_row_mut(rows / 2), a.split_at_row(rows / 2));
        half(outs.0, how, (a.0, b))?;
        half(outs.1, how, (a.1, b))
    } else {
        let (a, b) = (a.split_at_col(depth / 2), b.split_at_row(depth / 2));
        half(out.rb_mut(), how, (a.0, b.0))?;
        half(out, Accum::Add, (a.1, b.1))
    }
}

/// out −= a b, as a step between two others.
fn subtract<T: Real>(out: MatMut<T>, a: MatRef<T>, b: MatRef<T>, crew: Crew) -> Result<(), Fault> {
    crew.check()?;
    product(out, Accum::Add, (a, b), T::of(-1.0), crew)?;
    crew.check()
}

/// The lower triangle of out −= a b.
pub(super) fn subtract_lower<T: Real>(
    mut out: MatMut<T>,
    a: MatRef<T>,
    b: MatRef<T>,
    crew: Crew,
) -> Result<(), Fault> {
    let (n, depth) = a.shape();
    if is_short(0.5, [n, n, depth]) {
        claim_kernel_memory()?;
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(
            out,
            lower,
            Accum::Add,
            a,
            full,
            b,
            full,
            T::of(-1.0),
            crew.par,
        );
        Ok(())
    } else if depth > n {
        let (a, b) = (a.split_at_col(depth / 2), b.split_at_row(depth / 2));
        subtract_lower(out.rb_mut(), a.0, b.0, crew)?;
        crew.check()?;
        subtract_lower(out, a.1, b.1, crew)
    } else {
        let (first, _, between, second) = out.split_at_mut(n / 2, n / 2);
        let (a, b) = (a.split_at_row(n / 2), b.split_at_col(n / 2));
        subtract_lower(first, a.0, b.0, crew)?;
        subtract(between, a.1, b.0, crew)?;
        subtract_lower(second, a.1, b.1, crew)
    }
}

/// The part of a square array that a substitution reads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Triangle {
    Lower,
    /// With ones in place of the diagonal.
    UnitLower,
    Upper,
}

/// Solves with a triangle of `factor`, in place for the columns of `x`.
pub(super) fn substitute<T: Real>(
    triangle: Triangle,
    factor: MatRef<T>,
    x: MatMut<T>,
    crew: Crew,
) -> Result<(), Fault> {
    let (n, columns) = x.shape();
    if is_short(0.5, [n, n, columns]) {
        claim_kernel_memory()?;
        match triangle {
            Triangle::Lower => solve_lower_triangular_in_place(factor, x, crew.par),
            Triangle::UnitLower => solve_unit_lower_triangular_in_place(factor, x, crew.par),
            Triangle::Upper => solve_upper_triangular_in_place(factor, x, crew.par),
        }
        return Ok(());
    } else if columns > 4 * n {
        let (left, right) = x.split_at_col_mut(columns / 2);
        substitute(triangle, factor, left, crew)?;
        crew.check()?;
        return substitute(triangle, factor, right, crew);
    }
    let (first, above, below, second) = factor.split_at(n / 2, n / 2);
    let (top, bottom) = x.split_at_row_mut(n / 2);
    let ((early, mut known), between, (late, mut rest)) = match triangle {
        Triangle::Upper => ((second, bottom), above, (first, top)),
        _ => ((first, top), below, (second, bottom)),
    };
    substitute(triangle, early, known.rb_mut(), crew)?;
    subtract(rest.rb_mut(), between, known.rb(), crew)?;
    substitute(triangle, late, rest, crew)
}

/// Overwrites the lower triangle of `a` with its Cholesky factor, and says whether there is one.
pub(super) fn cholesky<T: Real>(
    a: MatMut<T>,
    crew: Crew,
    scratch: &mut Scratch,
) -> Result<bool, Fault> {
    let n = a.nrows();
    if is_short(1.0 / 6.0, [n; 3]) {
        claim_kernel_memory()?;
        let stack = stack(&mut scratch.buffer, cholesky_need::<T>(n, crew.par))?;
        let done =
            llt::cholesky_in_place(a, Default::default(), crew.par, stack, Default::default());
        return Ok(done.is_ok());
    }
    let (mut first, _, mut below, mut second) = a.split_at_mut(n / 2, n / 2);
    if !cholesky(first.rb_mut(), crew, scratch)? {
        return Ok(false);
    }
    crew.check()?;
    substitute(
        Triangle::Lower,
        first.rb(),
        below.rb_mut().transpose_mut(),
        crew,
    )?;
    crew.check()?;
    subtract_lower(second.rb_mut(), below.rb(), below.rb().transpose(), crew)?;
    crew.check()?;
    cholesky(second, crew, scratch)
}

/// Overwrites `a`, which is no wider than tall, with L and U, where step k swaps the rows k and
/// `swaps[k]`. A pivot of zero leaves entries that are not finite.
pub(super) fn lu<T: Real>(
    a: MatMut<T>,
    swaps: &mut [u32],
    crew: Crew,
    scratch: &mut Scratch,
) -> Result<(), Fault> {
    let (rows, columns) = a.shape();
    if columns == 1 || is_short(0.5, [rows, columns, columns]) {
        return Ok(lu_at_once(a, swaps, crew.par, scratch)?);
    }
    let half = columns / 2;
    let ((mut left, mut right), (early, late)) =
        (a.split_at_col_mut(half), swaps.split_at_mut(half));
    lu(left.rb_mut(), early, crew, scratch)?;
    swap_rows(right.rb_mut(), early, crew)?;
    let ((corner, below), (mut beside, mut rest)) =
        (left.split_at_row_mut(half), right.split_at_row_mut(half));
    substitute(Triangle::UnitLower, corner.rb(), beside.rb_mut(), crew)?;
    subtract(rest.rb_mut(), below.rb(), beside.rb(), crew)?;
    lu(rest, late, crew, scratch)?;
    swap_rows(below, late, crew)?;
    late.iter_mut().for_each(|swap| *swap += half as u32);
    Ok(())
}

fn lu_at_once<T: Real>(
    a: MatMut<T>,
    swaps: &mut [u32],
    par: Par,
    scratch: &mut Scratch,
) -> Result<()> {
    let (rows, columns) = a.shape();
    claim_kernel_memory()?;
    memory::refill(&mut scratch.permutations, 2 * rows, 0, PIVOTS)?;
    let (order, inverse) = scratch.permutations.split_at_mut(rows);
    let stack = stack(&mut scratch.buffer, lu_need::<T>(rows, columns, par))?;
    plu::lu_in_place(a, order, inverse, par, stack, Default::default());
    // A row that an earlier swap displaced is found by following those swaps.
    for (k, &wanted) in order[..columns].iter().enumerate() {
        let mut row = wanted;
        while row < k {
            row = swaps[row] as usize;
        }
        swaps[k] = row as u32;
    }
    Ok(())
}

/// Swaps the rows k and `swaps[k]` in turn.
pub(super) fn swap_rows<T: Real>(a: MatMut<T>, swaps: &[u32], crew: Crew) -> Result<(), Fault> {
    let mut pace = crew.pace();
    for mut column in a.col_iter_mut() {
        for (k, &swap) in swaps.iter().enumerate() {
            let swap = swap as usize;
            (column[k], column[swap]) = (column[swap], column[k]);
        }
        pace.spend(swaps.len())?;
    }
    Ok(())
}
