//! The terms whose sum is q. Each covers a range of unknowns, cut into blocks of one size.

mod ball;
mod barrier;
mod block;
mod bounds;
mod check;
mod cone;
mod coulomb;
mod coulomb_motion;
mod custom;
mod dense;
mod derivative;
mod eigenbasis;
mod l1;
mod norm;
mod null_space;
mod outline;
mod piecewise_linear;
mod polyhedron;
mod psd_cone;
mod radial;
mod ray;
mod recast;
mod series;
mod simplex;
mod smoothing;
mod step;
mod subspace;
mod sum;
mod sweep;
#[cfg(test)]
mod tests;
mod triangle;

pub(crate) use barrier::{Barriers, Levels};
pub use block::MetricKind;
pub use custom::{ActiveSet, ProxPoint};
pub(crate) use derivative::Derivative;
pub use l1::L1;
pub use polyhedron::Polyhedra;
pub(crate) use recast::Proxy;
pub use series::Term;
pub(crate) use step::{Approximation, StepInput};
pub(crate) use subspace::{Border, FIXED, Frame, Side, Subspace};
pub(crate) use sum::Terms;
pub(crate) use sweep::Sweep;
