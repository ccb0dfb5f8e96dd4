//! Giving a solver the host's own linear algebra.

use super::Solver;
use crate::error::Result;
use crate::linear::{Host, HostSolver};
use crate::problem::NearNullSpace;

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

    /// Gives the built-in multigrid `count` vectors that the Jacobian nearly annihilates, such as
    /// the rigid motions of an elastic body. `vectors` is n × `count` and column-major. A count of
    /// zero removes them. They change the time that a solve takes, and not what it must reach.
    pub fn set_near_null_space(&mut self, count: usize, vectors: &[f64]) -> Result<()> {
        self.problem.near_null_space = NearNullSpace::new(self.size(), count, vectors)?;
        Ok(())
    }
}
