//! Forms K on the slots in use, in the form that the Jacobian has.
//!
//! A border a aᵀ / c becomes one more unknown, [K a; aᵀ −c], which keeps a sparse matrix sparse and
//! holds for c = 0 too. Those unknowns come last.

use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};

use super::kernels::{multiply, view, view_mut};
use crate::error::{Error, Result};
use crate::memory;
use crate::problem::{LowRank, Matrix, SparseMatrix};
use crate::terms::{Border, FIXED, Frame, Side, Subspace};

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

/// The numbering of the unknowns of K.
#[derive(Default)]
pub(super) struct Numbering {
    /// The slot of each unknown that is no border.
    pub slots: Vec<u32>,
    /// The unknown in each slot, or [`NONE`].
    pub unknowns: Vec<u32>,
    /// The number of unknowns, borders included.
    pub size: usize,
}

impl Numbering {
    fn update(&mut self, subspace: &Subspace) -> Result<()> {
        let n = subspace.curvature.len();
        check_index(n + subspace.borders().len())?;
        memory::refill(&mut self.unknowns, n, NONE, WHAT)?;
        self.slots.clear();
        memory::reserve(&mut self.slots, n, WHAT)?;
        for (slot, &curvature) in subspace.curvature.iter().enumerate() {
            if curvature != FIXED {
                self.unknowns[slot] = self.slots.len() as u32;
                self.slots.push(slot as u32);
            }
        }
        self.size = self.slots.len() + subspace.borders().len();
        Ok(())
    }

    /// The (unknown, entry) pairs of a border's direction.
    pub(super) fn along(&self, border: Border) -> impl Iterator<Item = (usize, f64)> {
        let pairs = self.unknowns[border.first..].iter().zip(border.direction);
        pairs
            .filter_map(|(&unknown, &entry)| (unknown != NONE).then_some((unknown as usize, entry)))
    }

    /// Picks the unknowns of K out of a vector by slot.
    pub(super) fn gather(&self, slots: &[f64], out: &mut [f64]) {
        let (used, borders) = out.split_at_mut(self.slots.len());
        for (out, &slot) in used.iter_mut().zip(&self.slots) {
            *out = slots[slot as usize];
        }
        borders.fill(0.0);
    }

    /// The reverse of [`Self::gather`].
    pub(super) fn scatter(&self, w: &[f64], slots: &mut [f64]) {
        for (out, &unknown) in slots.iter_mut().zip(&self.unknowns) {
            *out = if unknown == NONE {
                0.0
            } else {
                w[unknown as usize]
            };
        }
    }

    /// out = Wᵀ full or Zᵀ full, column by column. The rows of borders are left alone.
    fn restrict(&self, subspace: &Subspace, side: Side, full: MatRef<f64>, mut out: MatMut<f64>) {
        for column in 0..full.ncols() {
            for (unknown, &slot) in self.slots.iter().enumerate() {
                out[(unknown, column)] = full[(slot as usize, column)];
            }
        }
        for frame in subspace.frames() {
            let basis = view(frame.basis(side), frame.size, frame.rank).transpose();
            let rows = out
                .rb_mut()
                .subrows_mut(self.unknowns[frame.first] as usize, frame.rank);
            multiply(
                rows,
                Accum::Replace,
                basis,
                full.subrows(frame.first, frame.size),
                Par::Seq,
            );
        }
    }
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
    /// The frame that each of the problem's unknowns lies in, or [`NONE`].
    frame_of: Vec<u32>,
    /// Where each unknown of K stands in the strip being formed, or [`NONE`].
    place: Vec<u32>,
    columns: Vec<u32>,
    strip: Vec<f64>,
    /// The entries (row, column, value) above the diagonal that come from borders.
    border_entries: Vec<(u32, u32, f64)>,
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
                self.sparse(parts, jacobian, numbering, out)?;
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
            subspace,
            metric,
            shift,
            ..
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

