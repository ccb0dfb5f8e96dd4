//! Keeps the finest matrix up to date. Under bounds it is the whole Jacobian, of which a Newton step
//! changes at most the diagonal.

use super::block::WHAT;
use super::hierarchy::Levels;
use super::layout::Layout;
use crate::error::Fault;
use crate::linear::assembly::Parts;
use crate::linear::crew::Crew;
use crate::linear::sparse::transpose;
use crate::memory;
use crate::problem::SparseMatrix;
use crate::terms::FIXED;

#[derive(Default)]
pub(super) struct Finest {
    /// That of the Jacobian which it holds, if any.
    fingerprint: Option<u64>,
    /// The Jacobian's own diagonal, and that of K, by place. Empty until they first differ.
    own: Vec<f64>,
    diagonal: Vec<f64>,
}

impl Finest {
    pub(super) fn forget(&mut self) {
        self.fingerprint = None;
    }

    pub(super) fn load_jacobian(
        &mut self,
        (jacobian, fingerprint, layout): (&SparseMatrix, Option<u64>, &Layout),
        levels: &mut dyn Levels,
        crew: Crew,
    ) -> Result<(), Fault> {
        if fingerprint.is_none() || self.fingerprint.take() != fingerprint {
            self.own.clear();
            levels.load(jacobian, [&layout.places, &layout.slots], crew)?;
        }
        self.fingerprint = fingerprint;
        Ok(())
    }

    /// Adds the shift and the curvature of q to the Jacobian, in place of what was added before.
    pub(super) fn add_to_diagonal(
        &mut self,
        (parts, layout): (Parts, &Layout),
        levels: &mut dyn Levels,
        crew: Crew,
    ) -> Result<(), Fault> {
        let (curvature, len) = (&parts.subspace.curvature, layout.slots.len());
        if self.own.is_empty() {
            if parts.shift == 0.0 && curvature.iter().all(|&it| it == 0.0 || it == FIXED) {
                return Ok(());
            }
            memory::reserve(&mut self.own, len, WHAT)?;
            self.own
                .extend((0..len).map(|place| levels.diagonal(place)));
        }
        memory::refill(&mut self.diagonal, len, 0.0, WHAT)?;
        for (slot, &place) in layout.places.iter().enumerate() {
            if curvature[slot] != FIXED {
                let added = parts.shift * parts.metric[slot] + curvature[slot];
                self.diagonal[place as usize] = self.own[place as usize] + added;
            }
        }
        levels.set_diagonal(&self.diagonal, crew);
        Ok(())
    }

    pub(super) fn load_assembled(
        &mut self,
        (matrix, is_transposed): (&SparseMatrix, bool),
        order: [&[u32]; 2],
        levels: &mut dyn Levels,
        crew: Crew,
    ) -> Result<(), Fault> {
        self.forget();
        if !is_transposed {
            return levels.load(matrix, order, crew);
        }
        let mut transposed = SparseMatrix::default();
        transpose(matrix, &mut transposed)?;
        levels.load(&transposed, order, crew)
    }
}
