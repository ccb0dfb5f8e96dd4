//! The Newton system, reduced to the range of G. [`crate::terms::Subspace`] gives the notation.

mod assembled;
mod assembly;
mod dense;
mod kernels;
mod scaling;
mod sparse;
#[cfg(test)]
mod tests;
mod woodbury;

use crate::Options;
use crate::error::Fault;
use crate::problem::Problem;
use crate::statistics::{count, timed};
use crate::terms::Subspace;
use assembled::Assembled;
use assembly::Parts;

/// The matrix K = Wᵀ(∇f + shift · Γ) Z + H, by its parts.
#[derive(Clone, Copy)]
pub(crate) struct NewtonMatrix<'s, 'a> {
    /// Holds ∇f at `x`.
    pub problem: &'s Problem<'a>,
    pub x: &'s [f64],
    pub subspace: &'s Subspace,
    /// The diagonal of Γ.
    pub metric: &'s [f64],
    pub shift: f64,
}

/// Why a linear system gave no answer. It is the same on all processes.
#[derive(Debug, PartialEq)]
pub(crate) enum Setback {
    /// Singular as far as this solver can tell: a larger shift may help.
    Singular,
    Fault(Fault),
}

impl<T: Into<Fault>> From<T> for Setback {
    fn from(fault: T) -> Self {
        Self::Fault(fault.into())
    }
}

/// Whether a system is solved with K or with its transpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Orientation {
    Forward,
    Adjoint,
}

impl Orientation {
    /// The pair as it is, or swapped for the adjoint.
    fn arrange<T>(self, first: T, second: T) -> (T, T) {
        match self {
            Self::Forward => (first, second),
            Self::Adjoint => (second, first),
        }
    }
}

/// Chooses a solver for the Newton systems of one problem, and keeps its analysis and workspace.
#[derive(Default)]
pub(crate) struct LinearSolver<'a> {
    assembled: Assembled,
    marker: std::marker::PhantomData<&'a ()>,
}

impl LinearSolver<'_> {
    /// Begins a solve. Unless the options ask for a warm start, what follows gives the bits that a
    /// new solver would give.
    pub(crate) fn restart(&mut self, _options: &Options) {}

    /// Factors K, or sets up its preconditioner.
    pub(crate) fn factor(&mut self, matrix: NewtonMatrix) -> Result<(), Setback> {
        let NewtonMatrix {
            problem,
            subspace,
            metric,
            shift,
            ..
        } = matrix;
        let jacobian = problem.matrix().ok_or(Setback::Singular)?;
        let parts = Parts {
            jacobian,
            symmetric: problem.is_symmetric(),
            subspace,
            metric,
            shift,
        };
        count(&problem.tally.factorizations);
        let assembled = &mut self.assembled;
        let is_regular = timed(&problem.tally.factorization_seconds, || {
            problem.threads.run(|par| assembled.factor(parts, par))
        })?;
        is_regular.then_some(()).ok_or(Setback::Singular)
    }

    /// Writes Z K⁻¹ Wᵀ rhs for the matrix last factored, checked for finiteness and for its
    /// residual. An iterative solver stops at the relative residual `tolerance`.
    pub(crate) fn solve(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        _tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        count(&matrix.problem.tally.linear_solves);
        timed(&matrix.problem.tally.linear_solve_seconds, || {
            self.assembled
                .solve(matrix.subspace, Orientation::Forward, rhs, out)
        })
    }

    /// The same for W K⁻ᵀ Zᵀ rhs.
    pub(crate) fn solve_adjoint(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        _tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        count(&matrix.problem.tally.linear_solves);
        timed(&matrix.problem.tally.linear_solve_seconds, || {
            self.assembled
                .solve(matrix.subspace, Orientation::Adjoint, rhs, out)
        })
    }

    /// Whether the last factorization serves an iterative solver, which heeds the tolerance.
    pub(crate) fn is_iterative(&self) -> bool {
        false
    }
}
