//! Says "converged", or why not. It knows no method, and moves no iterate.

mod differences;
mod jacobian;
mod judge;
mod outcome;
mod probe;
mod relative;
mod tolerances;

pub(crate) use judge::{Candidate, Evidence, History, Judge, ROUNDING, Slopes, probe_share};
pub use outcome::Outcome;
pub(crate) use probe::Probe;
pub(crate) use tolerances::tolerances;
