//! The forms in which the entries of a Jacobian are held.

use std::array::from_fn;

use crate::error::Result;
use crate::memory;
use crate::vector::{add_scaled, dot, sum_of};

/// A square matrix in compressed rows. Columns ascend within a row, and the diagonal is stored.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct SparseMatrix {
    pub row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl SparseMatrix {
    /// Leaves no rows, and room for these.
    pub(crate) fn start_over(&mut self, rows: usize, entries: usize, what: &str) -> Result<()> {
        self.row_starts.clear();
        self.columns.clear();
        self.values.clear();
        memory::reserve(&mut self.row_starts, rows + 1, what)?;
        self.row_starts.push(0);
        memory::reserve(&mut self.columns, entries, what)?;
        memory::reserve(&mut self.values, entries, what)
    }

    pub(crate) fn end_row(&mut self) {
        self.row_starts.push(self.columns.len() as u32);
    }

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

    /// Zero where none is stored.
    #[inline]
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        let span = self.span(row);
        let (columns, column) = (&self.columns[span.clone()], column as u32);
        // The steps of a bisection wait for each other, so a short row is quicker read through.
        let place = match columns.len() {
            ..32 => columns.iter().position(|&stored| stored == column),
            _ => columns.binary_search(&column).ok(),
        };
        place.map_or(0.0, |place| self.values[span.start + place])
    }

    #[inline]
    pub(crate) fn row_dot(&self, row: usize, v: &[f64]) -> f64 {
        self.row(row)
            .fold(0.0, |sum, (column, value)| sum + value * v[column])
    }

    /// [`Self::row_dot`] of N rows from `first` on. The rows of a node or a contact are mostly of
    /// one length, and in one loop their sums do not wait for each other.
    #[inline(always)]
    pub(crate) fn row_dots<const N: usize>(&self, first: usize, v: &[f64]) -> [f64; N] {
        let starts = &self.row_starts[first..][..N + 1];
        let (len, mut sums) = ((starts[1] - starts[0]) as usize, [0.0; N]);
        if (1..N).any(|i| (starts[i + 1] - starts[i]) as usize != len) {
            for (sum, row) in sums.iter_mut().zip(first..) {
                *sum = self.row_dot(row, v);
            }
            return sums;
        }
        let columns: [_; N] = from_fn(|i| &self.columns[starts[i] as usize..][..len]);
        let values: [_; N] = from_fn(|i| &self.values[starts[i] as usize..][..len]);
        for k in 0..len {
            for i in 0..N {
                sums[i] += values[i][k] * v[columns[i][k] as usize];
            }
        }
        sums
    }

    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) {
        let (triples, rest) = out.as_chunks_mut::<3>();
        for (k, out) in triples.iter_mut().enumerate() {
            *out = self.row_dots(3 * k, v);
        }
        for (out, row) in rest.iter_mut().zip(3 * triples.len()..) {
            *out = self.row_dot(row, v);
        }
    }

    /// How many of the `most` rows from `first` on have the same columns.
    #[inline]
    pub(crate) fn alike_rows(&self, first: usize, most: usize) -> usize {
        let columns = |i: usize| &self.columns[self.span(first + i)];
        (1..most)
            .find(|&i| columns(i) != columns(0))
            .unwrap_or(most)
    }
}

/// Finds mirror images without a search, for entries that are asked for row after row.
pub(crate) struct Images<'m> {
    matrix: &'m SparseMatrix,
    cursors: Vec<u32>,
}

impl<'m> Images<'m> {
    pub(crate) fn new(matrix: &'m SparseMatrix) -> Result<Self> {
        let cursors = memory::copied(&matrix.row_starts, "the test of symmetry")?;
        Ok(Self { matrix, cursors })
    }

