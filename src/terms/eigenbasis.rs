//! The basis of a semidefinite block that consists of the symmetric products of eigenvectors.
//!
//! Written out, it has order⁴ / 4 entries. Applied as X ↦ QᵀXQ, it costs two products of matrices.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::dense::multiply;
use super::triangle::{places, unpack, weight, write_direction};
use crate::error::Result;
use crate::memory;

const WHAT: &str = "the eigenvectors of an active set";

/// A block of a lower order is written out.
pub(super) const LEAST_ORDER: usize = 16;

/// The basis of one block. It is orthonormal, with a slot for each pair of eigenvectors.
#[derive(Clone, Copy)]
pub(crate) struct Eigenbasis<'s> {
    pub first: usize,
    pub(super) order: usize,
    pub(super) vectors: &'s [f64],
    room: &'s Room,
}

impl Eigenbasis<'_> {
    pub(crate) fn range(&self) -> Range<usize> {
        self.first..self.first + self.order * (self.order + 1) / 2
    }

    /// Turns the block's part of a vector from unknowns into slots.
    pub(crate) fn restrict(&self, vector: &mut [f64]) {
        self.turn(true, &mut vector[self.range()]);
    }

    /// The reverse of [`Self::restrict`].
    pub(crate) fn lift(&self, vector: &mut [f64]) {
        self.turn(false, &mut vector[self.range()]);
    }

    fn turn(&self, is_inward: bool, block: &mut [f64]) {
        let (order, area) = (self.order, self.vectors.len());
        let mut room = self.room.lock();
        let (matrix, half) = room[..2 * area].split_at_mut(area);
        unpack(order, block.iter().copied(), matrix);
        multiply(order, (self.vectors, is_inward), (matrix, false), half);
        multiply(order, (half, false), (self.vectors, !is_inward), matrix);
        for ((row, column), entry) in places(order).zip(block) {
            *entry = matrix[column * order + row] / weight((row, column));
        }
    }

    /// Replaces the block's part of `diagonal`, which holds that of a matrix by slot, with the
    /// diagonal of the same matrix by unknown.
    pub(super) fn lift_diagonal(&self, diagonal: &mut [f64]) -> Result<()> {
        let diagonal = &mut diagonal[self.range()];
        let by_slot = memory::copied(diagonal, WHAT)?;
        let mut direction = memory::zeros(diagonal.len(), WHAT)?;
        diagonal.fill(0.0);
        for (pair, entry) in places(self.order).zip(by_slot) {
            write_direction(self.order, self.vectors, pair, &mut direction);
            (diagonal.iter_mut().zip(&direction)).for_each(|(sum, z)| *sum += entry * z * z);
        }
        Ok(())
    }
}

/// Two matrices of the largest order, behind a lock because threads share the subspace.
#[derive(Debug, Default)]
struct Room(Mutex<Vec<f64>>);

impl Room {
    fn lock(&self) -> MutexGuard<'_, Vec<f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Room {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

/// What it holds between two uses means nothing.
impl PartialEq for Room {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Debug, Default, Clone, PartialEq)]
pub(crate) struct Eigenbases {
    /// The first unknown and the order of each block.
    shapes: Vec<(usize, usize)>,
    vectors: Vec<f64>,
    room: Room,
}

impl Eigenbases {
    pub(super) fn clear(&mut self) {
        self.shapes.clear();
        self.vectors.clear();
    }

    pub(super) fn add(&mut self, first: usize, order: usize, vectors: &[f64]) -> Result<()> {
        let mut room = self.room.lock();
        if room.len() < 2 * vectors.len() {
            memory::refill(&mut room, 2 * vectors.len(), 0.0, WHAT)?;
        }
        let len = self.vectors.len() + vectors.len();
        memory::reserve(&mut self.vectors, len, WHAT)?;
        memory::push(&mut self.shapes, (first, order), WHAT)?;
        self.vectors.extend_from_slice(vectors);
        Ok(())
    }

    pub(super) fn copy_from(&mut self, other: &Self) -> Result<()> {
        self.clear();
        (other.iter()).try_for_each(|basis| self.add(basis.first, basis.order, basis.vectors))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Eigenbasis<'_>> + Clone {
        self.shapes.iter().scan(0, |end, &(first, order)| {
            *end += order * order;
            Some(Eigenbasis {
                first,
                order,
                vectors: &self.vectors[*end - order * order..*end],
                room: &self.room,
            })
        })
    }
}
