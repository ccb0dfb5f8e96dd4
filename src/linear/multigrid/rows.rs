//! A sparse matrix of blocks, in one part for each thread that builds and applies it.

use faer::Par;

use super::block::{Block, WHAT, apply};
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::check_index;
use crate::memory;

/// A thread is worth waking for a part of this many numbers.
const LEAST_SHARE: usize = if cfg!(test) { 200 } else { 20_000 };

type Work<'w, T> = dyn Fn(T, Crew) -> Result<(), Fault> + Sync + 'w;

/// Does `work` on every item, each on a thread of its own if the crew has any.
pub(super) fn spread<I>(crew: Crew, mut items: I, work: &Work<I::Item>) -> Result<(), Fault>
where
    I: ExactSizeIterator<Item: Send> + Send,
{
    if crew.par == Par::Seq || items.len() < 2 {
        return items.try_for_each(|item| work(item, crew));
    }
    let (first, par, watch) = (items.next(), crew.par, crew.watch.alarm());
    let (first, rest) = rayon::join(
        || first.map_or(Ok(()), |item| work(item, Crew::alone(watch))),
        || spread(Crew { par, watch }, items, work),
    );
    first.and(rest)
}

/// [`spread`], for work that cannot fail.
pub(super) fn share<I>(crew: Crew, items: I, work: impl Fn(I::Item) + Sync)
where
    I: ExactSizeIterator<Item: Send> + Send,
{
    let _ = spread(crew, items, &|item, _| {
        work(item);
        Ok(())
    });
}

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

    /// out = A v.
    pub(super) fn apply(&self, v: &[[f64; C]], out: &mut [[f64; R]], crew: Crew) {
        let parts = self.parts.iter().zip(out.chunks_mut(self.stride));
        share(crew, parts, |(part, out)| {
            for (row, out) in out.iter_mut().enumerate() {
                *out = part.row(row).fold([0.0; R], |sums, (j, block)| {
                    let terms = apply(block, &v[j]);
                    std::array::from_fn(|i| sums[i] + terms[i])
                });
            }
        });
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
