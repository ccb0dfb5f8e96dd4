//! Factors an equilibrated K: as a dense matrix, or as a sparse one with Woodbury's formula on top.

use faer::Accum;

use super::Orientation;
use super::assembly::{Numbering, Parts};
use super::crew::Crew;
use super::dense::DenseBlocks;
use super::kernels::{multiply, view, view_mut};
use super::request::Pivots;
use super::sparse::{SparseFactor, add_identity};
use super::woodbury::Woodbury;
use crate::error::{Fault, Result};
use crate::problem::{LowRank, Matrix, SparseMatrix};

/// Up to this many unknowns, a dense factorization is over before a sparse one is planned.
const SMALL: usize = 40;

/// Makes a singular sparse part regular. Both the change, and the cancellation in Woodbury's
/// formula that comes with it, are small enough for refinement to undo.
const LIFT: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Direct {
    is_dense: bool,
    symmetric: bool,
    pub dense: DenseBlocks,
    sparse: SparseFactor,
    woodbury: Woodbury,
    /// Whether `lifted` was factored in place of the sparse part.
    is_lifted: bool,
    lifted: SparseMatrix,
}

impl Direct {
    /// Chooses the factorization, and says whether that took a new symbolic analysis.
    pub(super) fn analyze(
        &mut self,
        matrix: &Matrix,
        parts: Parts,
        numbering: &Numbering,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let size = numbering.size;
        self.is_dense = true;
        match matrix {
            Matrix::Sparse(sparse, low_rank)
                if size > SMALL.max(2 * low_rank.rank) && sparse.values.len() / size < size / 2 =>
            {
                self.is_dense = false;
                self.sparse.analyze(sparse, parts, numbering, crew)
            }
            _ => Ok(false),
        }
    }

    /// The multiplications of a sparse factorization with fill, or else zero.
    pub(super) fn work(&self) -> f64 {
        if self.is_dense {
            0.0
        } else {
            self.sparse.work()
        }
    }

    /// Says whether the matrix is regular. `symmetric` speaks of all but the low-rank part.
    pub(super) fn factor(
        &mut self,
        matrix: &Matrix,
        size: usize,
        symmetric: bool,
        pivots: Pivots,
        crew: Crew,
    ) -> Result<bool, Fault> {
        self.sparse.pivots = pivots;
        (self.symmetric, self.is_lifted) = (symmetric, false);
        if let Some((sparse, low_rank)) = self.sparse_parts(matrix) {
            return Ok(self.sparse.factor(sparse, symmetric, crew)?
                && self.factor_low_rank(low_rank, size, crew)?
                || self.lift(sparse, low_rank, crew)?);
        }
        let symmetric = symmetric && matrix.low_rank_pairs().next().is_none();
        self.dense
            .factor(&[size as u32], symmetric, crew, |_, entries| {
                match matrix {
                    Matrix::Dense(source) => entries.copy_from_slice(source),
                    Matrix::Sparse(_, LowRank { rank, u, v }) => {
                        matrix.for_each_entry(size, |i, j, value| entries[i + j * size] = value);
                        if *rank > 0 {
                            let (u, v) = (view(u, size, *rank), view(v, size, *rank));
                            let sum = view_mut(entries, size, size);
                            multiply(sum, Accum::Add, u, v.transpose(), crew)?;
                        }
                    }
                }
                Ok(())
            })
    }

    /// After a solve has failed, factors in a safer way. Says whether there are new factors.
    pub(super) fn factor_with_more_care(
        &mut self,
        matrix: &Matrix,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let Some((sparse, low_rank)) = self.sparse_parts(matrix) else {
            return Ok(false);
        };
        let factored = if self.is_lifted { &self.lifted } else { sparse };
        Ok(self.sparse.factor_with_more_care(factored, crew)?
            && self.factor_low_rank(low_rank, sparse.rows(), crew)?
            || self.lift(sparse, low_rank, crew)?)
    }

    fn sparse_parts<'m>(&self, matrix: &'m Matrix) -> Option<(&'m SparseMatrix, &'m LowRank)> {
        match matrix {
            Matrix::Sparse(sparse, low_rank) if !self.is_dense => Some((sparse, low_rank)),
            _ => None,
        }
    }

    fn factor_low_rank(
        &mut self,
        low_rank: &LowRank,
        size: usize,
        crew: Crew,
    ) -> Result<bool, Fault> {
        if low_rank.rank == 0 {
            return Ok(true);
        }
        self.sparse.solve(
            Orientation::Forward,
            self.woodbury.load(low_rank)?,
            size,
            crew,
        )?;
        self.woodbury.factor(low_rank, crew)
    }

    /// The sum may be regular where the sparse part is not.
    fn lift(
        &mut self,
        sparse: &SparseMatrix,
        low_rank: &LowRank,
        crew: Crew,
    ) -> Result<bool, Fault> {
        if low_rank.rank == 0 || self.is_lifted {
            return Ok(false);
        }
        self.is_lifted = true;
        add_identity(sparse, LIFT, &mut self.lifted)?;
        Ok(self.sparse.factor(&self.lifted, self.symmetric, crew)?
            && self.factor_low_rank(low_rank, sparse.rows(), crew)?)
    }

    /// Solves in place.
    pub(super) fn solve(
        &mut self,
        matrix: &Matrix,
        orientation: Orientation,
        x: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let Some((_, low_rank)) = self.sparse_parts(matrix) else {
            self.dense.solve(orientation, x);
            return Ok(());
        };
        if low_rank.rank > 0 && orientation == Orientation::Adjoint {
            self.woodbury.correct(low_rank, orientation, x);
        }
        self.sparse.solve(orientation, x, x.len(), crew)?;
        if low_rank.rank > 0 && orientation == Orientation::Forward {
            self.woodbury.correct(low_rank, orientation, x);
        }
        Ok(())
    }
}
