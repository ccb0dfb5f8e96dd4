//! The Newton system, reduced to the range of G. [`crate::terms::Subspace`] gives the notation.

use crate::Options;
use crate::error::Fault;
use crate::problem::Problem;
use crate::terms::Subspace;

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

/// Chooses a solver for the Newton systems of one problem, and keeps its analysis and workspace.
#[derive(Default)]
pub(crate) struct LinearSolver<'a> {
    marker: std::marker::PhantomData<&'a ()>,
}

impl LinearSolver<'_> {
    /// Begins a solve. Unless the options ask for a warm start, what follows gives the bits that a
    /// new solver would give.
    pub(crate) fn restart(&mut self, _options: &Options) {
        unimplemented!()
    }

    /// Factors K, or sets up its preconditioner.
    pub(crate) fn factor(&mut self, _matrix: NewtonMatrix) -> Result<(), Setback> {
        unimplemented!()
    }

    /// Writes Z K⁻¹ Wᵀ rhs for the matrix last factored, checked for finiteness and for its
    /// residual. An iterative solver stops at the relative residual `tolerance`.
    pub(crate) fn solve(
        &mut self,
        _matrix: NewtonMatrix,
        _rhs: &[f64],
        _tolerance: f64,
        _out: &mut [f64],
    ) -> Result<(), Setback> {
        unimplemented!()
    }

    /// The same for W K⁻ᵀ Zᵀ rhs.
    pub(crate) fn solve_adjoint(
        &mut self,
        _matrix: NewtonMatrix,
        _rhs: &[f64],
        _tolerance: f64,
        _out: &mut [f64],
    ) -> Result<(), Setback> {
        unimplemented!()
    }

    /// Whether the last factorization serves an iterative solver, which heeds the tolerance.
    pub(crate) fn is_iterative(&self) -> bool {
        unimplemented!()
    }
}
