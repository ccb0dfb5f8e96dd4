//! The subspace of a polyhedral term, from the normals of its active constraints (Theorem 7.1).

use super::subspace::{Answer, FIXED};
use crate::error::Result;
use crate::memory;
use crate::vector::{add_scaled, max_abs};

const WHAT: &str = "the normals of an active set";

/// Finds a basis by Gauss–Jordan elimination. Unlike an orthogonal one it costs nothing for the
/// directions that are left, and keeps exact zeros on the coordinates that are held.
#[derive(Default)]
pub(super) struct NullSpace {
    normals: Vec<f64>,
    /// Γ^(−½), or zero on a coordinate that is held or has been a pivot.
    scale: Vec<f64>,
    /// The coordinate that each independent normal determines.
    pivots: Vec<usize>,
}

impl NullSpace {
    /// Zeroed room for `count` normals, one after another.
    pub(super) fn normals(&mut self, size: usize, count: usize) -> Result<&mut [f64]> {
        memory::refill(
            &mut self.normals,
            memory::area(size, count, WHAT)?,
            0.0,
            WHAT,
        )?;
        Ok(&mut self.normals)
    }

    /// Answers with the directions that are orthogonal to the first `count` normals, and vanish on
    /// the coordinates that `answer` has fixed. A normal is dependent if elimination shrinks it
    /// by the factor `tolerance`.
    pub(super) fn answer(
        &mut self,
        count: usize,
        metric: &[f64],
        tolerance: f64,
        mut answer: Answer,
    ) -> Result<()> {
        let size = metric.len();
        let coordinates = answer.coordinates();
        memory::refill(&mut self.scale, size, 0.0, WHAT)?;
        for j in 0..size {
            if coordinates[j] == FIXED {
                self.normals[..count * size]
                    .chunks_exact_mut(size)
                    .for_each(|normal| normal[j] = 0.0);
            } else {
                self.scale[j] = metric[j].sqrt().recip();
            }
        }
        self.eliminate(count, size, tolerance)?;

        // A normal that is left with its pivot alone holds that coordinate.
        let reduced = self.normals.chunks_exact(size).zip(&self.pivots);
        let is_mixed = |normal: &[f64]| normal.iter().filter(|&&entry| entry != 0.0).count() > 1;
        let mut mixed = 0;
        for (normal, &pivot) in reduced.clone() {
            if is_mixed(normal) {
                mixed += 1;
            } else {
                coordinates[pivot] = FIXED;
            }
        }
        if mixed == 0 || answer.prefers_borders(mixed) {
            for (normal, _) in reduced.filter(|(normal, _)| is_mixed(normal)) {
                answer.border(0.0)?.copy_from_slice(normal);
            }
            return Ok(());
        }
        let free = (0..size).filter(|&j| self.scale[j] > 0.0);
        let (basis, _) = answer.basis(free.clone().count())?;
        for (column, j) in basis.chunks_exact_mut(size).zip(free) {
            column[j] = 1.0;
            for (normal, &pivot) in reduced.clone() {
                column[pivot] = -normal[j];
            }
        }
        Ok(())
    }

    /// Leaves the independent normals in front, each with a one at its pivot and zeros at the
    /// others. Pivots are the largest entries in the metric, so the basis is well conditioned in it.
    fn eliminate(&mut self, count: usize, size: usize, tolerance: f64) -> Result<()> {
        self.pivots.clear();
        memory::reserve(&mut self.pivots, count.min(size), WHAT)?;
        for index in 0..count {
            let rank = self.pivots.len();
            self.normals
                .copy_within(index * size..(index + 1) * size, rank * size);
            let (earlier, rest) = self.normals.split_at_mut(rank * size);
            let normal = &mut rest[..size];
            let noise = tolerance * max_abs(normal);
            for (other, &pivot) in earlier.chunks_exact(size).zip(&self.pivots) {
                add_scaled(normal, -normal[pivot], other);
            }
            let (mut pivot, mut largest) = (0, 0.0);
            for (j, (entry, scale)) in normal.iter().zip(&self.scale).enumerate() {
                if entry.abs() > noise && entry.abs() * scale > largest {
                    (pivot, largest) = (j, entry.abs() * scale);
                }
            }
            if largest > 0.0 {
                let divisor = normal[pivot];
                normal.iter_mut().for_each(|entry| *entry /= divisor);
                for other in earlier.chunks_exact_mut(size) {
                    add_scaled(other, -other[pivot], normal);
                }
                self.scale[pivot] = 0.0;
                self.pivots.push(pivot);
            }
        }
        Ok(())
    }
}
