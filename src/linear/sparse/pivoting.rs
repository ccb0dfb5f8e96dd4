//! faer's sparse LU with partial pivoting: the slowest of the sparse factorizations, and the safest.

use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Par};

use crate::error::{Error, Result};
use crate::linear::Orientation;
use crate::linear::kernels::{Scratch, view_mut};
use crate::problem::SparseMatrix;

#[derive(Default)]
pub(super) struct PivotingLu {
    pruned: SparseMatrix,
    previous: SparseMatrix,
    symbolic: Option<SymbolicLu<u32>>,
    numeric: NumericLu<u32, f64>,
    scratch: Scratch,
}

impl PivotingLu {
    /// Drops the zeros, because a stored diagonal that no equation has can cause any amount of fill.
    fn prune(&mut self, matrix: &SparseMatrix) -> Result<()> {
        let symbolic = self.symbolic.take();
        std::mem::swap(&mut self.pruned, &mut self.previous);
        self.pruned.start_over(
            matrix.rows(),
            matrix.values.len(),
            "a copy of the Newton matrix",
        )?;
        for row in 0..matrix.rows() {
            for (column, value) in matrix.row(row).filter(|&(_, value)| value != 0.0) {
                self.pruned.columns.push(column as u32);
                self.pruned.values.push(value);
            }
            self.pruned.end_row();
        }
        let is_same = self.pruned.row_starts == self.previous.row_starts
            && self.pruned.columns == self.previous.columns;
        self.symbolic = symbolic.filter(|_| is_same);
        Ok(())
    }

    /// Factors the transpose, whose columns are the rows at hand. Says whether it found all pivots.
    pub(super) fn factor(&mut self, matrix: &SparseMatrix, par: Par) -> Result<bool> {
        self.prune(matrix)?;
        let (matrix, n) = (&self.pruned, matrix.rows());
        let pattern =
            SymbolicSparseColMatRef::new_checked(n, n, &matrix.row_starts, None, &matrix.columns);
        let analyze =
            || factorize_symbolic_lu(pattern, Default::default()).map_err(|_| too_much_fill(n));
        let symbolic = self.symbolic.take().map_or_else(analyze, Ok)?;
        let symbolic = self.symbolic.insert(symbolic);
        // faer cannot reuse the factors of a larger matrix.
        self.numeric = NumericLu::new();
        let need = symbolic.factorize_numeric_lu_scratch::<f64>(par, Default::default());
        let stack = self.scratch.stack(need)?;
        let transpose = SparseColMatRef::new(pattern, &matrix.values);
        match symbolic.factorize_numeric_lu(
            &mut self.numeric,
            transpose,
            par,
            stack,
            Default::default(),
        ) {
            Ok(_) => Ok(true),
            Err(LuError::SymbolicSingular { .. }) => Ok(false),
            Err(LuError::Generic(_)) => Err(too_much_fill(n)),
        }
    }

    /// Solves in place for the columns of `x`.
    pub(super) fn solve(&mut self, orientation: Orientation, x: &mut [f64]) -> Result<()> {
        let Some(symbolic) = &self.symbolic else {
            return Ok(());
        };
        let (n, factors) = (
            symbolic.nrows(),
            LuRef::new_unchecked(symbolic, &self.numeric),
        );
        let stack = self
            .scratch
            .stack(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))?;
        for column in x.chunks_exact_mut(n).map(|column| view_mut(column, n, 1)) {
            match orientation {
                Orientation::Forward => {
                    factors.solve_transpose_in_place_with_conj(Conj::No, column, Par::Seq, stack)
                }
                Orientation::Adjoint => {
                    factors.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack)
                }
            }
        }
        Ok(())
    }
}

fn too_much_fill(n: usize) -> Error {
    Error::Memory(format!(
        "not enough memory for the sparse LU factors of {n} unknowns"
    ))
}
