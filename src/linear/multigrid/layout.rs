//! Finds what kind of field a Jacobian belongs to, and the unknowns that share a node of the mesh.

use super::block::WHAT;
use crate::error::Result;
use crate::linear::indices::{NONE, check_index};
use crate::memory;
use crate::problem::{Locality, SparseMatrix};
use crate::scatter::scatter;

/// The sizes that a node of a vector field may have.
const SIZES: [usize; 3] = [3, 2, 6];

/// The rows on which a guess is tried.
const SAMPLES: u64 = 200;

fn samples(matrix: &SparseMatrix) -> impl Iterator<Item = usize> {
    let n = matrix.rows();
    (0..SAMPLES).map(move |k| (scatter(k).abs() * n as f64) as usize % n)
}

/// Whether the matrix is like a discretized diffusion: constants cost little or no energy, and the
/// entries off the diagonal are mostly negative. Only a symmetric one may have many positive ones,
/// as quadratic elements and anisotropy give them.
pub(in crate::linear) fn is_diffusion(matrix: &SparseMatrix, symmetric: bool) -> bool {
    let most_positive = if symmetric { 1.5 } else { 0.25 };
    let fits = |&i: &usize| {
        let diagonal = matrix.entry(i, i);
        let (sum, positive) = (matrix.row(i))
            .fold((0.0, -diagonal), |(sum, positive), (_, value)| {
                (sum + value, positive + value.max(0.0))
            });
        let is_balanced = sum >= -0.01 * diagonal && positive <= 0.25 * diagonal + diagonal - sum;
        diagonal > 0.0 && is_balanced && positive <= most_positive * diagonal
    };
    10 * samples(matrix).filter(fits).count() >= 9 * SAMPLES as usize
}

/// A place is the number of a node times `size`, plus that of a component.
#[derive(Default)]
pub(super) struct Layout {
    pub size: usize,
    /// The place of each unknown, and the unknown in each place or [`NONE`].
    pub places: Vec<u32>,
    pub slots: Vec<u32>,
    nodes: usize,
    numbers: Vec<u32>,
}

impl Layout {
    /// Finds the nodes. With `has_modes` they need not show which component is which.
    pub(super) fn find(&mut self, matrix: &SparseMatrix, has_modes: bool) -> Result<()> {
        let n = matrix.rows();
        for size in SIZES.into_iter().filter(|size| n.is_multiple_of(*size)) {
            let nodes = n / size;
            // Hosts number node by node, or component by component.
            let guesses: [&dyn Fn(usize) -> usize; 2] = [&|i| i, &|i| i % nodes * size + i / nodes];
            if let Some(place) = (guesses.iter()).find(|place| separates(matrix, size, place)) {
                return self.take(n, size, place);
            }
        }
        for size in SIZES {
            let has_twins = |&i: &usize| twins(matrix, i).take(size + 1).count() == size;
            if 2 * samples(matrix).filter(has_twins).count() > SAMPLES as usize {
                self.group_twins(matrix, size)?;
                if has_modes || separates(matrix, size, &|i| self.places[i] as usize) {
                    return Ok(());
                }
            }
        }
        self.take(n, 1, &|i| i)
    }

    fn take(&mut self, n: usize, size: usize, place: &dyn Fn(usize) -> usize) -> Result<()> {
        (self.size, self.nodes) = (size, n / size);
        self.places.clear();
        memory::reserve(&mut self.places, n, WHAT)?;
        self.places.extend((0..n).map(|i| place(i) as u32));
        Ok(())
    }

    fn group_twins(&mut self, matrix: &SparseMatrix, size: usize) -> Result<()> {
        (self.size, self.nodes) = (size, 0);
        memory::refill(&mut self.places, matrix.rows(), NONE, WHAT)?;
        for i in 0..matrix.rows() {
            if self.places[i] == NONE {
                self.nodes += 1;
                let first = check_index(self.nodes * size)? - size as u32;
                let later = twins(matrix, i).filter(|&j| j >= i).take(size);
                (first..)
                    .zip(later)
                    .for_each(|(place, j)| self.places[j] = place);
            }
        }
        Ok(())
    }

    /// Numbers the nodes as they come in this order of the unknowns.
    pub(super) fn follow(&mut self, locality: &Locality) -> Result<()> {
        memory::refill(&mut self.slots, self.size * self.nodes, NONE, WHAT)?;
        if self.size == 1 {
            self.places.copy_from_slice(&locality.ranks);
            self.slots.copy_from_slice(&locality.order);
            return Ok(());
        }
        memory::refill(&mut self.numbers, self.nodes, NONE, WHAT)?;
        let (size, mut count) = (self.size as u32, 0);
        for &i in &locality.order {
            let place = &mut self.places[i as usize];
            let number = &mut self.numbers[(*place / size) as usize];
            if *number == NONE {
                (*number, count) = (count, count + 1);
            }
            *place = *number * size + *place % size;
            self.slots[*place as usize] = i;
        }
        Ok(())
    }
}

/// The unknowns whose rows have the pattern of this one's, itself included.
fn twins(matrix: &SparseMatrix, i: usize) -> impl Iterator<Item = usize> {
    let pattern = |i: usize| &matrix.columns[matrix.span(i)];
    let neighbors = pattern(i).iter().map(|&j| j as usize);
    neighbors.filter(move |&j| j == i || pattern(j) == pattern(i))
}

/// Whether moving all nodes along one component exerts no force along the others, though those are
/// coupled to it. That holds wherever a body is free, and for no scalar field.
fn separates(matrix: &SparseMatrix, size: usize, place: &dyn Fn(usize) -> usize) -> bool {
    let is_unmoved = |&i: &usize| {
        let (mut forces, mut coupling) = ([0.0; 6], 0.0);
        for (j, value) in matrix.row(i) {
            if place(j) % size != place(i) % size {
                forces[place(j) % size] += value;
                coupling += value.abs();
            }
        }
        forces.iter().map(|force| force.abs()).sum::<f64>() < 0.02 * coupling
    };
    // In a thin body most nodes are near a face, and on a free one a translation still costs nothing.
    3 * samples(matrix).filter(is_unmoved).count() > SAMPLES as usize
}
