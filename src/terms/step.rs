//! What goes into the approximation step, and what comes out.

use crate::error::Result;
use crate::memory;

/// What the approximation step reads, for all n unknowns.
#[derive(Clone, Copy)]
pub(crate) struct StepInput<'s> {
    pub x: &'s [f64],
    pub f: &'s [f64],
    pub metric: &'s [f64],
    pub smoothing: f64,
    /// Those of the merit, in whose units the smoothing is given. Empty where that is the metric.
    pub weights: &'s [f64],
}

impl<'s> StepInput<'s> {
    /// The input of a step without smoothing.
    pub(crate) fn sharp(x: &'s [f64], f: &'s [f64], metric: &'s [f64]) -> Self {
        Self {
            x,
            f,
            metric,
            smoothing: 0.0,
            weights: &[],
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
