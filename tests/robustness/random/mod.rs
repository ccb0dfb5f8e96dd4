//! Tests that are driven by a string of bytes, so that the fuzzer can drive them too.

mod callbacks;
mod client;
mod dice;
mod patterns;
mod steps;

pub use client::calls;
pub use patterns::patterns;
