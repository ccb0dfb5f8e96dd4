//! A term that the host defines by its prox and, if it likes, its active-set query.

mod answer;
mod matrix;
mod term;

pub use term::{ActiveSet, ProxPoint};
