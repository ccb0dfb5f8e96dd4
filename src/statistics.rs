//! Counts and times of the last solve.

use std::cell::Cell;
use std::time::Instant;

/// Up to this many unknowns, the work on affine data or on a box takes about as long as reading
/// the clock, and is not timed.
pub(crate) const UNTIMED_SIZE: usize = 16;

/// Declares each statistic once: as a field, as a running total, and by name.
macro_rules! statistics {
    ($(#[doc = $help:literal] $name:ident: $kind:ty,)*) => {
        /// Counts and times of the last solve.
        #[derive(Debug, Clone, Copy, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Statistics {
            $(#[doc = $help] pub $name: $kind,)*
        }

        impl Statistics {
            /// The name and meaning of every statistic.
            pub const LIST: &[(&str, &str)] = &[$((stringify!($name), $help.trim_ascii()),)*];

            /// The statistic of this name, if there is one.
            pub fn get(&self, name: &str) -> Option<f64> {
                match name {
                    $(stringify!($name) => Some(self.$name as f64),)*
                    _ => None,
                }
            }
        }

        /// The running totals, which every layer adds to through a shared reference.
        #[derive(Default)]
        pub(crate) struct Tally {
            $(pub $name: Cell<$kind>,)*
        }

        impl Tally {
            pub(crate) fn read(&self) -> Statistics {
                Statistics { $($name: self.$name.get(),)* }
            }
        }
    };
}

statistics! {
    /// Norm of x - prox(x - f(x)) at the returned point
    residual: f64,
    /// Iterations of all stages
    iterations: u64,
    /// Calls of f, finite differences included
    function_evaluations: u64,
    /// Evaluations of the Jacobian
    jacobian_evaluations: u64,
    /// Calls of the Jacobian product, or differences that stand in for it
    jacobian_products: u64,
    /// Evaluations of the prox of q, all terms counted as one
    prox_evaluations: u64,
    /// Symbolic analyses of a sparse matrix
    analyses: u64,
    /// Factorizations, and set-ups of a preconditioner or of the host's solver
    factorizations: u64,
    /// Newton matrices that were singular and had to be shifted
    regularizations: u64,
    /// Right-hand sides solved for
    linear_solves: u64,
    /// Krylov iterations
    linear_iterations: u64,
    /// Calls of the reduction callback
    reductions: u64,
    /// Wall-clock time of the solve
    seconds: f64,
    /// Time in f and its Jacobian
    function_seconds: f64,
    /// Time in the prox and the active-set query
    prox_seconds: f64,
    /// Time in forming and factoring Newton matrices
    factorization_seconds: f64,
    /// Time in triangular solves and Krylov iterations
    linear_solve_seconds: f64,
}

impl Tally {
    /// Takes over what `other` has counted of f and its Jacobian.
    pub(crate) fn copy_host_calls(&self, other: &Self) {
        (self.function_evaluations).set(other.function_evaluations.get());
        (self.jacobian_evaluations).set(other.jacobian_evaluations.get());
        self.jacobian_products.set(other.jacobian_products.get());
        self.function_seconds.set(other.function_seconds.get());
    }
}

pub(crate) fn count(counter: &Cell<u64>) {
    counter.set(counter.get() + 1);
}

/// Adds the time that `work` takes to `seconds`, if there are any to add to.
#[inline]
pub(crate) fn timed<'s, R>(
    seconds: impl Into<Option<&'s Cell<f64>>>,
    work: impl FnOnce() -> R,
) -> R {
    let start = seconds.into().map(|seconds| (seconds, Instant::now()));
    let result = work();
    if let Some((seconds, start)) = start {
        seconds.update(|total| total + start.elapsed().as_secs_f64());
    }
    result
}
