//! The one matrix that the linear solvers see, with its pattern and its symmetry.

use super::layout::Layout;
use super::symmetry::SymmetryTest;
use super::{LowRank, Matrix, SparseMatrix};
use crate::error::{Error, Result};
use crate::memory::{area, zeros};

/// Affine data, a Jacobian and an inclusion take turns at filling it.
#[derive(Default)]
pub(super) struct Entries {
    pub n: usize,
    pub layout: Option<Layout>,
    pub matrix: Option<Matrix>,
    /// Whether `matrix`, if sparse, has the structure of `layout`.
    matrix_has_layout: bool,
    /// The pattern was last used for affine data, so it says nothing about a later f.
    pub pattern_served_data: bool,
    pub symmetry: SymmetryTest,
    pub is_symmetric: bool,
    /// Changes whenever the form or the pattern does.
    pub revision: u64,
}

impl Entries {
    pub(super) fn new(n: usize) -> Self {
        Self {
            n,
            ..Self::default()
        }
    }

    /// Says whether `layout` differs from the one in place.
    pub(super) fn set_layout(&mut self, layout: Layout) -> bool {
        self.pattern_served_data = false;
        let differs = self.layout.as_ref() != Some(&layout);
        if differs {
            self.layout = Some(layout);
            self.matrix_has_layout = false;
        }
        differs
    }

    pub(super) fn layout(&self) -> Result<&Layout> {
        self.layout.as_ref().ok_or_else(missing_pattern)
    }

    /// See [`Layout::gaps`].
    pub(super) fn gaps(&self) -> &[[u32; 2]] {
        let layout = self.layout.as_ref().filter(|_| self.matrix_has_layout);
        layout.map_or(&[], |layout| &layout.gaps)
    }

    /// Takes a matrix that the library has built. The same pattern once more keeps its analysis.
    pub(super) fn adopt(&mut self, sparse: SparseMatrix, low_rank: LowRank) {
        let is_alike = matches!(&self.matrix, Some(Matrix::Sparse(old, part))
            if old.row_starts == sparse.row_starts && old.columns == sparse.columns && part.rank == low_rank.rank);
        self.revision += u64::from(!is_alike);
        self.matrix = Some(Matrix::Sparse(sparse, low_rank));
        self.matrix_has_layout = false;
    }

    pub(super) fn drop_matrix(&mut self) {
        self.revision += u64::from(self.matrix.take().is_some());
    }

    /// Makes the matrix dense, and keeps it if it is. After an error it is as it was.
    pub(super) fn make_dense(&mut self) -> Result<&mut [f64]> {
        if !matches!(self.matrix, Some(Matrix::Dense(_))) {
            let what = "a dense Jacobian; give a sparse pattern or products instead";
            self.matrix = Some(Matrix::Dense(zeros(area(self.n, self.n, what)?, what)?));
            self.revision += 1;
        }
        match &mut self.matrix {
            Some(Matrix::Dense(entries)) => Ok(entries),
            _ => Ok(&mut []),
        }
    }

    /// The same for the pattern's matrix and a low-rank part.
    pub(super) fn make_sparse(&mut self, rank: usize) -> Result<()> {
        let fits = matches!(&self.matrix, Some(Matrix::Sparse(_, part)) if part.rank == rank);
        if !(fits && self.matrix_has_layout) {
            let sparse = self.layout()?.matrix()?;
            let what = "the low-rank factors";
            let len = area(self.n, rank, what)?;
            let (u, v) = (zeros(len, what)?, zeros(len, what)?);
            self.matrix = Some(Matrix::Sparse(sparse, LowRank { rank, u, v }));
            self.matrix_has_layout = true;
            self.revision += 1;
        }
        Ok(())
    }
}

pub(super) fn missing_pattern() -> Error {
    Error::State("a sparse matrix needs a pattern, and none is set".into())
}

pub(super) fn retired_callback() -> Error {
    let message = "the pattern has changed since the callback for its values was set: set it again";
    Error::State(message.into())
}
