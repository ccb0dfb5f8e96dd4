//! A problem in other unknowns w, with x = T w: its function is Tᵀf(T w) + C w + c.

use super::entries::Entries;
use super::sparse_algebra::RowBuilder;
use super::{AffineMap, Bounds, LowRank, Matrix, SparseMatrix};
use crate::error::Result;
use crate::memory::{area, copied, refill, zeros};
use crate::vector::add_scaled;

pub(super) const WHAT: &str = "the problem with a map";

pub(crate) struct Substitution {
    /// T, and its transpose.
    pub basis: SparseMatrix,
    pub transposed: SparseMatrix,
    /// C, which is skew.
    pub coupling: SparseMatrix,
    /// c.
    pub constant: Vec<f64>,
    /// Gives w from x, with the multipliers on zero.
    pub start: AffineMap,
}

impl Substitution {
    pub(crate) fn new(
        basis: SparseMatrix,
        coupling: SparseMatrix,
        constant: Vec<f64>,
        start: AffineMap,
    ) -> Result<Self> {
        Ok(Self {
            transposed: basis.transposed(constant.len())?,
            basis,
            coupling,
            constant,
            start,
        })
    }

    /// The number of unknowns w.
    pub(crate) fn size(&self) -> usize {
        self.constant.len()
    }

    /// Whether x depends on this unknown, which is then no multiplier and no copy of an output.
    pub(crate) fn moves_x(&self, unknown: usize) -> bool {
        !self.transposed.span(unknown).is_empty()
    }

    /// Writes the function at `w`, where the host's is `f`.
    pub(super) fn write_function(&self, w: &[f64], f: &[f64], out: &mut [f64]) {
        self.transposed.apply(f, out);
        self.coupling.add_product(w, out);
        add_scaled(out, 1.0, &self.constant);
    }

    /// The constant of the function, where the host's f is affine and has this one.
    pub(super) fn offset(&self, host: &[f64]) -> Result<Vec<f64>> {
        let mut offset = copied(&self.constant, WHAT)?;
        self.transposed.add_product(host, &mut offset);
        Ok(offset)
    }

    /// Makes Tᵀ J T + C the matrix of `entries`. Its pattern follows from that of J alone.
    pub(super) fn write_matrix(&self, host: &Matrix, entries: &mut Entries) -> Result<()> {
        let (n, size) = (self.basis.rows(), self.size());
        let mut rows = RowBuilder::new(size)?;
        for i in 0..size {
            rows.add(i, 0.0);
            rows.add_row(1.0, &self.coupling, i);
            for (row, weight) in self.transposed.row(i) {
                let mut add =
                    |(j, value): (usize, f64)| rows.add_row(weight * value, &self.basis, j);
                match host {
                    Matrix::Sparse(sparse, _) => sparse.row(row).for_each(add),
                    Matrix::Dense(dense) => (0..n).for_each(|j| add((j, dense[row + n * j]))),
                }
            }
            rows.end_row()?;
        }
        let rank = host.low_rank_pairs().count();
        let len = area(size, rank, WHAT)?;
        let (mut u, mut v) = (zeros(len, WHAT)?, zeros(len, WHAT)?);
        for (k, (left, right)) in host.low_rank_pairs().enumerate() {
            self.transposed.apply(left, &mut u[k * size..][..size]);
            self.transposed.apply(right, &mut v[k * size..][..size]);
        }
        entries.adopt(rows.finish(), LowRank { rank, u, v });
        Ok(())
    }

    /// The diagonal that a metric should see, given that of J: a multiplier has none of its own,
    /// and gets that of the Schur complement.
    pub(super) fn write_diagonal(&self, host: &[f64], out: &mut Vec<f64>) -> Result<()> {
        refill(out, self.size(), 0.0, WHAT)?;
        for (i, out) in out.iter_mut().enumerate() {
            *out = (self.transposed.row(i)).fold(0.0, |sum, (j, t)| sum + t * t * host[j]);
        }
        // Backward, since the copy of an output comes before its multiplier.
        for i in (0..self.size()).rev() {
            if !self.moves_x(i) {
                let others = self.coupling.row(i).filter(|&(j, _)| out[j] != 0.0);
                let yields = others.map(|(j, entry)| entry * entry / out[j].abs());
                out[i] = yields.sum();
            }
        }
        Ok(())
    }

    /// The bounds on x that follow from those on w, entry by entry.
    pub(super) fn write_host_bounds(&self, bounds: &Bounds, out: &mut Bounds) -> Result<()> {
        let n = self.basis.rows();
        refill(&mut out.lower, n, 0.0, WHAT)?;
        refill(&mut out.upper, n, 0.0, WHAT)?;
        for j in 0..n {
            for (i, factor) in self.basis.row(j).filter(|entry| entry.1 != 0.0) {
                let ends = [factor * bounds.lower[i], factor * bounds.upper[i]];
                out.lower[j] += ends[0].min(ends[1]);
                out.upper[j] += ends[0].max(ends[1]);
            }
        }
        Ok(())
    }
}
