//! f and its Jacobian with the equations in their new order and signs.

use std::cell::RefCell;

use super::pairing::{NONE, Pairing, WHAT};
use crate::error::Result;
use crate::memory::{refill, reserve};
use crate::options::Symmetry;
use crate::problem::affine::compress;
use crate::problem::clock::Watch;
use crate::problem::entries::Entries;
use crate::problem::symmetry::SymmetryTest;
use crate::problem::{LowRank, Matrix, SparseMatrix};

/// The problem with the rows and signs of a [`Pairing`].
#[derive(Default)]
pub(in crate::problem) struct Arranged {
    pub matrix: Option<Matrix>,
    pub is_symmetric: bool,
    /// Zero where the pattern is the host's. Otherwise it changes whenever the pattern does.
    pub revision: u64,
    /// Of affine data: c, and a dense M in rows.
    pub offset: Vec<f64>,
    rows: Option<SparseMatrix>,
    pub(super) pairing: Pairing,
    /// By the host's row: whether its sparse diagonal entry is more than padding.
    pub(super) has_diagonal: Vec<bool>,
    /// The place of each sparse entry among the host's, or [`NONE`] for a diagonal that pads.
    sources: Vec<u32>,
    /// The row starts and columns that had the last revision, and its number.
    revised: (Vec<u32>, Vec<u32>, u64),
    symmetry: SymmetryTest,
    copy: RefCell<Vec<f64>>,
}

impl Arranged {
    /// Takes the host's problem into the order of the pairing. `offset` is that of affine data.
    pub(super) fn present(
        &mut self,
        entries: &Entries,
        host: &Matrix,
        offset: Option<&[f64]>,
        watch: &dyn Watch,
    ) -> Result<()> {
        self.lay_out(host)?;
        self.fill(entries)?;
        offset.map_or(Ok(()), |offset| self.take_affine_data(offset, watch))
    }

    pub(in crate::problem) fn affine_rows(&self) -> Option<&SparseMatrix> {
        match self.matrix.as_ref()? {
            Matrix::Sparse(rows, _) => Some(rows),
            Matrix::Dense(_) => self.rows.as_ref(),
        }
    }

    pub(in crate::problem) fn host_row(&self, row: usize) -> usize {
        self.pairing.row(row)
    }

    /// Takes a vector by rows from the host's order and signs into these.
    pub(super) fn arrange(&self, values: &mut [f64]) {
        let copy = &mut *self.copy.borrow_mut();
        copy.copy_from_slice(values);
        gather(&self.pairing, copy, values);
    }

