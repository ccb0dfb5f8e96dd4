//! The terms whose sum is q. Each covers a range of unknowns, cut into blocks of one size.

mod block;
mod subspace;

pub use block::MetricKind;
pub(crate) use subspace::{Border, FIXED, Frame, Side, Subspace};

use std::ops::Range;

use crate::error::{Fault, Result};
use crate::problem::{Bounds, Problem};

/// What the approximation step reads, for all n unknowns.
#[derive(Clone, Copy)]
pub(crate) struct StepInput<'s> {
    pub x: &'s [f64],
    pub f: &'s [f64],
    pub metric: &'s [f64],
    pub smoothing: f64,
}

/// What the approximation step writes: z = x − Γ⁻¹f, its prox d, and v = Γ(x − d) = −Γu.
#[derive(Debug, Default, Clone)]
pub(crate) struct Approximation {
    pub z: Vec<f64>,
    pub d: Vec<f64>,
    pub v: Vec<f64>,
}

/// q: a sum of terms on disjoint ranges. Unknowns that no term covers are free.
///
/// Every method that takes the problem counts and times itself in its tally, uses its threads,
/// and returns the same kind of fault on all processes. The others speak of this process alone.
#[derive(Default)]
pub(crate) struct Terms<'a> {
    marker: std::marker::PhantomData<&'a ()>,
}

impl Terms<'_> {
    /// The approximation step. On success all of `out` is finite.
    pub(crate) fn approximate(
        &mut self,
        _problem: &Problem,
        _input: StepInput,
        _out: &mut Approximation,
    ) -> Result<(), Fault> {
        unimplemented!()
    }

    /// The active-set query, for the last call of [`Self::approximate`].
    pub(crate) fn subspace(
        &mut self,
        _problem: &Problem,
        _input: StepInput,
        _step: &Approximation,
        _out: &mut Subspace,
    ) -> Result<(), Fault> {
        unimplemented!()
    }

    /// Turns v, taken in the unit metric, into the natural residual.
    pub(crate) fn natural_residual(&self, _x: &[f64], _f: &[f64], _v: &mut [f64]) {
        unimplemented!()
    }

    /// One Gauss–Seidel pass over the blocks for f = M x + c: each block in turn moves to its
    /// prox, taken with the latest x. Returns Σ Γᵢ (change of xᵢ)².
    pub(crate) fn sweep(
        &mut self,
        _matrix: &crate::problem::SparseMatrix,
        _offset: &[f64],
        _metric: &[f64],
        _x: &mut [f64],
    ) -> Result<f64, Fault> {
        unimplemented!()
    }

    /// Visits the range of every block of more than one unknown whose prox may mix its unknowns
    /// or needs a scalar metric.
    pub(crate) fn for_each_coupled_block(&self, _visit: impl FnMut(Range<usize>, MetricKind)) {
        unimplemented!()
    }

    pub(crate) fn bounds(&self, _n: usize, _out: &mut Bounds) -> Result<()> {
        unimplemented!()
    }

    /// Whether q is the indicator of [`Self::bounds`] and nothing else.
    pub(crate) fn is_box(&self) -> bool {
        unimplemented!()
    }

    /// Whether any term heeds smoothing.
    pub(crate) fn smooths(&self) -> bool {
        unimplemented!()
    }

    /// Whether every term is the subdifferential of a convex function.
    pub(crate) fn is_convex(&self) -> bool {
        unimplemented!()
    }

    /// Forgets the warm starts of all terms.
    pub(crate) fn forget(&mut self) {
        unimplemented!()
    }
}
