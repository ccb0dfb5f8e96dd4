//! Forms the sparse part of K, a frame's rows at a time.

use super::Numbering;
use super::local::{add_local_part, all_frames, corner_of};
use super::parts::{Parts, WHAT};
use crate::error::{Fault, Result};
use crate::linear::crew::{Crew, Pace};
use crate::linear::indices::{NONE, check_index};
use crate::memory;
use crate::problem::SparseMatrix;
use crate::terms::{Frame, Subspace};

/// The columns of a frame are handled this many at a time, padded with zeros. Loops then have one
/// length for all small frames, whatever their ranks.
const WIDTH: usize = 4;

/// Up to [`WIDTH`] consecutive unknowns of K from one frame, or one unknown outside frames.
#[derive(Clone, Copy)]
struct Tile {
    first: u32,
    count: u32,
    /// Where it begins in the current strip, or [`NONE`].
    place: u32,
}

/// The entries of one row of Z, on consecutive tiles.
#[derive(Clone, Copy, Default)]
struct BasisRow {
    first_tile: u32,
    tiles: u32,
    start: u32,
}

#[derive(Default)]
pub(super) struct SparseAssembler {
    tiles: Vec<Tile>,
    basis_rows: Vec<BasisRow>,
    basis_entries: Vec<[f64; WIDTH]>,
    /// The rows of ∇f Z that one frame covers, tile by tile.
    strip: Vec<[f64; WIDTH]>,
    /// The tiles in the strip.
    reached: Vec<u32>,
    /// The entries (row, column, value) above the diagonal that come from borders.
    border_entries: Vec<(u32, u32, f64)>,
}

impl SparseAssembler {
    pub(super) fn assemble(
        &mut self,
        parts: Parts,
        jacobian: &SparseMatrix,
        numbering: &Numbering,
        out: &mut SparseMatrix,
        crew: Crew,
    ) -> Result<(), Fault> {
        let (subspace, mut pace) = (parts.subspace, crew.pace());
        out.start_over(numbering.size, jacobian.values.len(), WHAT)?;
        if subspace.frames().len() == 0 && subspace.borders().len() == 0 {
            return select(parts, jacobian, numbering, out, &mut pace);
        }

        self.strip.clear();
        self.tabulate_basis(subspace, numbering)?;
        self.sort_borders(subspace, numbering)?;
        let mut borders_done = 0;
        for frame in all_frames(subspace, numbering) {
            self.form_strip(jacobian, frame, &mut pace)?;
            self.write_rows(parts, frame, out, &mut pace)?;
            // Borders lie outside frames, so they only ever add to the last row written.
            while let Some(&(row, column, value)) = self.border_entries.get(borders_done)
                && row as usize + 1 == out.rows()
            {
                out.row_starts.pop();
                push(out, column as usize, value)?;
                out.end_row();
                borders_done += 1;
            }
        }
        for border in subspace.borders() {
            for (unknown, entry) in numbering.along(border) {
                push(out, unknown, entry)?;
            }
            push(out, out.rows(), corner_of(border, numbering))?;
            out.end_row();
        }
        Ok(())
    }

    fn tabulate_basis(&mut self, subspace: &Subspace, numbering: &Numbering) -> Result<()> {
        memory::refill(
            &mut self.basis_rows,
            numbering.unknowns.len(),
            BasisRow::default(),
            WHAT,
        )?;
        self.basis_entries.clear();
        self.tiles.clear();
        memory::reserve(&mut self.tiles, numbering.size, WHAT)?;
        for Frame {
            first,
            size,
            rank,
            right,
            ..
        } in all_frames(subspace, numbering)
        {
            let (first_tile, tiles, start) = (
                self.tiles.len(),
                rank.div_ceil(WIDTH),
                self.basis_entries.len(),
            );
            self.tiles.extend((0..tiles).map(|tile| Tile {
                first: numbering.unknowns[first + tile * WIDTH],
                count: WIDTH.min(rank - tile * WIDTH) as u32,
                place: NONE,
            }));
            let end = check_index(start + size * tiles)? as usize;
            memory::reserve(&mut self.basis_entries, end, WHAT)?;
            for (i, row) in self.basis_rows[first..][..size].iter_mut().enumerate() {
                *row = BasisRow {
                    first_tile: first_tile as u32,
                    tiles: tiles as u32,
                    start: (start + i * tiles) as u32,
                };
                for tile in 0..tiles {
                    let entry = |lane| {
                        right
                            .get(i + (tile * WIDTH + lane) * size)
                            .map_or(0.0, |&entry| entry)
                    };
                    self.basis_entries.push(std::array::from_fn(entry));
                }
            }
        }
        memory::reserve(&mut self.reached, self.tiles.len(), WHAT)
    }

