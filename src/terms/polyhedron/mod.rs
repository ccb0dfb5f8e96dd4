//! The term of Theorem 7.1: a weighted, shifted ℓ1 norm on a polyhedron.

mod factors;
mod program;
mod shape;
mod small;
mod term;
mod wide;
mod working_set;

pub use term::Polyhedra;
