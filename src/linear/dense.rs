//! Factors of dense blocks along a diagonal. A dense matrix is the case of one block.

use std::ops::Range;

use faer::Par;

use super::Orientation;
use super::kernels::{self, Scratch, view_mut};
use super::triangles::{NARROW, Triangles};
use crate::error::Result;
use crate::memory;

const WHAT: &str = "a dense factorization";

#[derive(Clone, Copy)]
struct Block {
    size: u32,
    is_cholesky: bool,
}

#[derive(Default)]
pub(super) struct DenseBlocks {
    blocks: Vec<Block>,
    entries: Vec<f64>,
    swaps: Vec<u32>,
    scratch: Scratch,
}

impl DenseBlocks {
    /// Makes room for one block of up to this order.
    pub(super) fn reserve(&mut self, n: usize) -> Result<()> {
        memory::reserve(&mut self.entries, n * n, WHAT)?;
        memory::reserve(&mut self.swaps, n, WHAT)?;
        self.scratch.reserve(n)
    }

    /// Factors the blocks that end at `ends`, and says whether all are regular.
    /// `fill` adds the entries of the block on a range of unknowns to a zeroed array.
    pub(super) fn factor(
        &mut self,
        ends: &[u32],
        symmetric: bool,
        par: Par,
        fill: impl Fn(Range<usize>, &mut [f64]),
    ) -> Result<bool> {
        let starts = std::iter::once(&0).chain(ends);
        let ranges = starts
            .zip(ends)
            .map(|(&start, &end)| start as usize..end as usize);
        let area = ranges.clone().map(|range| range.len().saturating_pow(2));
        memory::refill(
            &mut self.entries,
            area.fold(0, usize::saturating_add),
            0.0,
            WHAT,
        )?;
        memory::refill(
            &mut self.swaps,
            ends.last().map_or(0, |&n| n as usize),
            0,
            WHAT,
        )?;
        self.blocks.clear();
        memory::reserve(&mut self.blocks, ends.len(), WHAT)?;

        let mut rest = &mut self.entries[..];
        for range in ranges.filter(|range| !range.is_empty()) {
            let size = range.len();
            let block;
            (block, rest) = rest.split_at_mut(size * size);
            fill(range.clone(), block);
            let tries_cholesky = symmetric && size > 1;
            let is_cholesky =
                tries_cholesky && kernels::cholesky(block, size, par, &mut self.scratch)?;
            if tries_cholesky && !is_cholesky {
                block.fill(0.0);
                fill(range.clone(), block);
            }
            if !is_cholesky && !kernels::lu(block, &mut self.swaps[range], par, &mut self.scratch)?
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

    /// Solves in place for the columns of `x`.
    pub(super) fn solve(&self, orientation: Orientation, x: &mut [f64]) {
        let n = self.swaps.len();
        let columns = x.len() / n.max(1);
        let (mut first, mut offset) = (0, 0);
        for block in &self.blocks {
            let size = block.size as usize;
            let triangles = Triangles {
                entries: &self.entries[offset..][..size * size],
                swaps: (!block.is_cholesky).then(|| &self.swaps[first..][..size]),
            };
            if size > NARROW && columns > 1 && orientation == Orientation::Forward {
                triangles.solve_columns(view_mut(x, n, columns).subrows_mut(first, size));
            } else {
                for column in 0..columns {
                    let x = &mut x[column * n + first..][..size];
                    triangles.descend(orientation, x);
                    triangles.ascend(orientation, x);
                }
            }
            first += size;
            offset += size * size;
        }
    }
}
