//! Steps of the paper's algorithms that the host supplies.

use std::cell::RefCell;

use super::Solver;
use crate::{InclusionForm, Reply};

impl<'a> Solver<'a> {
    /// `step(x, next)` writes every entry of the iterate that follows x in a method of the host's.
    /// Algorithm 3 takes it under [`crate::Method::Hybrid`] with [`crate::Fallback::Host`].
    pub fn set_fallback(&mut self, step: impl FnMut(&[f64], &mut [f64]) -> Reply + 'a) {
        self.problem.fallback = Some(RefCell::new(Box::new(step)));
    }

    /// Removes the host's fallback step.
    pub fn clear_fallback(&mut self) {
        self.problem.fallback = None;
    }

    /// Makes the problem a general inclusion 0 ∈ F(x), for Algorithm 1. It replaces f.
    ///
    /// `approximate(x, x_hat, y_hat)` writes a point of the graph of F near (x, 0).
    /// `subspace(x_hat, y_hat, a, b)` writes A and B there, n × n and column-major, into zeros.
    /// A solve returns x̂, and [`Self::residual`] gives its ŷ.
    pub fn set_inclusion_dense(
        &mut self,
        form: InclusionForm,
        approximate: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> Reply + 'a,
        subspace: impl FnMut(&[f64], &[f64], &mut [f64], &mut [f64]) -> Reply + 'a,
    ) {
        (self.changed()).set_inclusion(form, false, Box::new(approximate), Box::new(subspace));
    }

    /// The same, where `a` and `b` each hold the entries of the pattern in its order.
    pub fn set_inclusion_sparse(
        &mut self,
        form: InclusionForm,
        approximate: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> Reply + 'a,
        subspace: impl FnMut(&[f64], &[f64], &mut [f64], &mut [f64]) -> Reply + 'a,
    ) {
        (self.changed()).set_inclusion(form, true, Box::new(approximate), Box::new(subspace));
    }
}
