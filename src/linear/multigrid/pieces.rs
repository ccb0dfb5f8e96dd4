//! A sparse matrix as the cycle applies it.
//!
//! Rows are short and of many lengths, so it is a flat list of equal pieces, which takes one loop
//! and no branch. Single precision is enough, because the cycle only preconditions.

use super::block::{Block, WHAT};
use crate::error::Result;
use crate::memory;

const WIDTH: usize = 3;

/// Blocks of one row, each column after column, and padded with zeros.
#[derive(Clone, Copy)]
pub(super) struct Piece<const R: usize, const C: usize> {
    row: u32,
    columns: [u32; WIDTH],
    blocks: [[[f32; R]; C]; WIDTH],
}

impl<const R: usize, const C: usize> Piece<R, C> {
    #[inline(always)]
    fn product(&self, x: &[[f32; C]]) -> [f32; R] {
        let mut sums = [-0.0; R];
        for (block, &column) in self.blocks.iter().zip(&self.columns) {
            let mut terms = [-0.0; R];
            for (entries, factor) in block.iter().zip(x[column as usize]) {
                (0..R).for_each(|i| terms[i] += entries[i] * factor);
            }
            (0..R).for_each(|i| sums[i] += terms[i]);
        }
        sums
    }

    #[inline(always)]
    fn add(&self, sign: f32, terms: [f32; R], out: &mut [[f32; R]]) {
        let out = &mut out[self.row as usize];
        (0..R).for_each(|i| out[i] += sign * terms[i]);
    }
}

#[derive(Default)]
pub(super) struct Pieces<const R: usize, const C: usize> {
    pieces: Vec<Piece<R, C>>,
    /// The room that is left in the last piece.
    room: usize,
}

impl<const R: usize, const C: usize> Pieces<R, C> {
    pub(super) fn clear(&mut self) {
        self.pieces.clear();
    }

    /// Begins a row of at most so many blocks.
    #[inline(always)]
    pub(super) fn begin_row(&mut self, most: usize) -> Result<()> {
        self.room = 0;
        let len = self.pieces.len() + most;
        if self.pieces.capacity() < len {
            memory::reserve(&mut self.pieces, len, WHAT)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn push(&mut self, row: usize, column: usize, block: &Block<R, C>) {
        if self.room == 0 {
            self.room = WIDTH;
            self.pieces.push(Piece {
                row: row as u32,
                columns: [column as u32; WIDTH],
                blocks: [[[0.0; R]; C]; WIDTH],
            });
        }
        self.room -= 1;
        if let Some(piece) = self.pieces.last_mut() {
            piece.columns[self.room] = column as u32;
            piece.blocks[self.room] =
                std::array::from_fn(|j| std::array::from_fn(|i| block[i][j] as f32));
        }
    }

    /// out += sign · A x.
    #[inline(always)]
    pub(super) fn add_product(&self, sign: f32, x: &[[f32; C]], out: &mut [[f32; R]]) {
        for piece in &self.pieces {
            piece.add(sign, piece.product(x), out);
        }
    }
}

impl<const D: usize> Pieces<D, D> {
    /// x ← (I + A)⁻¹ x, where A lies below the diagonal.
    pub(super) fn solve_lower(&self, x: &mut [[f32; D]]) {
        for piece in &self.pieces {
            piece.add(-1.0, piece.product(x), x);
        }
    }

    /// The same above the diagonal.
    pub(super) fn solve_upper(&self, x: &mut [[f32; D]]) {
        for piece in self.pieces.iter().rev() {
            piece.add(-1.0, piece.product(x), x);
        }
    }
}
