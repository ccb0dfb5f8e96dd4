//! The rows of free unknowns are plain equations, which a host may give in any order and with
//! either sign. The metric, the shifts and the factorizations want each equation on the diagonal of
//! its own unknown, with the sign that makes f monotone if any does. This finds that arrangement
//! from one Jacobian, and presents the problem in it.

mod choice;
mod colors;
mod coupling;
mod graph;
mod inspection;
mod matching;
mod pairing;
mod presentation;
mod signs;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use pairing::Role;
pub(super) use state::Arrangement;
