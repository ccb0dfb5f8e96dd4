//! Contact touches few unknowns. All others are eliminated once, and each Newton step factors only
//! the dense Schur complement on the few, which are called *kept*.
//!
//! With A for the interior's symmetric definite part of ∇f, and a diagonal D,
//!
//! ```text
//! ∇f = [ A    B ]      S = C − D Bᵀ A⁻¹ B.
//!      [ DBᵀ  C ],
//! ```
//!
//! D is I for contact by displacements, and −I where the forces are unknowns. The factors serve as a
//! preconditioner for K itself. So they may be in single precision, and leave out a small shift of A.

mod factors;
mod solver;
mod split;
mod step;
mod system;

pub(super) use solver::{Condensed, Rival};
