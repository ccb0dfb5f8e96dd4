//! The terms whose sum is q. Each covers a range of unknowns, cut into blocks of one size.

mod ball;
mod block;
mod bounds;
mod check;
mod cone;
mod coulomb;
mod custom;
mod dense;
mod derivative;
mod l1;
mod norm;
mod null_space;
mod piecewise_linear;
mod polyhedron;
mod psd_cone;
mod radial;
mod series;
mod simplex;
mod smoothing;
mod subspace;
mod sum;
mod sweep;
#[cfg(test)]
mod tests;

pub use block::MetricKind;
pub use custom::{ActiveSet, ProxPoint};
pub(crate) use derivative::Derivative;
pub use l1::L1;
pub use polyhedron::Polyhedra;
pub(crate) use subspace::{Border, FIXED, Frame, Side, Subspace};
pub(crate) use sum::Terms;
pub(crate) use sweep::Sweep;

use std::fmt;

use crate::error::Result;
use crate::memory;

/// One term of q, on a range of unknowns. Each kind has a constructor that checks and copies its
/// data.
///
/// Most kinds hold many blocks of one size in a row, with their data laid block after block.
pub struct Term<'a>(Box<dyn series::Series + 'a>);

impl Term<'_> {
    /// The number of unknowns that the term covers.
    pub fn unknowns(&self) -> usize {
        self.0.unknowns()
    }
}

impl fmt::Debug for Term<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Term on {} unknowns", self.unknowns())
    }
}

/// What the approximation step reads, for all n unknowns.
#[derive(Clone, Copy)]
pub(crate) struct StepInput<'s> {
    pub x: &'s [f64],
    pub f: &'s [f64],
    pub metric: &'s [f64],
    pub smoothing: f64,
    /// A factor on the smoothing of the block that begins at each unknown. Empty where all are 1.
    pub smoothing_factors: &'s [f64],
}

impl<'s> StepInput<'s> {
    /// The input of a step without smoothing.
    pub(crate) fn sharp(x: &'s [f64], f: &'s [f64], metric: &'s [f64]) -> Self {
        Self {
            x,
            f,
            metric,
            smoothing: 0.0,
            smoothing_factors: &[],
        }
    }
}

/// What the approximation step writes: z = x − Γ⁻¹f, its prox d, and v = Γ(x − d) = −Γu.
#[derive(Debug)]
pub(crate) struct Approximation<V = Vec<f64>> {
    pub z: V,
    pub d: V,
    pub v: V,
}

impl Approximation {
    pub(crate) fn zeros(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n, "the approximation step");
        let (z, d, v) = (zeros()?, zeros()?, zeros()?);
        Ok(Self { z, d, v })
    }
}
