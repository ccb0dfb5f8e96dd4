//! Asks for the equations to be matched to the free unknowns, and oriented.

use super::flow::Flow;
use super::state::Iteration;
use crate::problem::Role;

impl Iteration<'_, '_> {
    /// Has the equations arranged by the first Jacobian, which is yet to come.
    ///
    /// Without its entries nothing tells which equation belongs where, and that is also so across
    /// processes. A host's linear solver has the rows in the host's order.
    pub(crate) fn invite_arrangement(&mut self) -> Flow {
        let (terms, bounds) = (&*self.terms, self.work.bounds);
        let mut intervals = bounds.lower.iter().zip(&bounds.upper);
        if intervals.any(|(&lower, &upper)| Role::within(lower, upper) == Role::Free)
            && self.problem.matrix().is_some()
            && !self.problem.reduction.is_distributed()
            && !self.has_host_solver()
        {
            let assign = |roles: &mut [Role]| terms.assign_roles(bounds, roles);
            self.problem.arrangement.invite(self.problem.n, assign)?;
        }
        Ok(())
    }
}
