//! What the tests of convergence see.

use super::probe::Probe;
use crate::error::Fault;
use crate::problem::{Bounds, Problem};
use crate::terms::Terms;

/// A change of x by this fraction is lost in the rounding of f.
pub(crate) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The largest condition number for which the relative test still bounds the error in x.
pub(super) const CONDITION: f64 = 1e5;

/// The share of x by which a probe moves. So long a step changes a row by far more than the
/// residual that the relative test lets pass.
pub(crate) fn probe_share(tolerance: f64) -> f64 {
    (100.0 * tolerance).clamp(1e-6, 1e-2)
}

/// What the tests remember of the earlier iterates.
#[derive(Default)]
pub(crate) struct History {
    /// At the start: the merit, the paper's residual if a tolerance asks for it, ‖v‖∞ and ‖x‖∞.
    pub first_merit: f64,
    pub first_residual: Option<f64>,
    pub first_force: f64,
    pub first_length: f64,
    /// The largest ‖x‖∞ so far.
    pub length: f64,
}

impl History {
    /// The scale of an unknown that vanishes at the solution.
    pub(super) fn reach(&self) -> f64 {
        self.length.min(1.0)
    }
}

pub(crate) struct Judge<'j, 'a> {
    pub problem: &'j Problem<'a>,
    pub terms: &'j Terms<'a>,
    pub history: &'j mut History,
    pub linearizes: bool,
    pub is_affine: bool,
    pub work: Evidence<'j>,
}

pub(crate) struct Evidence<'j> {
    pub point: Candidate<'j>,
    pub metric: Slopes<'j>,
    pub bounds: &'j Bounds,
    pub scratch: &'j mut [f64],
    pub probe: &'j mut Probe,
}

pub(crate) struct Candidate<'j> {
    pub x: &'j [f64],
    pub f: &'j [f64],
    pub v: &'j [f64],
    pub merit: f64,
}

pub(crate) struct Slopes<'j> {
    pub diagonal: &'j [f64],
    pub stiffness: &'j mut [f64],
}

pub(super) fn defined(result: Result<(), Fault>) -> Result<Result<(), ()>, Fault> {
    match result {
        Err(Fault::Undefined(_)) => Ok(Err(())),
        other => other.map(Ok),
    }
}
