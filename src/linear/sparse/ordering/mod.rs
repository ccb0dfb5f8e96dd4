//! Fill-reducing orders: the approximate minimum degree of Amestoy, Davis and Duff, and nested
//! dissection.
//!
//! Minimum degree takes seconds on a million unknowns, and faer's cannot be interrupted. This one
//! reads the clock as it goes, and a test holds it to the very order that faer gives.

mod buckets;
mod choice;
mod dissection;
mod forest;
mod graph;
mod groups;
mod jacobian;
mod orders;

pub(in crate::linear) use choice::order_some;
pub(super) use jacobian::JacobianOrder;
pub(super) use orders::order_for_pivoting;
