//! Fill-reducing orders, by the approximate minimum degree of Amestoy, Davis and Duff.
//!
//! It takes seconds on a million unknowns, and faer's cannot be interrupted. This one reads the
//! clock as it goes, and a test holds it to the very order that faer gives.

mod buckets;
mod forest;
mod graph;
mod jacobian;
mod orders;

pub(super) use jacobian::JacobianOrder;
pub(super) use orders::{minimum_degree, order_for_pivoting};
