//! Forms a dense K and the low-rank part, and hands the sparse part on.

use super::Numbering;
use super::local::{add_local_part, all_frames, corner_of};
use super::parts::{Parts, WHAT};
use super::sparse::SparseAssembler;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::kernels::{view, view_mut};
use crate::memory;
use crate::problem::{LowRank, Matrix, SparseMatrix};
use crate::terms::{Side, Subspace};

/// The workspace of the assembly.
#[derive(Default)]
pub(in crate::linear) struct Assembler {
    sparse: SparseAssembler,
    /// Wᵀ∇f, where that is dense.
    strip: Vec<f64>,
}

impl Assembler {
    pub(in crate::linear) fn assemble(
        &mut self,
        parts: Parts,
        numbering: &Numbering,
        out: &mut Matrix,
        crew: Crew,
    ) -> Result<(), Fault> {
        match (parts.jacobian, &mut *out) {
            (Matrix::Dense(jacobian), Matrix::Dense(out)) => {
                self.dense(parts, jacobian, numbering, out, crew)
            }
            (Matrix::Sparse(jacobian, low_rank), Matrix::Sparse(out, reduced_low_rank)) => {
                self.sparse
                    .assemble(parts, jacobian, numbering, out, crew)?;
                reduce_low_rank(parts.subspace, low_rank, numbering, reduced_low_rank, crew)
            }
            (_, Matrix::Dense(_)) => {
                *out = Matrix::Sparse(SparseMatrix::default(), LowRank::default());
                self.assemble(parts, numbering, out, crew)
            }
            (_, Matrix::Sparse(..)) => {
                *out = Matrix::Dense(Vec::new());
                self.assemble(parts, numbering, out, crew)
            }
        }
    }

    fn dense(
        &mut self,
        parts: Parts,
        jacobian: &[f64],
        numbering: &Numbering,
        out: &mut Vec<f64>,
        crew: Crew,
    ) -> Result<(), Fault> {
        let Parts {
            subspace, metric, ..
        } = parts;
        let (n, used, size) = (metric.len(), numbering.slots.len(), numbering.size);
        crew.refill(out, memory::area(size, size, WHAT)?, WHAT)?;
        let mut pace = crew.pace();
        if subspace.frames().len() == 0 {
            for (column, &slot) in out.chunks_exact_mut(size.max(1)).zip(&numbering.slots) {
                pace.spend(size)?;
                let source = &jacobian[slot as usize * n..][..n];
                for (entry, &row) in column.iter_mut().zip(&numbering.slots) {
                    *entry = source[row as usize];
                }
            }
        } else {
            memory::reserve(&mut self.strip, n * n, WHAT)?;
            crew.refill(&mut self.strip, used * n, WHAT)?;
            let rows = view_mut(&mut self.strip, used, n);
            numbering.restrict(subspace, Side::Left, view(jacobian, n, n), rows, crew)?;
            let both = view_mut(out, size, size)
                .subrows_mut(0, used)
                .transpose_mut();
            numbering.restrict(
                subspace,
                Side::Right,
                view(&self.strip, used, n).transpose(),
                both,
                crew,
            )?;
        }

        for frame in all_frames(subspace, numbering) {
            let corner = &mut out[numbering.unknowns[frame.first] as usize * (size + 1)..];
            add_local_part(
                parts,
                frame,
                |i, j, value| corner[i + j * size] += value,
                &mut pace,
            )?;
        }
        for (last, border) in (used..).zip(subspace.borders()) {
            for (unknown, entry) in numbering.along(border) {
                out[unknown + last * size] = entry;
                out[last + unknown * size] = entry;
            }
            out[last * (size + 1)] = corner_of(border, numbering);
        }
        Ok(())
    }
}

fn reduce_low_rank(
    subspace: &Subspace,
    full: &LowRank,
    numbering: &Numbering,
    out: &mut LowRank,
    crew: Crew,
) -> Result<(), Fault> {
    let (n, rank) = (numbering.unknowns.len(), full.rank);
    out.rank = rank;
    for (side, full, out) in [
        (Side::Left, &full.u, &mut out.u),
        (Side::Right, &full.v, &mut out.v),
    ] {
        crew.refill(out, numbering.size * rank, WHAT)?;
        if rank > 0 {
            numbering.restrict(
                subspace,
                side,
                view(full, n, rank),
                view_mut(out, numbering.size, rank),
                crew,
            )?;
        }
    }
    Ok(())
}