    /// The inverse of [`Self::arrange`], in a copy, which must be dropped before the next call.
    pub(in crate::problem) fn restored(&self, values: &[f64]) -> std::cell::RefMut<'_, Vec<f64>> {
        let mut copy = self.copy.borrow_mut();
        for (i, (value, sign)) in values.iter().zip(&self.pairing.signs).enumerate() {
            copy[self.host_row(i)] = sign * value;
        }
        copy
    }

    /// Every sparse row stores a diagonal entry. One that only pads must not move with its row, or
    /// a shuffle would leave couplings all over the pattern.
    pub(super) fn find_diagonal(&mut self, is_constant: bool, entries: &Entries) -> Result<()> {
        refill(&mut self.has_diagonal, entries.n, false, WHAT)?;
        match (&entries.matrix, &entries.layout) {
            (None | Some(Matrix::Dense(_)), _) => {}
            (Some(Matrix::Sparse(..)), Some(layout)) if !is_constant => {
                layout.mark_listed_diagonal(&mut self.has_diagonal);
            }
            (Some(Matrix::Sparse(sparse, _)), _) => {
                for (i, has) in self.has_diagonal.iter_mut().enumerate() {
                    *has = sparse.entry(i, i) != 0.0;
                }
            }
        }
        Ok(())
    }

    /// Gives the matrix its form and its pattern, in the storage of the last one.
    fn lay_out(&mut self, host: &Matrix) -> Result<()> {
        let n = self.pairing.rows.len();
        refill(self.copy.get_mut(), n, 0.0, WHAT)?;
        self.revision = 0;
        self.matrix = Some(match (host, self.matrix.take()) {
            (Matrix::Dense(_), old) => {
                let mut values = match old {
                    Some(Matrix::Dense(values)) => values,
                    _ => Vec::new(),
                };
                refill(&mut values, n * n, 0.0, WHAT)?;
                Matrix::Dense(values)
            }
            (Matrix::Sparse(host, factors), old) => {
                let (mut sparse, mut low_rank) = match old {
                    Some(Matrix::Sparse(sparse, low_rank)) => (sparse, low_rank),
                    _ => Default::default(),
                };
                self.lay_out_rows(host, &mut sparse)?;
                low_rank.rank = factors.rank;
                refill(&mut low_rank.u, factors.u.len(), 0.0, WHAT)?;
                refill(&mut low_rank.v, factors.v.len(), 0.0, WHAT)?;
                Matrix::Sparse(sparse, low_rank)
            }
        });
        Ok(())
    }

    fn lay_out_rows(&mut self, host: &SparseMatrix, sparse: &mut SparseMatrix) -> Result<()> {
        let (n, most) = (host.rows(), host.values.len() + host.rows());
        sparse.start_over(n, most, WHAT)?;
        self.sources.clear();
        reserve(&mut self.sources, most, WHAT)?;
        for i in 0..n {
            let row = self.pairing.row(i);
            let is_real =
                |column: u32| column as usize != row || row == i || self.has_diagonal[row];
            let entries = host
                .span(row)
                .map(|place| (host.columns[place], place as u32));
            let entries = entries.filter(|entry| is_real(entry.0));
            let diagonal = entries.clone().find(|entry| entry.0 == i as u32);
            let before = entries.clone().filter(|entry| entry.0 < i as u32);
            let after = entries.filter(|entry| entry.0 > i as u32);
            for (column, source) in before
                .chain([diagonal.unwrap_or((i as u32, NONE))])
                .chain(after)
            {
                sparse.columns.push(column);
                self.sources.push(source);
            }
            sparse.end_row();
        }
        sparse.values.resize(sparse.columns.len(), 0.0);
        if !self.pairing.has_the_hosts_order() {
            let (starts, columns, number) = &mut self.revised;
            if (&*starts, &*columns) != (&sparse.row_starts, &sparse.columns) {
                *number += 1;
                for (kept, new) in [(starts, &sparse.row_starts), (columns, &sparse.columns)] {
                    reserve(kept, most + 1, WHAT)?;
                    kept.clone_from(new);
                }
            }
            self.revision = *number;
        }
        Ok(())
    }

    /// Takes the values of the host's matrix.
    pub(in crate::problem) fn fill(&mut self, entries: &Entries) -> Result<()> {
        let (n, pairing) = (entries.n, &self.pairing);
        let (Some(host), Some(matrix)) = (&entries.matrix, &mut self.matrix) else {
            return Ok(());
        };
        let gather_columns = |from: &[f64], to: &mut [f64]| {
            for (from, to) in from.chunks_exact(n).zip(to.chunks_exact_mut(n)) {
                gather(pairing, from, to);
            }
        };
        match (host, &mut *matrix) {
            (Matrix::Sparse(host, factors), Matrix::Sparse(sparse, LowRank { u, v, .. })) => {
                for (i, sign) in pairing.signs.iter().enumerate() {
                    for place in sparse.span(i) {
                        let source = host.values.get(self.sources[place] as usize);
                        sparse.values[place] = source.map_or(0.0, |value| sign * value);
                    }
                }
                gather_columns(&factors.u, u);
                v.copy_from_slice(&factors.v);
            }
            (_, Matrix::Dense(values)) => gather_columns(host.stored(), values),
            (Matrix::Dense(_), Matrix::Sparse(..)) => unreachable!("both have the same form"),
        }
        // What the host declared to be symmetric need not be so with other signs.
        self.is_symmetric =
            entries.symmetry.declared != Symmetry::General && self.symmetry.holds(n, matrix)?;
        Ok(())
    }

    fn take_affine_data(&mut self, offset: &[f64], watch: &dyn Watch) -> Result<()> {
        refill(&mut self.offset, offset.len(), 0.0, WHAT)?;
        gather(&self.pairing, offset, &mut self.offset);
        if let Some(Matrix::Dense(values)) = &self.matrix {
            self.rows = compress(
                offset.len(),
                values,
                self.rows.take().unwrap_or_default(),
                watch,
            );
        }
        Ok(())
    }
}

fn gather(pairing: &Pairing, host: &[f64], arranged: &mut [f64]) {
    for ((out, &row), sign) in arranged.iter_mut().zip(&pairing.rows).zip(&pairing.signs) {
        *out = sign * host[row as usize];
    }
}
