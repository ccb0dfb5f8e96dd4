//! Substitution with the factors of a dense matrix.

use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};

use super::Orientation;
use super::crew::Crew;
use super::kernels::{view, view_mut};
use super::pieces::{self, Triangle};
use super::real::Real;
use crate::error::Fault;
use crate::vector::{add_scaled, dot};

/// Up to this order, plain loops beat faer's kernels on many right-hand sides.
pub(super) const NARROW: usize = 12;

/// The two triangles that a Cholesky or LU factorization left in a square array.
#[derive(Clone, Copy)]
pub(super) struct Triangles<'s, T = f64> {
    pub entries: &'s [T],
    /// `None` for a Cholesky factor.
    pub swaps: Option<&'s [u32]>,
}

impl<'s, T: Real> Triangles<'s, T> {
    /// Solves in place.
    #[inline]
    pub(super) fn solve(self, orientation: Orientation, x: &mut [T]) {
        self.descend(orientation, x);
        self.ascend(orientation, x);
    }

    /// The first half of a solve in place: with L, or for the adjoint with Uᵀ.
    #[inline(always)]
    pub(super) fn descend(self, orientation: Orientation, x: &mut [T]) {
        let n = x.len();
        let columns = (0..n).map(|k| (k, &self.entries[k * n..][..n]));
        if self.swaps.is_some() && orientation == Orientation::Adjoint {
            for (k, column) in columns {
                x[k] = (x[k] - dot(&column[..k], &x[..k])) / column[k];
            }
            return;
        }
        for (k, &swap) in self.swaps.unwrap_or_default().iter().enumerate() {
            x.swap(k, swap as usize);
        }
        for (k, column) in columns {
            if self.swaps.is_none() {
                x[k] /= column[k];
            }
            let known = -x[k];
            add_scaled(&mut x[k + 1..], known, &column[k + 1..]);
        }
    }

    /// The second half: with U, or with Lᵀ.
    #[inline(always)]
    pub(super) fn ascend(self, orientation: Orientation, x: &mut [T]) {
        let n = x.len();
        let columns = (0..n).rev().map(|k| (k, &self.entries[k * n..][..n]));
        if self.swaps.is_some() && orientation == Orientation::Forward {
            for (k, column) in columns {
                x[k] /= column[k];
                let known = -x[k];
                add_scaled(&mut x[..k], known, column);
            }
            return;
        }
        for (k, column) in columns {
            let known = dot(&column[k + 1..], &x[k + 1..]);
            x[k] -= known;
            if self.swaps.is_none() {
                x[k] /= column[k];
            }
        }
        for (k, &swap) in self.swaps.unwrap_or_default().iter().enumerate().rev() {
            x.swap(k, swap as usize);
        }
    }

    /// A whole solve with the matrix itself for all columns of `x` at once.
    pub(super) fn solve_columns(self, mut x: MatMut<T>, crew: Crew) -> Result<(), Fault> {
        let factor = view(self.entries, x.nrows(), x.nrows());
        pieces::swap_rows(x.rb_mut(), self.swaps.unwrap_or_default(), crew)?;
        pieces::substitute(lower_triangle(self.swaps), factor, x.rb_mut(), crew)?;
        pieces::substitute(Triangle::Upper, self.upper(x.nrows()), x, crew)
    }

    /// Applies [`Self::descend`] to each row of a panel that has `rows` of them.
    #[inline]
    pub(super) fn descend_rows(
        self,
        orientation: Orientation,
        panel: &mut [T],
        rows: usize,
        n: usize,
        crew: Crew,
    ) -> Result<(), Fault> {
        let factor = view(self.entries, n, n);
        let (lower, swaps) = match (self.swaps, orientation) {
            (Some(_), Orientation::Adjoint) => (factor.transpose(), None),
            (swaps, _) => (factor, swaps),
        };
        for (k, &swap) in swaps.unwrap_or_default().iter().enumerate() {
            if swap as usize != k {
                let (before, after) = panel.split_at_mut(swap as usize * rows);
                before[k * rows..][..rows].swap_with_slice(&mut after[..rows]);
            }
        }
        if n > NARROW {
            let panel = view_mut(panel, rows, n).transpose_mut();
            return pieces::substitute(lower_triangle(swaps), lower, panel, crew);
        }
        for k in 0..n {
            let (known, rest) = panel.split_at_mut(k * rows);
            let column = &mut rest[..rows];
            for j in 0..k {
                add_scaled(column, -lower[(k, j)], &known[j * rows..][..rows]);
            }
            if swaps.is_none() {
                let inverse = T::of(1.0) / lower[(k, k)];
                column.iter_mut().for_each(|entry| *entry *= inverse);
            }
        }
        Ok(())
    }

    /// Applies [`Self::ascend`], for the matrix itself, to each row of a panel.
    #[inline]
    pub(super) fn ascend_rows(
        self,
        panel: &mut [T],
        rows: usize,
        n: usize,
        crew: Crew,
    ) -> Result<(), Fault> {
        let upper = self.upper(n);
        if n > NARROW {
            let panel = view_mut(panel, rows, n).transpose_mut();
            return pieces::substitute(Triangle::Upper, upper, panel, crew);
        }
        for k in (0..n).rev() {
            let (column, known) = panel[k * rows..].split_at_mut(rows);
            for j in k + 1..n {
                add_scaled(column, -upper[(k, j)], &known[(j - k - 1) * rows..][..rows]);
            }
            let inverse = T::of(1.0) / upper[(k, k)];
            column.iter_mut().for_each(|entry| *entry *= inverse);
        }
        Ok(())
    }

    fn upper(self, n: usize) -> MatRef<'s, T> {
        let factor = view(self.entries, n, n);
        if self.swaps.is_some() {
            factor
        } else {
            factor.transpose()
        }
    }
}

/// Only the L of an LU factorization comes with swaps, and it has ones on its diagonal.
fn lower_triangle(swaps: Option<&[u32]>) -> Triangle {
    swaps.map_or(Triangle::Lower, |_| Triangle::UnitLower)
}
