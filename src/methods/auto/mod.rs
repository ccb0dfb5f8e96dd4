//! The default method. docs/default-method.md says what each part is for.

mod damping;
mod energy;
mod exchange;
mod full_steps;
mod homotopy;
mod interior;
mod lemke;
mod multipliers;
mod opening;
mod origins;
mod pivoting;
mod proximal;
mod recent;
mod strategies;
mod subspace_model;
mod sweeps;
mod tempering;
mod trust_region;

pub(super) use strategies::{Memory, solve};
