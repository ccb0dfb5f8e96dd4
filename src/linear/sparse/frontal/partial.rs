//! A Cholesky factorization that stops short of the last steps.

use super::Frontal;
use super::job::{Job, WHAT};
use crate::error::Fault;
use crate::linear::crew::Crew;
use crate::linear::kernels;
use crate::linear::real::Real;
use crate::linear::sparse::tree::Tree;
use crate::memory;
use crate::problem::SparseMatrix;

impl<T: Real> Frontal<T> {
    /// Eliminates the steps that the tree has fronts for, from the matrix with its rows and columns
    /// scaled. Writes what that adds to the later steps, and says whether it went through.
    pub(in crate::linear) fn condense(
        &mut self,
        tree: &Tree,
        matrix: &SparseMatrix,
        scales: &[f64],
        update: &mut Vec<T>,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let job = Job {
            tree,
            matrix,
            mirrors: &[],
            scales: Some(scales),
            is_cholesky: true,
        };
        let kept = tree.order.len() - tree.eliminated.end;
        crew.refill(update, memory::area(kept, kept, WHAT)?, WHAT)?;
        if !self.factor(job, crew)? {
            return Ok(false);
        }
        // The stacks are of no further use.
        std::mem::take(&mut self.worker).collect(job, update, crew)?;
        kernels::mirror_lower(update, kept);
        Ok(true)
    }
}
