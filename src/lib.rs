//! Solves variational inequalities of the second kind, 0 ∈ f(x) + ∂q(x), by the SCD semismooth*
//! Newton method of Gfrerer, Outrata and Valdman.

mod error;
pub mod ffi;
mod hash;
mod iteration;

mod linear;
mod machine;
mod memory;
mod methods;
mod options;
mod problem;
mod scatter;
mod solver;
mod statistics;
pub mod terms;
mod threads;
mod vector;
mod verdict;

pub use error::{Error, Refusal, Reply, Result};
pub use iteration::Progress;
pub use linear::{HostSolver, LinearSystem};
pub use options::{
    Fallback, LinearMethod, Method, Metric, OptionInfo, OptionRange, Options, Symmetry,
};
pub use problem::{Combine, InclusionForm, Index, Pattern};
pub use solver::{Checked, DerivativeCheck, Products, Smoothness, Solver};
pub use statistics::Statistics;
pub use verdict::{Cause, Outcome};
