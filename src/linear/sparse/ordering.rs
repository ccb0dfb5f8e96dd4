//! Fill-reducing orders, by faer's approximate minimum degree.

use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::error::Result;
use crate::linear::assembly::Numbering;
use crate::linear::indices::NONE;
use crate::linear::kernels::Scratch;
use crate::memory;
use crate::problem::SparseMatrix;

const WHAT: &str = "the ordering of a sparse matrix";

/// Writes an order of elimination for the pattern of A + Aᵀ, and returns a bound on the
/// multiplications of its Cholesky factorization.
pub(super) fn minimum_degree(matrix: &SparseMatrix, order: &mut Vec<u32>) -> Result<f64> {
    let (n, entries) = (matrix.rows(), matrix.columns.len());
    memory::refill(order, n, 0, WHAT)?;
    let mut inverse = memory::filled(n, 0, WHAT)?;
    let pattern =
        SymbolicSparseColMatRef::new_checked(n, n, &matrix.row_starts, None, &matrix.columns);
    let mut scratch = Scratch::default();
    let stack = scratch.stack(amd::order_scratch::<u32>(n, entries))?;
    let work = amd::order(order, &mut inverse, pattern, Default::default(), stack);
    Ok(work
        .map_err(|_| memory::too_large(10.0 * entries as f64, WHAT))?
        .n_mult_subs_ldl)
}

/// The order for the whole Jacobian. What it induces on any active set has no more fill than the
/// whole, so it is found once for all of them.
#[derive(Default)]
pub(super) struct JacobianOrder {
    revision: Option<u64>,
    order: Vec<u32>,
    work: f64,
}

impl JacobianOrder {
    /// Writes the induced order with the borders last, and returns the work for the whole Jacobian.
    pub(super) fn induce(
        &mut self,
        jacobian: &SparseMatrix,
        revision: u64,
        numbering: &Numbering,
        out: &mut Vec<u32>,
    ) -> Result<f64> {
        if self.revision.take() != Some(revision) || self.order.len() != jacobian.rows() {
            self.work = minimum_degree(jacobian, &mut self.order)?;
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
        Ok(self.work)
    }
}
