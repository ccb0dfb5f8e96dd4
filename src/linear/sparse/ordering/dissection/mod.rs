//! Nested dissection: a small separator goes last, and the parts that it leaves are ordered alike.
//! Separators are found on a coarsened graph and improved on the way back, after Karypis and Kumar.
//!
//! METIS installs signal handlers and draws on global random numbers. Its ports to Rust cannot be
//! interrupted, and abort where memory runs out.

mod leaves;
mod net;
mod queue;
mod recursion;
mod separator;

pub(super) use recursion::dissect;
