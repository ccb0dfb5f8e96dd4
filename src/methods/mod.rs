//! The algorithms, one a file. Each owns its state, and moves by the calls of [`crate::iteration`].

mod auto;
mod choice;
mod heuristic;
mod hybrid;
mod inclusion;
mod newton;
mod splitting;

pub(crate) use choice::{Memory, habits, solve};
