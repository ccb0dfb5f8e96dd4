//! One order for all the matrices that a Jacobian gives rise to.

use super::buckets::WHAT;
use super::choice::{Quality, order_all};
use crate::error::{Fault, Result};
use crate::linear::assembly::Numbering;
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;
use crate::problem::SparseMatrix;

/// The order for the whole Jacobian. What it induces on any active set has no more fill than the
/// whole, so it is found once for all of them.
#[derive(Default)]
pub(in crate::linear::sparse) struct JacobianOrder {
    revision: Option<u64>,
    order: Vec<u32>,
    quality: Quality,
}

impl JacobianOrder {
    /// Writes the induced order with the borders last, and returns the quality of the whole.
    pub(in crate::linear::sparse) fn induce(
        &mut self,
        jacobian: &SparseMatrix,
        revision: u64,
        numbering: &Numbering,
        out: &mut Vec<u32>,
        crew: Crew,
    ) -> Result<Quality, Fault> {
        if self.revision.take() != Some(revision) || self.order.len() != jacobian.rows() {
            self.quality = order_all(jacobian, &mut self.order, crew)?;
        }
        self.revision = Some(revision);
        out.clear();
        memory::reserve(out, numbering.size, WHAT)?;
        let unknowns = self
            .order
            .iter()
            .map(|&slot| numbering.unknowns[slot as usize]);
        out.extend(unknowns.filter(|&unknown| unknown != NONE));
        out.extend(numbering.slots.len() as u32..numbering.size as u32);
        Ok(self.quality)
    }
}
