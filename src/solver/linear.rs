//! Giving a solver the host's own linear algebra.

use super::Solver;
use crate::linear::{Host, HostSolver};

/// A solver holds one linear solver or one preconditioner of the host's: the last that was set.
/// The residual is checked with the Jacobian, which is best given by products.
impl<'a> Solver<'a> {
    /// Solves every Newton system with `solver`.
    pub fn set_linear_solver(&mut self, solver: impl HostSolver + 'a) {
        self.linear.host = Some(Host::new(Box::new(solver), true));
    }

    /// Solves every Newton system by CG or GMRES, with `preconditioner` for a rough solve.
    pub fn set_preconditioner(&mut self, preconditioner: impl HostSolver + 'a) {
        self.linear.host = Some(Host::new(Box::new(preconditioner), false));
    }

    /// Goes back to the built-in linear algebra.
    pub fn clear_linear_solver(&mut self) {
        self.linear.host = None;
    }
}
