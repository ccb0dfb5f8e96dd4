//! The default method. docs/default-method.md says what each part is for.

mod exchange;
mod interior;
mod lemke;
mod opening;
mod path;
mod pivoting;
mod recent;
mod stages;
mod sweeps;
mod tempering;

pub(super) use stages::{Memory, solve};
