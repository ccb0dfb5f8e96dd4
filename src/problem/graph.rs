//! What a method may ask of a problem that is a general inclusion.

use super::definition::{Function, Problem};
use super::inclusion::{self, InclusionForm};
use crate::error::Fault;
use crate::vector::max_abs;

impl Problem<'_> {
    /// `None` unless the problem is one.
    pub(crate) fn inclusion_form(&self) -> Option<InclusionForm> {
        match &self.function {
            Function::Inclusion(inclusion) => Some(inclusion.form),
            _ => None,
        }
    }

    /// Writes a point (x̂, ŷ) of the graph of F near (x, 0), which is finite on success.
    pub(crate) fn approximate_graph(
        &mut self,
        x: &[f64],
        x_hat: &mut [f64],
        y_hat: &mut [f64],
    ) -> Result<(), Fault> {
        let Function::Inclusion(inclusion) = &mut self.function else {
            return Err(Fault::Undefined(inclusion::APPROXIMATION));
        };
        inclusion.approximate_graph(&self.tally, x, x_hat, y_hat)
    }

    /// Has the host write A and B for the point (x̂, ŷ).
    pub(crate) fn select_subspace(&mut self, x_hat: &[f64], y_hat: &[f64]) -> Result<(), Fault> {
        let Function::Inclusion(inclusion) = &mut self.function else {
            return Err(Fault::Undefined(inclusion::SUBSPACE));
        };
        inclusion.select_subspace(&mut self.entries, &self.tally, x_hat, y_hat)
    }

    /// out = B v in the adjoint form, and A v in the primal one.
    pub(crate) fn apply_other(&self, v: &[f64], out: &mut [f64]) {
        if let Function::Inclusion(inclusion) = &self.function {
            inclusion.apply_other(v, out);
        }
    }

    /// The largest magnitude in the matrix to be factored.
    pub(crate) fn largest_entry(&self) -> f64 {
        (self.entries.matrix.as_ref()).map_or(0.0, |matrix| max_abs(matrix.stored()))
    }
}
