//! Tests that are driven by a string of bytes, so that the fuzzer can drive them too.

mod callbacks;
mod dice;
mod patterns;
mod session;
mod steps;

pub use patterns::patterns;
pub use session::calls;
