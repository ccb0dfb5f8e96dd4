//! Newton steps whose active set is chosen as if the body were softer than its single nodes.
//!
//! A patch of contacts slides as a whole, and yields far more than the diagonal of ∇f says. In that
//! metric a slip that has turned round is taken for a slip the other way, and steps cycle between
//! the two. In a softer one it is taken for sticking.

use super::flow::Flow;
use super::point::Perturbation;
use super::state::Iteration;
use crate::memory;
use crate::problem::{Matrix, Role, SparseMatrix};

impl Iteration<'_, '_> {
    /// [`Self::newton_step`] with this share of the stiffness of the unknowns that q ties, unless the
    /// host has chosen the metric. The merit and the verdict keep theirs.
    pub(crate) fn softened_newton_step(&mut self, share: f64) -> Flow<bool> {
        let (work, mut roles) = (&mut self.work, Vec::new());
        let (Some(Matrix::Sparse(jacobian, _)), true) =
            (self.problem.matrix(), work.metric.follows_units)
        else {
            return self.newton_step(Perturbation::NONE);
        };
        memory::refill(&mut roles, self.problem.n, Role::Free, "the metric")?;
        self.terms.assign_roles(work.bounds, &mut roles);
        let metric = &mut work.metric.diagonal;
        for i in (0..roles.len()).filter(|&i| roles[i] == Role::Tied) {
            let compliance = match self.problem.is_symmetric() {
                true => 0.0,
                false => compliance(jacobian, i),
            };
            let softened = match compliance > 0.0 {
                true => jacobian.entry(i, i) + compliance / share,
                false => jacobian.entry(i, i) * share,
            };
            if softened > 0.0 && softened.is_normal() {
                metric[i] = softened;
            }
        }
        work.metric.average_scalar_blocks(self.terms);
        self.prox_is_current = false;
        let has_step = self.newton_step(Perturbation::NONE);
        self.set_metric();
        self.prox_is_current = false;
        let has_step = has_step?;
        self.merit_in(Perturbation::NONE)?;
        Ok(has_step)
    }
}

/// How far the neighbors of a force yield to it. It couples with opposite signs, so only for a force
/// is this positive.
fn compliance(jacobian: &SparseMatrix, i: usize) -> f64 {
    let yields = jacobian.row(i).map(|(j, entry)| {
        let stiffness = jacobian.entry(j, j);
        if j != i && stiffness > 0.0 {
            -entry / stiffness * jacobian.entry(j, i)
        } else {
            0.0
        }
    });
    yields.sum()
}
