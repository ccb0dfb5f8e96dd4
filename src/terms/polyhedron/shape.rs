//! One polyhedron: its rows, and where its last prox lay.

use crate::error::Result;
use crate::memory;
use crate::terms::l1::{Kinked, Place};
use crate::vector::{max_abs, power_of_two_below};

pub(super) const WHAT: &str = "a polyhedron";

/// q is a sum of functions of one variable: one of each coordinate, then one of each row of A x.
pub(super) struct Polyhedron {
    pub size: usize,
    pub functions: Vec<Kinked>,
    /// Where each argument lay after the last prox. Those that are held form the working set.
    pub places: Vec<Place>,
    /// A, row by row.
    pub matrix: Vec<f64>,
}

impl Polyhedron {
    pub(super) fn with_room(size: usize, rows: usize) -> Result<Self> {
        let (mut functions, mut matrix) = (Vec::new(), Vec::new());
        memory::reserve(&mut functions, size + rows, WHAT)?;
        memory::reserve(&mut matrix, size * rows, WHAT)?;
        let places = memory::filled(size + rows, Place::Right, WHAT)?;
        Ok(Self {
            size,
            functions,
            places,
            matrix,
        })
    }

    /// Scales the last row by a power of two, which is exact, to entries of about one.
    pub(super) fn finish_row(&mut self, (lower, upper): (f64, f64)) {
        let start = self.matrix.len() - self.size;
        let row = &mut self.matrix[start..];
        let power = power_of_two_below(max_abs(row));
        let unit = if power > 0.0 { power } else { 1.0 };
        row.iter_mut().for_each(|entry| *entry /= unit);
        self.functions
            .push(Kinked::new(lower / unit, upper / unit, 0.0, 0.0));
    }

    /// The row of A that belongs to function `k`.
    #[inline]
    pub(super) fn row(&self, k: usize) -> &[f64] {
        &self.matrix[(k - self.size) * self.size..][..self.size]
    }

    #[inline]
    pub(super) fn held_rows(&self) -> impl Iterator<Item = &[f64]> + Clone {
        let rows = self
            .matrix
            .chunks_exact(self.size)
            .zip(&self.places[self.size..]);
        rows.filter(|(_, place)| place.is_held())
            .map(|(row, _)| row)
    }
}
