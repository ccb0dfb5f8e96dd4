//! What a factorization works on, and how much room its fronts take.

use crate::linear::sparse::tree::{Front, Tree};
use crate::problem::SparseMatrix;

pub(super) const WHAT: &str = "the factors of a sparse matrix";

/// With multipliers up to this, full freedom to pivot would do no better.
pub(super) const STABLE_MULTIPLIER: f64 = 1e3;

/// What one factorization works on.
#[derive(Clone, Copy)]
pub(in crate::linear::sparse) struct Job<'s> {
    pub tree: &'s Tree,
    /// Its pattern is symmetric.
    pub matrix: &'s SparseMatrix,
    /// The position of the entry (j, i) for each (i, j). Cholesky needs none.
    pub mirrors: &'s [u32],
    /// For the rows and columns alike, unless the matrix is equilibrated already.
    pub scales: Option<&'s [f64]>,
    pub is_cholesky: bool,
}

/// The number of entries in a front's part of the factors.
pub(super) fn area(front: &Front, is_cholesky: bool) -> usize {
    let panels = if is_cholesky { 1 } else { 2 };
    front.pivots * (front.pivots + panels * front.height)
}
