//! The C ABI, from which `include/scdvi.h` is generated. Rust hosts use [`crate::Solver`] instead.
//!
//! # Safety
//!
//! Every function here has the same contract, which the head of the header states: a handle is
//! live and used by one thread at a time, an array that is not null has its documented length,
//! a string ends in a NUL, and a callback stays callable with its `data` while it is set.

#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod doorway;

// The header lists the groups in this order, which the blank lines keep from rustfmt.
pub mod status;

pub mod handle;

pub mod function;

pub mod terms;

pub mod custom_terms;

pub mod map;

pub mod options;

pub mod progress;

pub mod reduction;

pub mod results;

pub mod causes;

pub mod derivatives;

pub mod inclusion;

pub mod linear;
