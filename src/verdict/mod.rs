//! Says "converged", or why not. It knows no method, and moves no iterate.
//! docs/convergence.md states the rule for users.

mod balance;
mod cause;
mod certificate;
mod diagnosis;
mod evidence;
mod groups;
mod noise;
mod outcome;
mod probe;
mod row_terms;
mod rule;
mod slopes;
mod tolerances;
mod vanishing;

pub use cause::Cause;
pub(crate) use certificate::Farkas;
pub(crate) use diagnosis::{Diagnosis, Symptoms};
pub(crate) use evidence::{Evidence, Sample, Scales};
pub use outcome::Outcome;
pub(crate) use probe::probe_share;
pub(crate) use rule::{Arrival, Finding, Rule};
pub(crate) use tolerances::{ROUNDING, Tolerances};
pub(crate) use vanishing::TRACE;
