//! Factors of dense blocks along a diagonal. A dense matrix is the case of one block.

use std::ops::Range;

use super::Orientation;
use super::crew::Crew;
use super::kernels::{self, TINY_ORDER, view_mut};
use super::pieces::Scratch;
use super::real::Real;
use super::triangles::{NARROW, Triangles};
use crate::error::{Fault, Result};
use crate::memory;

const WHAT: &str = "a dense factorization";

#[derive(Clone, Copy)]
struct Block {
    size: u32,
    is_cholesky: bool,
}

#[derive(Default)]
pub(super) struct DenseBlocks<T = f64> {
    blocks: Vec<Block>,
    entries: Vec<T>,
    swaps: Vec<u32>,
    scratch: Scratch,
}

impl<T: Real> DenseBlocks<T> {
    /// Makes room for one block of up to this order.
    pub(super) fn reserve(&mut self, n: usize) -> Result<()> {
        memory::reserve(&mut self.entries, n * n, WHAT)?;
        memory::reserve(&mut self.swaps, n, WHAT)?;
        if n > TINY_ORDER {
            self.scratch.reserve(n)?;
        }
        Ok(())
    }

    /// Factors the blocks that end at `ends`, and says whether all are regular.
    /// `fill` adds the entries of the block on a range of unknowns to a zeroed array.
    pub(super) fn factor(
        &mut self,
        ends: &[u32],
        symmetric: bool,
        crew: Crew,
        fill: impl Fn(Range<usize>, &mut [T]) -> Result<(), Fault>,
    ) -> Result<bool, Fault> {
        let starts = std::iter::once(&0).chain(ends);
        let ranges = starts
            .zip(ends)
            .map(|(&start, &end)| start as usize..end as usize);
        let area = ranges.clone().map(|range| range.len().saturating_pow(2));
        crew.refill(&mut self.entries, area.fold(0, usize::saturating_add), WHAT)?;
        memory::refill(
            &mut self.swaps,
            ends.last().map_or(0, |&n| n as usize),
            0,
            WHAT,
        )?;
        self.blocks.clear();
        memory::reserve(&mut self.blocks, ends.len(), WHAT)?;

        let (mut rest, mut pace) = (&mut self.entries[..], crew.pace());
        for range in ranges.filter(|range| !range.is_empty()) {
            let size = range.len();
            let block;
            (block, rest) = rest.split_at_mut(size * size);
            fill(range.clone(), block)?;
            pace.spend(block.len())?;
            let tries_cholesky = symmetric && size > 1;
            let is_cholesky =
                tries_cholesky && kernels::cholesky(block, size, crew, &mut self.scratch)?;
            if tries_cholesky && !is_cholesky {
                block.fill(T::default());
                fill(range.clone(), block)?;
                pace.spend(block.len())?;
            }
            if !is_cholesky && !kernels::lu(block, &mut self.swaps[range], crew, &mut self.scratch)?
            {
                return Ok(false);
            }
            self.blocks.push(Block {
                size: size as u32,
                is_cholesky,
            });
        }
        Ok(true)
    }

    /// Solves in place.
    pub(super) fn solve(&self, orientation: Orientation, x: &mut [T]) {
        for (range, triangles) in self.factors() {
            triangles.solve(orientation, &mut x[range]);
        }
    }

    /// Solves with the matrix itself, in place for the columns of `x`.
    pub(super) fn solve_columns(&self, x: &mut [T], crew: Crew) -> Result<(), Fault> {
        let (n, mut pace) = (self.swaps.len(), crew.pace());
        let columns = x.len() / n.max(1);
        for (range, triangles) in self.factors() {
            if range.len() > NARROW {
                let rows = view_mut(x, n, columns).subrows_mut(range.start, range.len());
                triangles.solve_columns(rows, crew)?;
            } else {
                for column in x.chunks_exact_mut(n) {
                    triangles.solve(Orientation::Forward, &mut column[range.clone()]);
                }
            }
            pace.spend(triangles.entries.len() * columns)?;
        }
        Ok(())
    }

    /// The unknowns and the triangles of each block.
    fn factors(&self) -> impl Iterator<Item = (Range<usize>, Triangles<'_, T>)> {
        let (mut first, mut offset) = (0, 0);
        self.blocks.iter().map(move |block| {
            let size = block.size as usize;
            let range = first..first + size;
            let triangles = Triangles {
                entries: &self.entries[offset..][..size * size],
                swaps: (!block.is_cholesky).then(|| &self.swaps[range.clone()]),
            };
            (first, offset) = (range.end, offset + size * size);
            (range, triangles)
        })
    }
}
