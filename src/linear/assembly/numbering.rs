//! Which unknown of K each slot in use becomes.

use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef};

use super::parts::WHAT;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::{NONE, check_index};
use crate::linear::kernels::{multiply, view};
use crate::memory;
use crate::terms::{Border, FIXED, Side, Subspace};

#[derive(Default)]
pub(in crate::linear) struct Numbering {
    /// The slot of each unknown that is no border.
    pub slots: Vec<u32>,
    /// The unknown in each slot, or [`NONE`].
    pub unknowns: Vec<u32>,
    /// The number of unknowns, borders included.
    pub size: usize,
}

impl Numbering {
    pub(in crate::linear) fn update(&mut self, subspace: &Subspace) -> Result<()> {
        let n = subspace.curvature.len();
        check_index(n + subspace.borders().len())?;
        memory::refill(&mut self.unknowns, n, NONE, WHAT)?;
        self.slots.clear();
        memory::reserve(&mut self.slots, n, WHAT)?;
        for (slot, &curvature) in subspace.curvature.iter().enumerate() {
            if curvature != FIXED {
                self.unknowns[slot] = self.slots.len() as u32;
                self.slots.push(slot as u32);
            }
        }
        self.size = self.slots.len() + subspace.borders().len();
        Ok(())
    }

    /// The (unknown, entry) pairs of a border's direction.
    pub(in crate::linear) fn along(&self, border: Border) -> impl Iterator<Item = (usize, f64)> {
        let pairs = self.unknowns[border.first..].iter().zip(border.direction);
        pairs
            .filter_map(|(&unknown, &entry)| (unknown != NONE).then_some((unknown as usize, entry)))
    }

    /// Picks the unknowns of K out of a vector by slot.
    pub(in crate::linear) fn gather(&self, slots: &[f64], out: &mut [f64]) {
        let (used, borders) = out.split_at_mut(self.slots.len());
        for (out, &slot) in used.iter_mut().zip(&self.slots) {
            *out = slots[slot as usize];
        }
        borders.fill(0.0);
    }

    /// The reverse of [`Self::gather`].
    pub(in crate::linear) fn scatter(&self, w: &[f64], slots: &mut [f64]) {
        for (out, &unknown) in slots.iter_mut().zip(&self.unknowns) {
            *out = if unknown == NONE {
                0.0
            } else {
                w[unknown as usize]
            };
        }
    }

    /// out = Wᵀ full or Zᵀ full, column by column. The rows of borders are left alone.
    pub(super) fn restrict(
        &self,
        subspace: &Subspace,
        side: Side,
        full: MatRef<f64>,
        mut out: MatMut<f64>,
        crew: Crew,
    ) -> Result<(), Fault> {
        let mut pace = crew.pace();
        for column in 0..full.ncols() {
            pace.spend(self.slots.len())?;
            for (unknown, &slot) in self.slots.iter().enumerate() {
                out[(unknown, column)] = full[(slot as usize, column)];
            }
        }
        for frame in subspace.frames() {
            let basis = view(frame.basis(side), frame.size, frame.rank).transpose();
            let rows = out
                .rb_mut()
                .subrows_mut(self.unknowns[frame.first] as usize, frame.rank);
            multiply(
                rows,
                Accum::Replace,
                basis,
                full.subrows(frame.first, frame.size),
                Crew::alone(crew.watch),
            )?;
            pace.spend(frame.size * frame.rank * full.ncols())?;
        }
        Ok(())
    }
}
