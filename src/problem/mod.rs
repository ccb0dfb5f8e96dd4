//! f and the forms of its Jacobian.
//!
//! Across processes, f is collective and each process sees its own slice of x. The Jacobian is
//! then known by products: the host's, or else differences of f. Dense or sparse entries count as
//! this process's diagonal block, and serve only the metric and the preconditioner. Affine data
//! couples no processes, so it is exact as it stands.

mod affine;
mod arrangement;
mod bounds;
mod callback;
mod clock;
mod coloring;
mod condensation;
mod definition;
mod differences;
mod entries;
mod fallback;
mod graph;
mod inclusion;
mod jacobian;
mod layout;
mod linearization;
mod locality;
mod map;
mod matrix;
mod near_null_space;
mod pattern;
mod place;
mod posed;
mod posing;
mod products;
mod reduction;
mod source;
mod sparse_algebra;
mod substitution;
mod symmetry;
#[cfg(test)]
mod tests;

pub(crate) use arrangement::Role;
pub(crate) use bounds::Bounds;
pub(crate) use callback::{UNWRITTEN, check_written};
#[cfg(test)]
pub(crate) use clock::Alarm;
pub(crate) use clock::Watch;
pub(crate) use condensation::Condensation;
pub(crate) use definition::Problem;
pub use inclusion::InclusionForm;
pub(crate) use locality::Locality;
pub(crate) use map::AffineMap;
pub(crate) use matrix::{Images, LowRank, Matrix, SparseMatrix};
pub(crate) use near_null_space::NearNullSpace;
pub use pattern::{Index, Pattern};
pub(crate) use place::Place;
pub use reduction::Combine;
pub(crate) use reduction::Reduction;
pub(crate) use source::{HostProducts, ProductCallback, Source};
pub(crate) use substitution::Substitution;
