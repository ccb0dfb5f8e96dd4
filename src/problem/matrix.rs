//! The forms in which the entries of a Jacobian are held.

use crate::vector::{add_scaled, dot};

/// A square matrix in compressed rows. Columns ascend within a row, and the diagonal is stored.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct SparseMatrix {
    pub row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl SparseMatrix {
    pub(crate) fn rows(&self) -> usize {
        self.row_starts.len().saturating_sub(1)
    }

    #[inline]
    pub(crate) fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }

    /// The (column, value) pairs of a row.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let span = self.span(row);
        let columns = self.columns[span.clone()]
            .iter()
            .map(|&column| column as usize);
        columns.zip(self.values[span].iter().copied())
    }

    #[inline]
    pub(crate) fn row_dot(&self, row: usize, v: &[f64]) -> f64 {
        self.row(row)
            .fold(0.0, |sum, (column, value)| sum + value * v[column])
    }

    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) {
        for (row, out) in out.iter_mut().enumerate() {
            *out = self.row_dot(row, v);
        }
    }
}

/// U Vᵀ, with both factors n × rank and column-major. The rank may be zero.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct LowRank {
    pub rank: usize,
    pub u: Vec<f64>,
    pub v: Vec<f64>,
}

impl LowRank {
    /// The pairs of columns (uₖ, vₖ).
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        let n = self.u.len().checked_div(self.rank).unwrap_or(0).max(1);
        self.u.chunks_exact(n).zip(self.v.chunks_exact(n))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Matrix {
    /// n × n and column-major.
    Dense(Vec<f64>),
    /// The sum of the two parts.
    Sparse(SparseMatrix, LowRank),
}

impl Matrix {
    /// out = A v.
    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(entries) => {
                out.fill(0.0);
                for (column, &factor) in entries.chunks_exact(v.len().max(1)).zip(v) {
                    add_scaled(out, factor, column);
                }
            }
            Self::Sparse(sparse, low_rank) => {
                sparse.apply(v, out);
                for (left, right) in low_rank.pairs() {
                    add_scaled(out, dot(right, v), left);
                }
            }
        }
    }

    /// out = Aᵀ v.
    pub(crate) fn apply_transpose(&self, v: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(entries) => {
                for (column, out) in entries.chunks_exact(v.len().max(1)).zip(out) {
                    *out = dot(column, v);
                }
            }
            Self::Sparse(sparse, low_rank) => {
                out.fill(0.0);
                for (row, factor) in v.iter().enumerate() {
                    sparse
                        .row(row)
                        .for_each(|(column, value)| out[column] += factor * value);
                }
                for (left, right) in low_rank.pairs() {
                    add_scaled(out, dot(left, v), right);
                }
            }
        }
    }

    /// Visits (row, column, value) of every stored entry. The low-rank part is left out.
    #[inline]
    pub(crate) fn for_each_entry(&self, n: usize, mut visit: impl FnMut(usize, usize, f64)) {
        match self {
            Self::Dense(entries) => {
                for (column, values) in entries.chunks_exact(n.max(1)).enumerate() {
                    values
                        .iter()
                        .enumerate()
                        .for_each(|(row, &value)| visit(row, column, value));
                }
            }
            Self::Sparse(sparse, _) => {
                for row in 0..n {
                    sparse
                        .row(row)
                        .for_each(|(column, value)| visit(row, column, value));
                }
            }
        }
    }

    /// The pairs of columns of the low-rank part, if there is one.
    pub(crate) fn low_rank_pairs(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        let low_rank = match self {
            Self::Dense(_) => None,
            Self::Sparse(_, low_rank) => Some(low_rank),
        };
        low_rank.into_iter().flat_map(LowRank::pairs)
    }
}
