//! Multifrontal Cholesky and LU on a [`Tree`]. LU pivots only among the pivots of one front, so the
//! structure is known ahead and serves every matrix of the pattern.

mod panels;
mod substitution;

use faer::Par;

use super::tree::{Front, Tree};
use crate::error::Result;
use crate::linear::Orientation::{Adjoint, Forward};
use crate::linear::kernels::{self, Scratch};
use crate::linear::triangles::Triangles;
use crate::memory;
use crate::problem::SparseMatrix;
use crate::vector::max_abs;
use panels::Panels;

const WHAT: &str = "the factors of a sparse matrix";

/// Is added to the diagonal of a front's pivots where they are singular. Refinement undoes it.
const PERTURBATION: f64 = 1e-9;

/// With multipliers up to this, full freedom to pivot would do no better.
const STABLE_MULTIPLIER: f64 = 1e3;

/// A matrix with a symmetric pattern.
#[derive(Clone, Copy)]
pub(super) struct Mirrored<'s> {
    pub matrix: &'s SparseMatrix,
    /// The position of the entry (j, i) for each (i, j).
    pub mirrors: &'s [u32],
}

#[derive(Default)]
pub(super) struct Frontal {
    is_cholesky: bool,
    largest_multiplier: f64,
    /// The corner, below and beside of each front in turn.
    entries: Vec<f64>,
    swaps: Vec<u32>,
    /// Updates that wait for their parent. A front reads one stack while it writes the other.
    stacks: [Vec<f64>; 2],
    waiting: Vec<u32>,
    /// The place of each step in the current front.
    places: Vec<u32>,
    child_places: Vec<u32>,
    vector: Vec<f64>,
    batch: Vec<f64>,
    saved_corner: Vec<f64>,
    scratch: Scratch,
}

impl Frontal {
    /// Whether a failure of these factors says that the matrix is singular.
    pub(super) fn is_stable(&self) -> bool {
        self.largest_multiplier <= STABLE_MULTIPLIER
    }

    fn area(&self, front: &Front) -> usize {
        let panels = if self.is_cholesky { 1 } else { 2 };
        front.pivots * (front.pivots + panels * front.height)
    }

    /// Says whether the factorization went through.
    pub(super) fn factor(
        &mut self,
        tree: &Tree,
        matrix: Mirrored,
        is_cholesky: bool,
        par: Par,
    ) -> Result<bool> {
        let n = tree.order.len();
        (self.is_cholesky, self.largest_multiplier) = (is_cholesky, 0.0);
        let area = tree.fronts.iter().map(|front| self.area(front)).sum();
        self.entries.clear();
        memory::reserve(&mut self.entries, area, WHAT)?;
        for array in [&mut self.swaps, &mut self.places, &mut self.child_places] {
            memory::refill(array, n, 0, WHAT)?;
        }
        memory::refill(&mut self.vector, 2 * n, 0.0, WHAT)?;
        self.stacks.iter_mut().for_each(Vec::clear);
        self.waiting.clear();
        memory::reserve(&mut self.waiting, tree.fronts.len(), WHAT)?;

        for (index, front) in tree.fronts.iter().enumerate() {
            let starts = self.assemble(tree, front, matrix)?;
            let is_large =
                front.pivots * front.height * front.height > 1 << 21 || front.pivots > 256;
            if !self.eliminate(front, starts, if is_large { par } else { Par::Seq })? {
                return Ok(false);
            }
            if front.height > 0 {
                self.waiting.push(index as u32);
            }
        }
        Ok(true)
    }

    /// Sums the matrix's entries and the children's updates into a new front.
    /// Returns where its factors and its update begin.
    fn assemble(&mut self, tree: &Tree, front: &Front, matrix: Mirrored) -> Result<[usize; 2]> {
        let area = self.area(front);
        let [own, theirs] = &mut self.stacks;
        let (own, theirs) = if front.parity {
            (theirs, own)
        } else {
            (own, theirs)
        };
        let starts = [self.entries.len(), own.len()];
        self.entries.resize(starts[0] + area, 0.0);
        let top = starts[1] + front.height * front.height;
        memory::reserve(own, top, WHAT)?;
        own.resize(top, 0.0);
        let mut panels = Panels::new(front, &mut self.entries[starts[0]..], &mut own[starts[1]..]);

        let steps = front
            .pivot_range()
            .chain(tree.rows(front).iter().map(|&row| row as usize));
        steps
            .enumerate()
            .for_each(|(place, step)| self.places[step] = place as u32);
        panels.load(tree, front, matrix, &self.places);
        for child in self
            .waiting
            .drain(self.waiting.len() - front.children as usize..)
            .rev()
        {
            let rows = tree.rows(&tree.fronts[child as usize]);
            let places = &mut self.child_places[..rows.len()];
            for (place, &row) in places.iter_mut().zip(rows) {
                *place = self.places[row as usize];
            }
            let start = theirs.len() - rows.len() * rows.len();
            panels.absorb(front, &theirs[start..], places, self.is_cholesky);
            theirs.truncate(start);
        }
        Ok(starts)
    }

    fn eliminate(&mut self, front: &Front, starts: [usize; 2], par: Par) -> Result<bool> {
        let Front { pivots, height, .. } = *front;
        let update = &mut self.stacks[usize::from(front.parity)][starts[1]..];
        let Panels {
            corner,
            below,
            beside,
            update,
        } = Panels::new(front, &mut self.entries[starts[0]..], update);
        if self.is_cholesky {
            if !kernels::cholesky(corner, pivots, par, &mut self.scratch)? {
                return Ok(false);
            }
            Triangles {
                entries: corner,
                swaps: None,
            }
            .descend_rows(Forward, below, height, pivots, par);
            kernels::subtract_product(update, height, pivots, below, None, par);
            return Ok(true);
        }

        let swaps = &mut self.swaps[front.pivot_range()];
        self.saved_corner.clear();
        memory::reserve(&mut self.saved_corner, corner.len(), WHAT)?;
        self.saved_corner.extend_from_slice(corner);
        let is_perturbed = !kernels::lu(corner, swaps, par, &mut self.scratch)?;
        if is_perturbed {
            corner.copy_from_slice(&self.saved_corner);
            corner
                .iter_mut()
                .step_by(pivots + 1)
                .for_each(|entry| *entry += PERTURBATION);
            if !kernels::lu(corner, swaps, par, &mut self.scratch)? {
                self.largest_multiplier = f64::INFINITY;
                return Ok(false);
            }
        }
        let triangles = Triangles {
            entries: corner,
            swaps: Some(swaps),
        };
        triangles.descend_rows(Adjoint, below, height, pivots, par);
        let multiplier = max_abs(below);
        self.largest_multiplier = self.largest_multiplier.max(multiplier);
        // Small multipliers under a perturbed pivot mean that its whole column had vanished.
        if is_perturbed && multiplier <= STABLE_MULTIPLIER {
            return Ok(false);
        }
        triangles.descend_rows(Forward, beside, height, pivots, par);
        kernels::subtract_product(update, height, pivots, below, Some(beside), par);
        Ok(true)
    }
}
