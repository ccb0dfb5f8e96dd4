//! A sparse matrix of blocks, in one part for each thread that builds and applies it.

use super::block::{Block, WHAT, apply};
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::{NONE, check_index};
use crate::linear::sharing::{share, spread};
use crate::memory;

/// A thread gets a part of at least this many numbers.
const LEAST_SHARE: usize = if cfg!(test) { 200 } else { 5000 };

/// Columns come in any order within a row.
#[derive(Default)]
pub(super) struct Rows<const R: usize, const C: usize> {
    count: usize,
    /// The rows in each part but the last.
    stride: usize,
    parts: Vec<Part<R, C>>,
}

#[derive(Default)]
pub(super) struct Part<const R: usize, const C: usize> {
    starts: Vec<u32>,
    columns: Vec<u32>,
    blocks: Vec<Block<R, C>>,
    /// For each column: one more than the place of its latest block.
    latest: Vec<u32>,
    /// Where the row that is being written begins.
    start: u32,
    /// For [`Self::write_sums`]: the sum in each column, and the columns that have one.
    sums: Vec<f64>,
    reached: Vec<u32>,
}

impl Part<1, 1> {
    /// Writes the sum of some `rows` of `fine`, whose columns are summed by `aggregates` too. The
    /// row's `own` column comes first. No branch asks whether a column is new, which none could foretell.
    #[inline]
    fn write_sums(&mut self, own: usize, (fine, rows): (&Rows<1, 1>, &[u32]), aggregates: &[u32]) {
        // The last column takes what is in no aggregate.
        let (marks, mark) = (&mut self.latest[..], own as u32 + 1);
        let last = marks.len() - 1;
        let (sums, reached) = (&mut self.sums[..=last], &mut self.reached[..]);
        (marks[own], marks[last], reached[0]) = (mark, mark, own as u32);
        let mut count = 1;
        for &row in rows {
            for (j, [[value]]) in fine.row(row as usize) {
                let column = last.min(aggregates[j] as usize);
                reached[count] = column as u32;
                count += usize::from(std::mem::replace(&mut marks[column], mark) != mark);
                sums[column] += value;
            }
        }
        self.columns.extend_from_slice(&reached[..count]);
        let take = |&column: &u32| [[std::mem::take(&mut sums[column as usize])]];
        self.blocks.extend(reached[..count].iter().map(take));
    }
}

impl<const R: usize, const C: usize> Part<R, C> {
    /// The block of the row being written, which begins as zero.
    #[inline(always)]
    pub(super) fn at(&mut self, column: usize) -> &mut Block<R, C> {
        if self.latest[column] <= self.start {
            self.push(column, [[0.0; C]; R]);
            self.latest[column] = self.columns.len() as u32;
        }
        &mut self.blocks[self.latest[column] as usize - 1]
    }

    /// For a column that comes only once in the row.
    #[inline(always)]
    pub(super) fn push(&mut self, column: usize, block: Block<R, C>) {
        self.columns.push(column as u32);
        self.blocks.push(block);
    }

    pub(super) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, &Block<R, C>)> + Clone {
        let span = self.starts[row] as usize..self.starts[row + 1] as usize;
        let columns = self.columns[span.clone()].iter();
        columns.map(|&j| j as usize).zip(&self.blocks[span])
    }
}

impl<const R: usize, const C: usize> Rows<R, C> {
    /// Has `write` make each row. `entries` is a guess at the number of blocks.
    pub(super) fn fill(
        &mut self,
        [rows, columns, entries]: [usize; 3],
        crew: Crew,
        write: impl Fn(usize, &mut Part<R, C>) + Sync,
    ) -> Result<(), Fault> {
        let parts = (entries * R * C / LEAST_SHARE).clamp(1, crew.par.degree());
        let stride = rows.div_ceil(parts).max(1);
        (self.count, self.stride) = (rows, stride);
        self.parts.resize_with(rows.div_ceil(stride), Part::default);
        spread(
            crew,
            self.parts.iter_mut().enumerate(),
            &|(k, home), crew| {
                // Neighboring parts share a cache line, which each push would write to.
                let mut part = std::mem::take(home);
                let (range, mut pace) = (k * stride..rows.min((k + 1) * stride), crew.pace());
                memory::refill(&mut part.latest, columns, 0, WHAT)?;
                if R * C == 1 {
                    memory::refill(&mut part.sums, columns, 0.0, WHAT)?;
                    memory::refill(&mut part.reached, columns, 0, WHAT)?;
                }
                memory::refill(&mut part.starts, range.len() + 1, 0, WHAT)?;
                part.columns.clear();
                part.blocks.clear();
                part.start = 0;
                for (done, row) in range.enumerate() {
                    let room = part.entries().max(entries / parts) + columns;
                    if part.columns.capacity().min(part.blocks.capacity()) < room {
                        memory::reserve(&mut part.columns, check_index(room)? as usize, WHAT)?;
                        memory::reserve(&mut part.blocks, room, WHAT)?;
                    }
                    write(row, &mut part);
                    pace.spend((part.entries() - part.start as usize) * R * C)?;
                    part.start = part.entries() as u32;
                    part.starts[done + 1] = part.start;
                }
                *home = part;
                Ok(())
            },
        )
    }

