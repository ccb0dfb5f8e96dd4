//! Forms K on the slots in use, in the form that the Jacobian has.
//!
//! A border a aᵀ / c becomes one more unknown, [K a; aᵀ −c], which keeps a sparse matrix sparse and
//! holds for c = 0 too. Those unknowns come last.

mod numbering;
mod sparse;

pub(super) use numbering::Numbering;

use super::kernels::{view, view_mut};
use crate::error::{Error, Result};
use crate::memory;
use crate::problem::{LowRank, Matrix, SparseMatrix};
use crate::terms::{Border, Frame, Side, Subspace};
use sparse::SparseAssembler;

const WHAT: &str = "the Newton matrix";
pub(super) const NONE: u32 = u32::MAX;

/// What K is made of. Unlike the problem, these may cross threads.
#[derive(Clone, Copy)]
pub(super) struct Parts<'s> {
    pub jacobian: &'s Matrix,
    /// Whether the Jacobian, less its low-rank part, is symmetric.
    pub symmetric: bool,
    pub subspace: &'s Subspace,
    pub metric: &'s [f64],
    pub shift: f64,
    /// Changes whenever the Jacobian's pattern does.
    pub revision: u64,
}

/// Sparse matrices are indexed with 32 bits.
pub(super) fn check_index(count: usize) -> Result<u32> {
    i32::try_from(count).map(|count| count as u32).map_err(|_| {
        Error::Memory(format!(
            "the Newton matrix needs {count} entries, and the limit is 2^31 - 1"
        ))
    })
}

/// The workspace of the assembly.
#[derive(Default)]
pub(super) struct Assembler {
    sparse: SparseAssembler,
    /// Wᵀ∇f, where that is dense.
    strip: Vec<f64>,
}

impl Assembler {
    pub(super) fn assemble(
        &mut self,
        parts: Parts,
        numbering: &mut Numbering,
        out: &mut Matrix,
    ) -> Result<()> {
        numbering.update(parts.subspace)?;
        match (parts.jacobian, &mut *out) {
            (Matrix::Dense(jacobian), Matrix::Dense(out)) => {
                self.dense(parts, jacobian, numbering, out)
            }
            (Matrix::Sparse(jacobian, low_rank), Matrix::Sparse(out, reduced_low_rank)) => {
                self.sparse.assemble(parts, jacobian, numbering, out)?;
                reduce_low_rank(parts.subspace, low_rank, numbering, reduced_low_rank)
            }
            (_, Matrix::Dense(_)) => {
                *out = Matrix::Sparse(SparseMatrix::default(), LowRank::default());
                self.assemble(parts, numbering, out)
            }
            (_, Matrix::Sparse(..)) => {
                *out = Matrix::Dense(Vec::new());
                self.assemble(parts, numbering, out)
            }
        }
    }

    fn dense(
        &mut self,
        parts: Parts,
        jacobian: &[f64],
        numbering: &Numbering,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let Parts {
            subspace, metric, ..
        } = parts;
        let (n, used, size) = (metric.len(), numbering.slots.len(), numbering.size);
        memory::refill(out, memory::area(size, size, WHAT)?, 0.0, WHAT)?;
        if subspace.frames().len() == 0 {
            for (column, &slot) in out.chunks_exact_mut(size.max(1)).zip(&numbering.slots) {
                let source = &jacobian[slot as usize * n..][..n];
                for (entry, &row) in column.iter_mut().zip(&numbering.slots) {
                    *entry = source[row as usize];
                }
            }
        } else {
            memory::reserve(&mut self.strip, n * n, WHAT)?;
            memory::refill(&mut self.strip, used * n, 0.0, WHAT)?;
            let rows = view_mut(&mut self.strip, used, n);
            numbering.restrict(subspace, Side::Left, view(jacobian, n, n), rows);
            let both = view_mut(out, size, size)
                .subrows_mut(0, used)
                .transpose_mut();
            numbering.restrict(
                subspace,
                Side::Right,
                view(&self.strip, used, n).transpose(),
                both,
            );
        }

        for frame in all_frames(subspace, numbering) {
            let corner = &mut out[numbering.unknowns[frame.first] as usize * (size + 1)..];
            add_local_part(parts, frame, |i, j, value| corner[i + j * size] += value);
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

/// The frames in ascending order, with one of size one for each slot in use outside them.
fn all_frames<'s>(
    subspace: &'s Subspace,
    numbering: &'s Numbering,
) -> impl Iterator<Item = Frame<'s>> {
    let (mut frames, mut unknown) = (subspace.frames().peekable(), 0);
    std::iter::from_fn(move || {
        let first = *numbering.slots.get(unknown)? as usize;
        let lone = Frame {
            first,
            size: 1,
            rank: 1,
            right: &[1.0],
            left: &[1.0],
            coupling: &[],
        };
        let frame = frames.next_if(|frame| frame.first == first).unwrap_or(lone);
        unknown += frame.rank;
        Some(frame)
    })
}

/// Hands over the entries of shift · WᵀΓZ + H on a frame.
#[inline]
fn add_local_part(parts: Parts, frame: Frame, mut add: impl FnMut(usize, usize, f64)) {
    let Frame {
        first, size, rank, ..
    } = frame;
    for k in 0..rank {
        add(k, k, parts.subspace.curvature[first + k]);
    }
    if parts.shift == 0.0 && frame.coupling.is_empty() {
        return;
    }
    let metric = &parts.metric[first..][..size];
    for j in 0..rank {
        let right = &frame.right[j * size..][..size];
        for i in 0..rank {
            let terms = frame.left[i * size..].iter().zip(right).zip(metric);
            let shifted = parts.shift * terms.map(|((w, z), gamma)| w * z * gamma).sum::<f64>();
            add(
                i,
                j,
                shifted + frame.coupling.get(i + j * rank).unwrap_or(&0.0),
            );
        }
    }
}

/// The diagonal entry of a border's unknown. A border that touches no slot in use says nothing.
fn corner_of(border: Border, numbering: &Numbering) -> f64 {
    let is_void = numbering.along(border).all(|(_, entry)| entry == 0.0);
    if is_void { -1.0 } else { -border.compliance }
}

fn reduce_low_rank(
    subspace: &Subspace,
    full: &LowRank,
    numbering: &Numbering,
    out: &mut LowRank,
) -> Result<()> {
    let (n, rank) = (numbering.unknowns.len(), full.rank);
    out.rank = rank;
    for (side, full, out) in [
        (Side::Left, &full.u, &mut out.u),
        (Side::Right, &full.v, &mut out.v),
    ] {
        memory::refill(out, numbering.size * rank, 0.0, WHAT)?;
        if rank > 0 {
            numbering.restrict(
                subspace,
                side,
                view(full, n, rank),
                view_mut(out, numbering.size, rank),
            );
        }
    }
    Ok(())
}