    fn sort_borders(&mut self, subspace: &Subspace, numbering: &Numbering) -> Result<()> {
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

    fn form_strip(
        &mut self,
        jacobian: &SparseMatrix,
        frame: Frame,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let (tiles, basis_rows, basis_entries) = (
            &mut self.tiles[..],
            &self.basis_rows[..],
            &self.basis_entries[..],
        );
        self.reached.clear();
        let (mut len, mut i) = (0, 0);
        while i < frame.size {
            // Rows with the same columns, as those of one contact, share the search for their tiles.
            let alike = jacobian.alike_rows(frame.first + i, WIDTH.min(frame.size - i));
            let span = jacobian.span(frame.first + i);
            let (width, values) = (span.len(), &jacobian.values[span.start..]);
            pace.spend(alike * (width + self.reached.len()))?;
            for (entry, &column) in jacobian.columns[span].iter().enumerate() {
                let row = basis_rows[column as usize];
                for k in 0..row.tiles {
                    let place = &mut tiles[(row.first_tile + k) as usize].place;
                    if *place == NONE {
                        *place = len as u32;
                        len += frame.size;
                        self.reached.push(row.first_tile + k);
                        if self.strip.len() < len {
                            grow(&mut self.strip, len)?;
                        }
                    }
                    let lanes = basis_entries[(row.start + k) as usize];
                    let sums = &mut self.strip[*place as usize + i..][..alike];
                    for (r, sums) in sums.iter_mut().enumerate() {
                        add_lanes(sums, values[entry + r * width], &lanes);
                    }
                }
            }
            i += alike;
        }
        if !self.reached.is_sorted() {
            self.reached.sort_unstable();
        }
        Ok(())
    }

    /// Appends Wᵀ times the strip, plus the frame's own part, and leaves the strip zeroed.
    fn write_rows(
        &mut self,
        parts: Parts,
        frame: Frame,
        out: &mut SparseMatrix,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let (first, start) = (out.rows(), out.values.len());
        make_room(out, (frame.rank * self.reached.len() + 1) * WIDTH)?;
        for k in 0..frame.rank {
            pace.spend(frame.size * self.reached.len())?;
            let left = &frame.left[k * frame.size..][..frame.size];
            for tile in self.reached.iter().map(|&tile| self.tiles[tile as usize]) {
                let mut sums = [0.0; WIDTH];
                for (&factor, row) in left.iter().zip(&self.strip[tile.place as usize..]) {
                    add_lanes(&mut sums, factor, row);
                }
                let end = out.values.len() + tile.count as usize;
                out.values.extend_from_slice(&sums);
                out.values.truncate(end);
                out.columns
                    .extend_from_slice(&std::array::from_fn::<_, WIDTH, _>(|lane| {
                        tile.first + lane as u32
                    }));
                out.columns.truncate(end);
            }
            out.end_row();
        }
        let columns = &out.columns[out.span(first)];
        let (width, diagonal) = (
            columns.len(),
            columns.partition_point(|&column| (column as usize) < first),
        );
        let corner = &mut out.values[start + diagonal..];
        add_local_part(
            parts,
            frame,
            |i, j, value| corner[i * width + j] += value,
            pace,
        )?;

        self.strip[..self.reached.len() * frame.size].fill([0.0; WIDTH]);
        self.reached
            .iter()
            .for_each(|&tile| self.tiles[tile as usize].place = NONE);
        Ok(())
    }
}

#[inline]
fn add_lanes(sums: &mut [f64; WIDTH], factor: f64, lanes: &[f64; WIDTH]) {
    *sums = std::array::from_fn(|lane| sums[lane] + factor * lanes[lane]);
}

#[cold]
fn grow(strip: &mut Vec<[f64; WIDTH]>, len: usize) -> Result<()> {
    memory::reserve(strip, check_index(len)? as usize, WHAT)?;
    strip.resize(len, [0.0; WIDTH]);
    Ok(())
}

/// Where Z only picks coordinates, K is a submatrix of the Jacobian plus a diagonal.
fn select(
    parts: Parts,
    jacobian: &SparseMatrix,
    numbering: &Numbering,
    out: &mut SparseMatrix,
    pace: &mut Pace,
) -> Result<(), Fault> {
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
        out.end_row();
        pace.spend(jacobian.span(slot).len())?;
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
