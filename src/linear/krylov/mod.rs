//! Conjugate gradients and restarted GMRES. Both are flexible: the preconditioner may be an
//! iteration itself. Either takes two reductions a step.

mod iteration;
mod least_squares;

pub(super) use iteration::{Goal, Krylov, System, acceptable};
