//! Factors a sparse matrix in the cheapest way that works: block by block, by multifrontal Cholesky
//! or LU, or by LU with partial pivoting.

mod factor;
mod frontal;
mod ordering;
mod pivoting;
mod structure;
mod tree;

pub(super) use factor::SparseFactor;
pub(super) use frontal::Frontal;
pub(super) use ordering::order_some;
#[cfg(test)]
pub(super) use structure::is_misaligned;
pub(super) use structure::{add_identity, transpose};
pub(super) use tree::Tree;
