//! The solver as a Rust host sees it: set-up, solve, results, sensitivities and the checker.

mod checker;
mod condensing;
mod handle;
mod host_steps;
mod inner;
mod interrupt;
mod linear;
mod loan;
mod map;
mod mapped;
mod results;
mod sensitivity;
mod setup;
mod shortcut;

pub use checker::{Checked, DerivativeCheck};
pub use handle::Solver;
pub use sensitivity::Smoothness;
pub use setup::Products;
