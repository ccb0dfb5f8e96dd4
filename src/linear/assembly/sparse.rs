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
        self.reached.clear();
        let mut i = 0;
        while i < frame.size {
            // Rows with the same columns, as those of one contact, share the search for their tiles.
            let (row, place) = (frame.first + i, (i, frame.size));
            let alike = jacobian.alike_rows(row, 3.min(frame.size - i));
            pace.spend(alike * (jacobian.span(row).len() + self.reached.len()))?;
            match alike {
                1 => self.add_rows::<1>(jacobian, row, place)?,
                2 => self.add_rows::<2>(jacobian, row, place)?,
                _ => self.add_rows::<3>(jacobian, row, place)?,
            }
            i += alike;
        }
        if !self.reached.is_sorted() {
            self.reached.sort_unstable();
        }
        Ok(())
    }

    /// Writes N rows of ∇f Z from `first` on, which have the same columns, at `offset` in a strip
    /// of this `height`.
    fn add_rows<const N: usize>(
        &mut self,
        jacobian: &SparseMatrix,
        first: usize,
        (offset, height): (usize, usize),
    ) -> Result<()> {
        let columns = &jacobian.columns[jacobian.span(first)];
        let values: [_; N] =
            std::array::from_fn(|r| &jacobian.values[jacobian.span(first + r)][..columns.len()]);
        let mut start = 0;
        while let Some(&column) = columns.get(start) {
            // Columns ascend, so those of one frame come in a run.
            let lead = self.basis_rows[column as usize];
            let mut end = start + 1;
            for k in 0..lead.tiles {
                let mut sums = [[0.0; WIDTH]; N];
                end = start;
                while let Some(row) = columns.get(end).map(|&j| self.basis_rows[j as usize])
                    && (row.first_tile, row.tiles) == (lead.first_tile, lead.tiles)
                {
                    let lanes = &self.basis_entries[(row.start + k) as usize];
                    (0..N).for_each(|r| add_lanes(&mut sums[r], values[r][end], lanes));
                    end += 1;
                }
                let place = self.reach(lead.first_tile + k, height)?;
                self.strip[place + offset..][..N].copy_from_slice(&sums);
            }
            start = end;
        }
        Ok(())
    }

    /// Where a tile begins in the strip, to which it is added if it is new.
    #[inline]
    fn reach(&mut self, tile: u32, height: usize) -> Result<usize> {
        let place = &mut self.tiles[tile as usize].place;
        if *place == NONE {
            let start = self.reached.len() * height;
            *place = start as u32;
            self.reached.push(tile);
            if self.strip.len() < start + height {
                grow(&mut self.strip, start + height)?;
            }
        }
        Ok(*place as usize)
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
        for tile in self.reached.iter().map(|&tile| self.tiles[tile as usize]) {
            let lanes: [_; WIDTH] = std::array::from_fn(|lane| tile.first + lane as u32);
            let end = out.columns.len() + tile.count as usize;
            out.columns.extend_from_slice(&lanes);
            out.columns.truncate(end);
        }
        let width = out.columns.len() - start;
        let diagonal = out.columns[start..].partition_point(|&column| (column as usize) < first);
        // Each tile writes all its lanes, and the next one overwrites those that were padding.
        out.values.resize(start + frame.rank * width + WIDTH, 0.0);
        for (k, left) in frame
            .left
            .chunks_exact(frame.size)
            .take(frame.rank)
            .enumerate()
        {
            pace.spend(frame.size * self.reached.len())?;
            let row = &mut out.values[start + k * width..];
            match left {
                [a, b] => self.combine(&[*a, *b], row),
                [a, b, c] => self.combine(&[*a, *b, *c], row),
                _ => self.combine(left, row),
            }
            if k > 0 {
                out.columns.extend_from_within(start..start + width);
            }
            out.end_row();
        }
        out.values.truncate(start + frame.rank * width);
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

    /// Writes the sum of the strip's rows with these factors.
    #[inline(always)]
    fn combine(&self, factors: &[f64], out: &mut [f64]) {
        let mut at = 0;
        for tile in self.reached.iter().map(|&tile| self.tiles[tile as usize]) {
            let (rows, mut sums) = (
                &self.strip[tile.place as usize..][..factors.len()],
                [0.0; WIDTH],
            );
            for (&factor, row) in factors.iter().zip(rows) {
                add_lanes(&mut sums, factor, row);
            }
            out[at..at + WIDTH].copy_from_slice(&sums);
            at += tile.count as usize;
        }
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
