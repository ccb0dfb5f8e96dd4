//! faer's decompositions of one block's matrices, in workspace that is kept. All are column-major.

use faer::dyn_stack::{MemBuffer, StackReq};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use crate::error::{Fault, Result};
use crate::memory::{self, stack};
use crate::threads::claim_kernel_memory;

const WHAT: &str = "the decomposition of a block";

#[derive(Default)]
pub(super) struct Decomposer {
    /// The eigenvalues in ascending order, and their vectors.
    pub values: Vec<f64>,
    pub vectors: Vec<f64>,
    permutations: Vec<usize>,
    buffer: Option<MemBuffer>,
}

impl Decomposer {
    /// Decomposes the symmetric matrix whose lower triangle is given.
    pub(super) fn eigen(&mut self, order: usize, matrix: &[f64]) -> Result<(), Fault> {
        claim_kernel_memory()?;
        memory::refill(&mut self.values, order, 0.0, WHAT)?;
        memory::refill(&mut self.vectors, matrix.len(), 0.0, WHAT)?;
        let need = evd::self_adjoint_evd_scratch::<f64>(
            order,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        evd::self_adjoint_evd(
            MatRef::from_column_major_slice(matrix, order, order),
            ColMut::from_slice_mut(&mut self.values).as_diagonal_mut(),
            Some(MatMut::from_column_major_slice_mut(
                &mut self.vectors,
                order,
                order,
            )),
            Par::Seq,
            stack(&mut self.buffer, need)?,
            Default::default(),
        )
        .map_err(|_| Fault::Undefined("the eigenvalues of a block"))
    }

    /// Overwrites `rhs` with matrix⁻¹ rhs, which is not finite where the matrix is singular.
    pub(super) fn solve(
        &mut self,
        order: usize,
        matrix: &mut [f64],
        rhs: &mut [f64],
    ) -> Result<()> {
        claim_kernel_memory()?;
        let count = rhs.len() / order;
        memory::refill(&mut self.permutations, 2 * order, 0, WHAT)?;
        let (forward, inverse) = self.permutations.split_at_mut(order);
        let need = StackReq::any_of(&[
            factor::lu_in_place_scratch::<usize, f64>(order, order, Par::Seq, Default::default()),
            solve::solve_in_place_scratch::<usize, f64>(order, count, Par::Seq),
        ]);
        let stack = stack(&mut self.buffer, need)?;
        let mut factors = MatMut::from_column_major_slice_mut(matrix, order, order);
        let (_, rows) = factor::lu_in_place(
            factors.as_mut(),
            forward,
            inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        let rhs = MatMut::from_column_major_slice_mut(rhs, order, count);
        solve::solve_in_place(
            factors.as_ref(),
            factors.as_ref(),
            rows,
            rhs,
            Par::Seq,
            stack,
        );
        Ok(())
    }
}

/// out = a b, where each factor comes with whether it is to be transposed.
pub(super) fn multiply(order: usize, a: (&[f64], bool), b: (&[f64], bool), out: &mut [f64]) {
    let [a, b] = [a, b].map(|(entries, is_transposed)| {
        let matrix = MatRef::from_column_major_slice(entries, order, order);
        if is_transposed {
            matrix.transpose()
        } else {
            matrix
        }
    });
    let out = MatMut::from_column_major_slice_mut(out, order, order);
    matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
}

/// Transposes a square matrix in place.
pub(super) fn transpose(order: usize, matrix: &mut [f64]) {
    for column in 0..order {
        for row in 0..column {
            matrix.swap(column * order + row, row * order + column);
        }
    }
}
