//! The derivative checker.

mod check;
mod comparison;

pub use check::{Checked, DerivativeCheck};
