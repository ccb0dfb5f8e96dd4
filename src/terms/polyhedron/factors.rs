//! A thin QR factorization B = Q R that follows changes of B's rows and columns.
//!
//! Each update costs one pass over Q. faer's factorizations cannot be updated.

use super::shape::WHAT;
use crate::error::Result;
use crate::memory;
use crate::vector::{add_scaled, dot};

#[derive(Default)]
pub(super) struct Factors {
    size: usize,
    rank: usize,
    /// The columns of Q, and then the spare column, in which a vector is projected.
    q: Vec<f64>,
    /// The rows of R, `stride` apart, and then a spare row. Nothing below the diagonal is read.
    r: Vec<f64>,
    stride: usize,
    /// Qᵀ times the vector last projected.
    pub shadow: Vec<f64>,
    remainder_length: f64,
}

/// The plane rotation that turns (keep, clear) into (length, 0).
#[derive(Clone, Copy)]
struct Rotation(f64, f64);

impl Rotation {
    #[inline]
    fn new(keep: f64, clear: f64) -> Self {
        let length = (keep * keep + clear * clear).sqrt();
        if length > 0.0 {
            Self(keep / length, clear / length)
        } else {
            Self(1.0, 0.0)
        }
    }

    #[inline]
    fn apply(self, keep: &mut [f64], clear: &mut [f64]) {
        let Self(cosine, sine) = self;
        for (a, b) in keep.iter_mut().zip(clear) {
            (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
        }
    }
}

impl Factors {
    /// Makes room for B with `size` rows and up to `most` columns.
    #[inline]
    pub(super) fn make_room(&mut self, size: usize, most: usize) -> Result<()> {
        if size != self.size || most >= self.stride {
            (self.size, self.stride) = (0, most + 1);
            memory::refill(&mut self.q, size * self.stride, 0.0, WHAT)?;
            memory::refill(&mut self.r, self.stride * self.stride, 0.0, WHAT)?;
            memory::refill(&mut self.shadow, self.stride, 0.0, WHAT)?;
            self.size = size;
        }
        Ok(())
    }

    pub(super) fn clear(&mut self) {
        self.rank = 0;
    }

    /// Takes the vector to project, and afterwards holds its part orthogonal to Q.
    #[inline]
    pub(super) fn spare(&mut self) -> &mut [f64] {
        let size = self.size;
        &mut self.q[self.rank * size..][..size]
    }

    /// Splits the spare column into its shadow and remainder. Returns its length and the
    /// remainder's.
    #[inline]
    pub(super) fn project(&mut self) -> (f64, f64) {
        let size = self.size;
        let (columns, rest) = self.q.split_at_mut(self.rank * size);
        let vector = &mut rest[..size];
        let whole = dot(vector, vector);
        let mut squared = whole;
        // A pass that cancels much leaves errors along Q, which one more pass removes.
        for pass in 0..2.min(2 * self.rank) {
            for (column, shadow) in columns.chunks_exact(size).zip(&mut self.shadow) {
                let share = dot(column, vector);
                add_scaled(vector, -share, column);
                *shadow = if pass == 0 { share } else { *shadow + share };
            }
            squared = dot(vector, vector);
            if squared > 0.25 * whole {
                break;
            }
        }
        self.remainder_length = squared.sqrt();
        (whole.sqrt(), self.remainder_length)
    }

    fn normalize_remainder(&mut self) {
        let factor = self.remainder_length.recip();
        self.spare().iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Appends the vector last projected to B.
    #[inline]
    pub(super) fn push_column(&mut self) {
        self.normalize_remainder();
        self.shadow[self.rank] = self.remainder_length;
        for row in 0..self.rank + 1 {
            self.r[row * self.stride + self.rank] = self.shadow[row];
        }
        self.rank += 1;
    }

    pub(super) fn remove_column(&mut self, column: usize) {
        for row in self.r.chunks_exact_mut(self.stride).take(self.rank) {
            row.copy_within(column + 1..self.rank, column);
        }
        self.rank -= 1;
        (column..self.rank).for_each(|row| self.eliminate(row, row + 1));
    }

    /// Sets row `j` of B to zero. The vector last projected must be the j-th axis.
    pub(super) fn clear_row(&mut self, j: usize) {
        let size = self.size;
        self.normalize_remainder();
        self.spare_row().fill(0.0);
        for column in (0..self.rank).rev() {
            let entry = |column| self.q[column * size + j];
            // The spare column takes the whole of the row, and is then dropped.
            let Rotation(cosine, sine) = Rotation::new(entry(self.rank), entry(column));
            self.rotate(Rotation(cosine, -sine), column, self.rank);
            self.q[column * size + j] = 0.0;
        }
    }

    /// Gives row `j` of B, which is zero, these entries.
    pub(super) fn fill_row(&mut self, j: usize, entries: impl Iterator<Item = f64>) {
        self.spare().fill(0.0);
        self.spare()[j] = 1.0;
        self.spare_row()
            .iter_mut()
            .zip(entries)
            .for_each(|(to, from)| *to = from);
        (0..self.rank).for_each(|row| self.eliminate(row, self.rank));
    }

    fn spare_row(&mut self) -> &mut [f64] {
        &mut self.r[self.rank * self.stride..][..self.rank]
    }

    /// Clears the entry of R in row `later` below the diagonal entry of `row`.
    fn eliminate(&mut self, row: usize, later: usize) {
        let entry = |at| self.r[at * self.stride + row];
        self.rotate(Rotation::new(entry(row), entry(later)), row, later);
    }

    fn rotate(&mut self, rotation: Rotation, first: usize, later: usize) {
        let size = self.size;
        let (head, tail) = self.q.split_at_mut(later * size);
        rotation.apply(&mut head[first * size..][..size], &mut tail[..size]);
        let (head, tail) = self.r.split_at_mut(later * self.stride);
        rotation.apply(
            &mut head[first * self.stride..][first..self.rank],
            &mut tail[first..],
        );
    }

    /// shadow = R⁻¹ shadow, written to `out`.
    #[inline]
    pub(super) fn solve(&self, out: &mut [f64]) {
        for row in (0..self.rank).rev() {
            let entries = &self.r[row * self.stride..][row..self.rank];
            let known = dot(&entries[1..], &out[row + 1..self.rank]);
            out[row] = (self.shadow[row] - known) / entries[0];
        }
    }

    /// Takes c in the shadow. Leaves R⁻ᵀ c there, and in the spare column the shortest p with
    /// Bᵀp = c.
    #[inline]
    pub(super) fn shortest_solution(&mut self) {
        let size = self.size;
        let (columns, rest) = self.q.split_at_mut(self.rank * size);
        let solution = &mut rest[..size];
        solution.fill(0.0);
        for (row, column) in columns.chunks_exact(size).enumerate() {
            let entries = &self.r[row * self.stride..][row..self.rank];
            let value = self.shadow[row] / entries[0];
            self.shadow[row] = value;
            add_scaled(&mut self.shadow[row + 1..self.rank], -value, &entries[1..]);
            add_scaled(solution, value, column);
        }
    }
}
