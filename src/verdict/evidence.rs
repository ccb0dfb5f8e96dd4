//! All that a verdict sees. None of it can be changed from here.

use crate::error::{Error, Fault};
use crate::memory::refill;
use crate::problem::{Bounds, Matrix, Problem};
use crate::terms::Terms;

/// A point with its f, and its residual v = Γ(x − prox) in the units of f.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'e> {
    pub x: &'e [f64],
    pub f: &'e [f64],
    pub v: &'e [f64],
}

/// The units of a solve, and its metric.
#[derive(Clone, Copy)]
pub(crate) struct Scales<'e> {
    /// Scales in which the entries of ∇f are about one. Only their ratios mean anything.
    pub rows: &'e [f64],
    pub unknowns: &'e [f64],
    /// The size of each unknown by the host or at the start, or zero.
    pub typical: &'e [f64],
    /// The size of f and of the residual at the start.
    pub first_forces: &'e [f64],
    /// The size of the whole problem at the start, in the units that each row had then.
    pub first_loads: &'e [f64],
    /// The diagonal of Γ, and the weights of the merit.
    pub metric: &'e [f64],
    pub weights: &'e [f64],
}

#[derive(Clone, Copy)]
pub(crate) struct Evidence<'e, 'a> {
    pub problem: &'e Problem<'a>,
    pub terms: &'e Terms<'a>,
    pub bounds: &'e Bounds,
    pub scales: Scales<'e>,
    pub point: Sample<'e>,
    /// Whether `problem` holds ∇f at the point or close to it.
    pub has_jacobian: bool,
    pub is_affine: bool,
    /// Whether steps come from an iterative solver, which is accurate only in a norm.
    pub steps_are_iterative: bool,
}

impl Evidence<'_, '_> {
    /// The largest `measure` of a row or an unknown, over all processes.
    pub(super) fn largest(&self, measure: impl Fn(usize) -> f64) -> f64 {
        let local = (0..self.point.x.len()).map(measure).fold(0.0, f64::max);
        self.problem.reduction.max([local])[0]
    }

    pub(super) fn all(&self, holds: impl FnMut(usize) -> bool) -> bool {
        (self.problem.reduction).all((0..self.point.x.len()).all(holds))
    }

    /// The size of x as a whole, in the units of the unknowns.
    pub(super) fn length(&self) -> f64 {
        self.largest(|j| self.point.x[j].abs() / self.scales.unknowns[j])
    }

    /// The size of row i as the problem was posed, in the same units: of f and x at the start.
    pub(super) fn first_size(&self, i: usize) -> f64 {
        let scales = self.scales;
        (scales.first_forces[i] / scales.rows[i]).max(scales.typical[i] / scales.unknowns[i])
    }

    /// The entries of ∇f. Affine data is whole on each process, so all have them or none.
    pub(super) fn entries(&self) -> Option<&Matrix> {
        (self.problem.matrix()).filter(|_| self.has_jacobian || self.is_affine)
    }
}

/// Gives each vector one zero for each row, or fails on all processes.
pub(super) fn resize<const N: usize>(
    evidence: &Evidence,
    vectors: [&mut Vec<f64>; N],
) -> Result<(), Error> {
    let n = evidence.point.x.len();
    let resize = |vector| refill(vector, n, 0.0, "the test of convergence");
    let resized = vectors.into_iter().try_for_each(resize);
    evidence.problem.reduction.agree_on_error(resized)
}

/// Whether a callback was defined. Any other fault ends the solve.
pub(super) fn is_defined(result: Result<(), Fault>) -> Result<bool, Fault> {
    match result {
        Err(Fault::Undefined(_)) => Ok(false),
        other => other.map(|()| true),
    }
}
