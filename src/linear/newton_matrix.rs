//! The matrix of a Newton system as the iteration hands it over.

use super::Setback;
use super::assembly::Parts;
use super::crew::Crew;
use crate::error::Fault;
use crate::problem::{Matrix, Problem, Watch};
use crate::terms::Subspace;

/// A Jacobian with fewer stored entries is factored on the calling thread.
const THREADED_ENTRIES: usize = 5000;

/// The matrix K = Wᵀ(∇f + shift · Γ) Z + H, by its parts.
#[derive(Clone, Copy)]
pub(crate) struct NewtonMatrix<'s, 'a> {
    /// Holds ∇f at `x`.
    pub problem: &'s Problem<'a>,
    pub x: &'s [f64],
    pub subspace: &'s Subspace,
    /// The diagonal of Γ.
    pub metric: &'s [f64],
    /// The units of the unknowns, in which K is scaled and its residual measured.
    pub units: &'s [f64],
    pub shift: f64,
}

impl<'s> NewtonMatrix<'s, '_> {
    pub(super) fn parts(self, jacobian: &'s Matrix) -> Parts<'s> {
        let Self {
            problem,
            subspace,
            metric,
            units,
            shift,
            ..
        } = self;
        Parts {
            jacobian,
            symmetric: problem.is_symmetric(),
            near_null_space: &problem.near_null_space,
            subspace,
            metric,
            units,
            shift,
            revision: problem.pattern_revision(),
        }
    }

    /// Runs `work` in the pool, unless waking that would cost more than it can save.
    pub(super) fn on_threads<R: Send>(
        self,
        jacobian: &Matrix,
        work: impl FnOnce(Crew) -> R + Send,
    ) -> R {
        let Problem { threads, clock, .. } = self.problem;
        if jacobian.stored().len() < THREADED_ENTRIES || threads.count() == 1 {
            return work(Crew::alone(clock));
        }
        let watch = clock.alarm();
        let work = |par| work(Crew { par, watch });
        if clock.has_interrupt() {
            // A stop raises the alarm, by which the pool hears of it.
            threads.run_beside(work, || drop(clock.check()))
        } else {
            threads.run(work)
        }
    }

    /// Gives every process the gravest setback that any of them had.
    pub(super) fn agree(self, local: Result<(), Setback>) -> Result<(), Setback> {
        // Being singular is the mildest of setbacks, as being undefined is the mildest of faults.
        let local = local.map_err(|setback| match setback {
            Setback::Singular => Fault::Undefined("the linear solver"),
            Setback::Fault(fault) => fault,
        });
        self.problem
            .reduction
            .agree(local)
            .map_err(|fault| match fault {
                Fault::Undefined(_) => Setback::Singular,
                fault => Setback::Fault(fault),
            })
    }
}