    pub(super) fn rows(&self) -> usize {
        self.count
    }

    pub(super) fn entries(&self) -> usize {
        self.parts.iter().map(Part::entries).sum()
    }

    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    pub(super) fn parts(&self) -> &[Part<R, C>] {
        &self.parts
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, &Block<R, C>)> + Clone {
        let (mut part, mut row) = (0, row);
        while row >= self.stride {
            (part, row) = (part + 1, row - self.stride);
        }
        self.parts[part].row(row)
    }

    /// out = A v in the places that have one of the `unknowns`, and zero in the others.
    pub(super) fn apply(
        &self,
        v: &[[f64; C]],
        unknowns: &[[u32; R]],
        out: &mut [[f64; R]],
        crew: Crew,
    ) {
        let ranges = out
            .chunks_mut(self.stride)
            .zip(unknowns.chunks(self.stride));
        share(
            crew,
            self.parts.iter().zip(ranges),
            |(part, (out, unknowns))| {
                for (row, (out, unknowns)) in out.iter_mut().zip(unknowns).enumerate() {
                    let mut sums = [0.0; R];
                    if *unknowns != [NONE; R] {
                        for (j, block) in part.row(row) {
                            let terms = apply(block, &v[j]);
                            (0..R).for_each(|i| sums[i] += terms[i]);
                        }
                    }
                    *out = std::array::from_fn(|i| if unknowns[i] == NONE { 0.0 } else { sums[i] });
                }
            },
        );
    }

    /// Shows `change` the number of each row, and its first block.
    pub(super) fn change_first_blocks(
        &mut self,
        crew: Crew,
        change: impl Fn(usize, &mut Block<R, C>) + Sync,
    ) {
        let stride = self.stride;
        share(crew, self.parts.iter_mut().enumerate(), |(k, part)| {
            for (row, &start) in (k * stride..).zip(&part.starts[..part.starts.len() - 1]) {
                change(row, &mut part.blocks[start as usize]);
            }
        });
    }
}

impl Rows<1, 1> {
    /// Becomes PᵀAP, for the P that copies each of `count` aggregates to its members.
    pub(super) fn sum(
        &mut self,
        fine: &Self,
        (aggregates, count): (&[u32], usize),
        members: &mut Groups<u32>,
        crew: Crew,
    ) -> Result<(), Fault> {
        members.sort(count, memberships(aggregates))?;
        let entries = fine.entries() / fine.rows().max(1) * count;
        self.fill([count, count + 1, entries], crew, |aggregate, row| {
            row.write_sums(aggregate, (fine, members.of(aggregate)), aggregates);
        })
    }
}

/// Items sorted by the group that each is in.
#[derive(Default)]
pub(super) struct Groups<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    /// Takes (group, item) pairs, and passes over those of a group from `count` on.
    pub(super) fn sort(
        &mut self,
        count: usize,
        pairs: impl Iterator<Item = (usize, T)> + Clone,
    ) -> Result<()> {
        let pairs = pairs.filter(|pair| pair.0 < count);
        memory::refill(&mut self.starts, count + 2, 0, WHAT)?;
        // The starts are kept one place late, where filling the groups turns them into ends.
        let starts = &mut self.starts[..];
        pairs.clone().for_each(|(group, _)| starts[group + 2] += 1);
        (2..count + 2).for_each(|k| starts[k] += starts[k - 1]);
        let total = starts[count + 1] as usize;
        memory::refill(&mut self.items, total, T::default(), WHAT)?;
        pairs.for_each(|(group, item)| {
            self.items[starts[group + 1] as usize] = item;
            starts[group + 1] += 1;
        });
        Ok(())
    }

    #[inline(always)]
    pub(super) fn of(&self, group: usize) -> &[T] {
        &self.items[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

/// The (aggregate, member) pairs that [`Groups::sort`] takes.
pub(super) fn memberships(aggregates: &[u32]) -> impl Iterator<Item = (usize, u32)> + Clone {
    aggregates.iter().map(|&group| group as usize).zip(0..)
}