    /// The entry (j, i), if it is stored. From call to call, i must not fall.
    #[inline]
    pub(crate) fn of(&mut self, i: usize, j: usize) -> Option<f64> {
        let columns = &self.matrix.columns[..self.matrix.row_starts[j + 1] as usize];
        let cursor = &mut self.cursors[j];
        while (*columns.get(*cursor as usize)? as usize) < i {
            *cursor += 1;
        }
        (columns[*cursor as usize] as usize == i).then(|| self.matrix.values[*cursor as usize])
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
                let n = v.len();
                for (j, &factor) in v.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                    add_scaled(out, factor, &entries[j * n..][..n]);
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

    /// The same, where `visit` may change each value.
    pub(crate) fn change_entries(
        &mut self,
        n: usize,
        mut visit: impl FnMut(usize, usize, &mut f64),
    ) {
        match self {
            Self::Dense(entries) => {
                for (column, values) in entries.chunks_exact_mut(n.max(1)).enumerate() {
                    (values.iter_mut().enumerate())
                        .for_each(|(row, value)| visit(row, column, value));
                }
            }
            Self::Sparse(sparse, _) => {
                for row in 0..n {
                    for place in sparse.span(row) {
                        visit(
                            row,
                            sparse.columns[place] as usize,
                            &mut sparse.values[place],
                        );
                    }
                }
            }
        }
    }

    /// Writes Σ term(column, value) over each row. The low-rank part is left out.
    #[inline]
    pub(crate) fn sum_rows(&self, sums: &mut [f64], term: impl Fn(usize, f64) -> f64) {
        let n = sums.len();
        match self {
            Self::Dense(entries) => {
                sums.fill(0.0);
                for column in 0..n {
                    for (sum, &value) in sums.iter_mut().zip(&entries[column * n..]) {
                        *sum += term(column, value);
                    }
                }
            }
            Self::Sparse(sparse, _) => {
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum = (sparse.row(row)).fold(0.0, |sum, (j, value)| sum + term(j, value));
                }
            }
        }
    }

    /// Writes |A| times the `size` of each unknown, or a bound on it where there is a low-rank part.
    #[inline]
    pub(crate) fn apply_magnitudes(&self, size: impl Fn(usize) -> f64, out: &mut [f64]) {
        self.sum_rows(out, |column, value| value.abs() * size(column));
        for (u, v) in self.low_rank_pairs() {
            let sum = sum_of(v, |j, v| v.abs() * size(j));
            out.iter_mut()
                .zip(u)
                .for_each(|(out, u)| *out += sum * u.abs());
        }
    }

    /// The diagonal, less that of any low-rank part.
    pub(crate) fn write_diagonal(&self, diagonal: &mut [f64]) {
        let n = diagonal.len();
        for (i, out) in diagonal.iter_mut().enumerate() {
            *out = match self {
                Self::Dense(entries) => entries[i * (n + 1)],
                Self::Sparse(sparse, _) => sparse.entry(i, i),
            };
        }
    }

    pub(crate) fn has_zero_on_diagonal(&self, n: usize) -> bool {
        (0..n).any(|i| match self {
            Self::Dense(entries) => entries[i * (n + 1)] == 0.0,
            Self::Sparse(sparse, _) => sparse.entry(i, i) == 0.0,
        })
    }

    /// The values of all entries but those of the low-rank part.
    pub(crate) fn stored(&self) -> &[f64] {
        match self {
            Self::Dense(entries) => entries,
            Self::Sparse(sparse, _) => &sparse.values,
        }
    }

    pub(crate) fn dense(&self) -> Option<&[f64]> {
        match self {
            Self::Dense(entries) => Some(entries),
            Self::Sparse(..) => None,
        }
    }

    /// Writes the whole matrix, column-major, into zeros.
    pub(crate) fn write_dense(&self, n: usize, out: &mut [f64]) {
        self.for_each_entry(n, |row, column, value| out[row + n * column] = value);
        for (u, v) in self.low_rank_pairs() {
            for (column, &factor) in out.chunks_exact_mut(n).zip(v) {
                add_scaled(column, factor, u);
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
