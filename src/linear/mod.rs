//! The Newton system, reduced to the range of G. [`crate::terms::Subspace`] gives the notation.
//!
//! [`assembled`] solves it from the entries of ∇f, and [`matrix_free`] from products with it.

mod assembled;
mod assembly;
mod dense;
mod direct;
mod fingerprint;
mod host;
mod inverse;
mod kernels;
mod krylov;
mod matrix_free;
mod multigrid;
mod scaling;
mod sparse;
#[cfg(test)]
mod tests;
mod triangles;
mod woodbury;

pub(crate) use host::Host;
pub use host::{HostSolver, LinearSystem};
pub(crate) use kernels::solve_tiny;

use std::time::{Duration, Instant};

use faer::Par;

use crate::error::Fault;
use crate::problem::{Matrix, Problem};
use crate::statistics::{count, timed};
use crate::terms::{Side, Subspace};
use crate::{LinearMethod, Options};
use assembled::Assembled;
use assembly::Parts;
use matrix_free::MatrixFree;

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
    pub shift: f64,
}

impl<'s> NewtonMatrix<'s, '_> {
    fn parts(self, jacobian: &'s Matrix) -> Parts<'s> {
        let Self {
            problem,
            subspace,
            metric,
            shift,
            ..
        } = self;
        Parts {
            jacobian,
            symmetric: problem.is_symmetric(),
            subspace,
            metric,
            shift,
            revision: problem.pattern_revision(),
        }
    }

    /// Runs `work` in the pool, unless waking that would cost more than it can save.
    fn on_threads<R: Send>(self, jacobian: &Matrix, work: impl FnOnce(Par) -> R + Send) -> R {
        if jacobian.stored().len() < THREADED_ENTRIES {
            work(Par::Seq)
        } else {
            self.problem.threads.run(work)
        }
    }

    /// Gives every process the gravest setback that any of them had.
    fn agree(self, local: Result<(), Setback>) -> Result<(), Setback> {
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

/// Why a linear system gave no answer. It is the same on all processes.
#[derive(Debug, PartialEq)]
pub(crate) enum Setback {
    /// Singular as far as this solver can tell: a larger shift may help.
    Singular,
    Fault(Fault),
}

impl<T: Into<Fault>> From<T> for Setback {
    fn from(fault: T) -> Self {
        Self::Fault(fault.into())
    }
}

/// Whether a system is solved with K or with its transpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Orientation {
    Forward,
    Adjoint,
}

impl Orientation {
    /// The pair as it is, or swapped for the adjoint.
    fn arrange<T>(self, first: T, second: T) -> (T, T) {
        match self {
            Self::Forward => (first, second),
            Self::Adjoint => (second, first),
        }
    }
}

/// What one solve is asked for.
#[derive(Clone, Copy)]
struct Request {
    orientation: Orientation,
    tolerance: f64,
    deadline: Option<Instant>,
}

/// Turns a slot's residual into that of equation (5.19), in the norm of the merit function.
/// Rows of huge curvature would otherwise drown out the rest.
#[inline]
fn residual_weight(metric: f64, curvature: f64) -> f64 {
    metric.sqrt() / (metric + curvature.abs())
}

/// Chooses a solver for the Newton systems of one problem, and keeps its analysis and workspace.
#[derive(Default)]
pub(crate) struct LinearSolver<'a> {
    pub host: Option<Host<'a>>,
    method: LinearMethod,
    /// Made on first use: they are most of a solver's size, and a tiny problem does without them.
    backends: Option<Box<Backends>>,
    is_matrix_free: bool,
    is_iterative: bool,
    deadline: Option<Instant>,
}

#[derive(Default)]
struct Backends {
    assembled: Assembled,
    matrix_free: MatrixFree,
    slots: Vec<f64>,
}

impl LinearSolver<'_> {
    /// Begins a solve, and the time that it may take. Unless the options ask for a warm start, what
    /// follows gives the bits that a new solver would give.
    pub(crate) fn restart(&mut self, options: &Options) {
        self.method = options.linear_solver;
        if let Some(backends) = &mut self.backends {
            backends.assembled.restart(self.method, options.warm_start);
        }
        let limit = Some(options.time_limit).filter(|limit| limit.is_finite());
        self.deadline = limit
            .and_then(|limit| Instant::now().checked_add(Duration::try_from_secs_f64(limit).ok()?));
    }

    /// Factors K, or sets up its preconditioner.
    pub(crate) fn factor(&mut self, matrix: NewtonMatrix) -> Result<(), Setback> {
        let problem = matrix.problem;
        let entries = problem.matrix().filter(|_| self.host.is_none());
        self.is_matrix_free = entries.is_none();
        let Backends {
            assembled,
            matrix_free,
            slots,
        } = &mut **self.backends.get_or_insert_with(|| {
            let mut backends = Box::<Backends>::default();
            backends.assembled.restart(self.method, false);
            backends
        });
        let result = timed(&problem.tally.factorization_seconds, || {
            let Some(entries) = entries else {
                count(&problem.tally.factorizations);
                return matrix_free.set_up(matrix, self.host.as_mut(), assembled);
            };
            let parts = matrix.parts(entries);
            let room = crate::memory::refill(slots, problem.n, 0.0, "the Newton system");
            matrix.agree(
                room.map_err(Setback::from)
                    .and_then(|()| matrix.on_threads(entries, |par| assembled.factor(parts, par))),
            )
        });
        self.is_iterative = self.is_matrix_free || problem.reduction.any(assembled.is_iterative());
        assembled
            .counts
            .hand_over(&problem.tally, self.is_matrix_free);
        result
    }

    /// Writes Z K⁻¹ Wᵀ rhs for the matrix last factored, checked for finiteness and for its
    /// residual. An iterative solver stops at the relative residual `tolerance`.
    pub(crate) fn solve(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        self.solve_oriented(matrix, Orientation::Forward, rhs, tolerance, out)
    }

    /// The same for W K⁻ᵀ Zᵀ rhs.
    pub(crate) fn solve_adjoint(
        &mut self,
        matrix: NewtonMatrix,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        self.solve_oriented(matrix, Orientation::Adjoint, rhs, tolerance, out)
    }

    /// Whether the last factorization serves an iterative solver, which heeds the tolerance.
    pub(crate) fn is_iterative(&self) -> bool {
        self.is_iterative
    }

    fn solve_oriented(
        &mut self,
        matrix: NewtonMatrix,
        orientation: Orientation,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Result<(), Setback> {
        let NewtonMatrix {
            problem, subspace, ..
        } = matrix;
        let request = Request {
            orientation,
            tolerance,
            deadline: self.deadline,
        };
        count(&problem.tally.linear_solves);
        let Backends {
            assembled,
            matrix_free,
            slots,
        } = self.backends.as_deref_mut().ok_or(Setback::Singular)?;
        let result = timed(&problem.tally.linear_solve_seconds, || {
            let Some(entries) = problem.matrix().filter(|_| !self.is_matrix_free) else {
                return matrix_free.solve(matrix, self.host.as_mut(), assembled, request, rhs, out);
            };
            let (equations, steps) = orientation.arrange(Side::Left, Side::Right);
            let parts = matrix.parts(entries);
            subspace.restrict(equations, rhs, slots);
            let solve = |par| assembled.solve(parts, request, slots, par);
            matrix.agree(matrix.on_threads(entries, solve))?;
            subspace.lift(steps, slots, out);
            Ok(())
        });
        assembled
            .counts
            .hand_over(&problem.tally, self.is_matrix_free);
        result
    }
}