        let mut frames = subspace.frames().peekable();
        let mut unknown = 0;
        while let Some(&slot) = numbering.slots.get(unknown) {
            let (slot, corner) = (slot as usize, &mut out[unknown * (size + 1)..]);
            if let Some(frame) = frames.next_if(|frame| frame.first == slot) {
                add_local_part(parts, frame, |i, j, value| corner[i + j * size] += value);
                unknown += frame.rank;
            } else {
                corner[0] += shift * metric[slot] + subspace.curvature[slot];
                unknown += 1;
            }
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

    fn sparse(
        &mut self,
        parts: Parts,
        jacobian: &SparseMatrix,
        numbering: &Numbering,
        out: &mut SparseMatrix,
    ) -> Result<()> {
        let subspace = parts.subspace;
        out.row_starts.clear();
        out.columns.clear();
        out.values.clear();
        memory::reserve(&mut out.row_starts, numbering.size + 1, WHAT)?;
        out.row_starts.push(0);
        if subspace.frames().len() == 0 && subspace.borders().len() == 0 {
            return select(parts, jacobian, numbering, out);
        }

        self.index(subspace, numbering)?;
        let mut next_border_entry = 0;
        while let Some(&slot) = numbering.slots.get(out.rows()) {
            let slot = slot as usize;
            let frame = match self.frame_of[slot] {
                NONE => Frame {
                    first: slot,
                    size: 1,
                    rank: 1,
                    right: &[1.0],
                    left: &[1.0],
                    coupling: &[],
                },
                index => subspace.frame(index as usize),
            };
            self.form_strip(subspace, jacobian, numbering, frame)?;
            let first = out.rows();
            let (start, diagonal) = (out.values.len(), self.place[first] as usize);
            let width = self.columns.len();
            make_room(out, frame.rank * width)?;
            out.values.resize(start + frame.rank * width, 0.0);
            let rows = &mut out.values[start..];
            let (strip, left) = (
                view(&self.strip, width, frame.size),
                view(frame.left, frame.size, frame.rank),
            );
            multiply(
                view_mut(rows, width, frame.rank),
                Accum::Replace,
                strip,
                left,
                Par::Seq,
            );
            add_local_part(parts, frame, |i, j, value| {
                rows[i * width + diagonal + j] += value
            });
            for row in first..first + frame.rank {
                out.columns.extend_from_slice(&self.columns);
                // Borders lie outside frames, so this appends to a strip of one row.
                while let Some(&(_, column, value)) = self
                    .border_entries
                    .get(next_border_entry)
                    .filter(|entry| entry.0 as usize == row)
                {
                    push(out, column as usize, value)?;
                    next_border_entry += 1;
                }
                out.row_starts.push(out.columns.len() as u32);
            }
            self.columns
                .iter()
                .for_each(|&column| self.place[column as usize] = NONE);
        }
        for border in subspace.borders() {
            for (unknown, entry) in numbering.along(border) {
                push(out, unknown, entry)?;
            }
            push(out, out.rows(), corner_of(border, numbering))?;
            out.row_starts.push(out.columns.len() as u32);
        }
        Ok(())
    }

    fn index(&mut self, subspace: &Subspace, numbering: &Numbering) -> Result<()> {
        memory::refill(&mut self.frame_of, numbering.unknowns.len(), NONE, WHAT)?;
        for (index, frame) in subspace.frames().enumerate() {
            self.frame_of[frame.first..][..frame.size].fill(index as u32);
        }
        memory::refill(&mut self.place, numbering.size, NONE, WHAT)?;
        memory::reserve(&mut self.columns, numbering.size, WHAT)?;
        self.border_entries.clear();
        let count = subspace
            .borders()
            .map(|border| border.direction.len())
            .sum();
        memory::reserve(&mut self.border_entries, count, WHAT)?;
        for (last, border) in (numbering.slots.len() as u32..).zip(subspace.borders()) {
            let entries = numbering
                .along(border)
                .map(|(row, value)| (row as u32, last, value));
            self.border_entries.extend(entries);
        }
        self.border_entries
            .sort_unstable_by_key(|&(row, column, _)| (row, column));
        Ok(())
    }

    /// Forms the rows of ∇f Z that a frame covers, one after the other, on the columns they reach.
    fn form_strip(
        &mut self,
        subspace: &Subspace,
        jacobian: &SparseMatrix,
        numbering: &Numbering,
        frame: Frame,
    ) -> Result<()> {
        let rows = frame.first..frame.first + frame.size;
        self.columns.clear();
        let span = jacobian.row_starts[rows.start] as usize..jacobian.row_starts[rows.end] as usize;
        for &column in &jacobian.columns[span] {
            // The first slot of a frame and the slots after it are numbered alike.
            let unknown = numbering.unknowns[column as usize];
            if unknown != NONE && self.place[unknown as usize] != NONE {
                continue;
            }
            let (first, rank) = match self.frame_of[column as usize] {
                NONE => (unknown, 1),
                index => {
                    let other = subspace.frame(index as usize);
                    (numbering.unknowns[other.first], other.rank as u32)
                }
            };
            if first != NONE && self.place[first as usize] == NONE {
                self.place[first as usize..][..rank as usize].fill(0);
                self.columns.extend(first..first + rank);
            }
        }
        self.columns.sort_unstable();
        for (place, &column) in self.columns.iter().enumerate() {
            self.place[column as usize] = place as u32;
        }

        let width = self.columns.len();
        memory::refill(&mut self.strip, width * frame.size, 0.0, WHAT)?;
        for (row, strip) in rows.zip(self.strip.chunks_exact_mut(width)) {
            for (column, value) in jacobian.row(row) {
                match (self.frame_of[column], numbering.unknowns[column]) {
                    (NONE, NONE) => {}
                    (NONE, unknown) => strip[self.place[unknown as usize] as usize] = value,
                    (index, _) => {
                        let other = subspace.frame(index as usize);
                        let place = self.place[numbering.unknowns[other.first] as usize] as usize;
                        let basis_row = &other.right[column - other.first..];
                        for (k, entry) in strip[place..][..other.rank].iter_mut().enumerate() {
                            *entry += value * basis_row[k * other.size];
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// Where Z only picks coordinates, K is a submatrix of the Jacobian plus a diagonal.
fn select(
    parts: Parts,
    jacobian: &SparseMatrix,
    numbering: &Numbering,
    out: &mut SparseMatrix,
) -> Result<()> {
    make_room(out, jacobian.values.len())?;
    for slot in numbering.slots.iter().map(|&slot| slot as usize) {
        let added = parts.shift * parts.metric[slot] + parts.subspace.curvature[slot];
        for (column, value) in jacobian.row(slot) {
            let unknown = numbering.unknowns[column];
            if unknown != NONE {
                out.columns.push(unknown);
                out.values
                    .push(if column == slot { value + added } else { value });
            }
        }
        out.row_starts.push(out.columns.len() as u32);
    }
    Ok(())
}

/// Hands over the entries of shift · WᵀΓZ + H on a frame.
fn add_local_part(parts: Parts, frame: Frame, mut add: impl FnMut(usize, usize, f64)) {
    let Frame {
        first, size, rank, ..
    } = frame;
    for k in 0..rank {
        add(k, k, parts.subspace.curvature[first + k]);
    }
    for (j, column) in frame.coupling.chunks_exact(rank).enumerate() {
        column
            .iter()
            .enumerate()
            .for_each(|(i, &value)| add(i, j, value));
    }
    if parts.shift != 0.0 {
        let metric = &parts.metric[first..][..size];
        for (j, right) in frame.right.chunks_exact(size).enumerate() {
            for (i, left) in frame.left.chunks_exact(size).enumerate() {
                let terms = left
                    .iter()
                    .zip(right)
                    .zip(metric)
                    .map(|((w, z), gamma)| w * z * gamma);
                add(i, j, parts.shift * terms.sum::<f64>());
            }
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

fn make_room(matrix: &mut SparseMatrix, more: usize) -> Result<()> {
    let len = check_index(matrix.values.len() + more)? as usize;
    memory::reserve(&mut matrix.columns, len, WHAT)?;
    memory::reserve(&mut matrix.values, len, WHAT)
}

fn push(matrix: &mut SparseMatrix, column: usize, value: f64) -> Result<()> {
    make_room(matrix, 1)?;
    matrix.columns.push(column as u32);
    matrix.values.push(value);
    Ok(())
}
