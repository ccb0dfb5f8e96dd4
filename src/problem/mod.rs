//! f and the forms of its Jacobian.
//!
//! Across processes, f is collective and each process sees its own slice of x. The Jacobian is
//! then known by products: the host's, or else differences of f. Dense or sparse entries count as
//! this process's diagonal block, and serve only the metric and the preconditioner. Affine data
//! couples no processes, so it is exact as it stands.

mod affine;
mod callback;
mod coloring;
mod differences;
mod fallback;
mod inclusion;
mod jacobian;
mod layout;
mod matrix;
mod pattern;
mod products;
mod reduction;
mod symmetry;
#[cfg(test)]
mod tests;

pub(crate) use callback::{UNWRITTEN, check_written};
pub use inclusion::InclusionForm;
pub(crate) use jacobian::Source;
pub(crate) use matrix::{LowRank, Matrix, SparseMatrix};
pub use pattern::{Index, Pattern};
pub(crate) use products::{HostProducts, ProductCallback};
pub use reduction::Combine;
pub(crate) use reduction::Reduction;

use std::cell::RefCell;

use crate::error::{Error, Fault, Result};
use crate::options::{Options, Symmetry};
use crate::statistics::{Tally, count};
use crate::threads::Threads;
use callback::VectorCallback;

/// The most unknowns on one process, and the most stored entries of a sparse Jacobian.
pub(crate) const MAX_SIZE: usize = i32::MAX as usize;

/// The smallest box around the domain of q that the terms know of.
#[derive(Default)]
pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

#[derive(Default)]
enum Function<'a> {
    #[default]
    Missing,
    Callback(RefCell<VectorCallback<'a>>),
    /// M is [`Problem::matrix`], and c is in [`Problem::affine`].
    Affine,
    Inclusion(Box<inclusion::Inclusion<'a>>),
}

/// f, its Jacobian at one point, and what every layer above shares.
///
/// Every method that calls the host counts and times the call, and returns the same kind of fault
/// on all processes.
#[derive(Default)]
pub(crate) struct Problem<'a> {
    pub n: usize,
    pub reduction: Reduction<'a>,
    pub tally: Tally,
    pub threads: Threads,
    /// The host's step for Algorithm 3.
    pub fallback: Option<RefCell<VectorCallback<'a>>>,
    function: Function<'a>,
    source: Source<'a>,
    layout: Option<layout::Layout>,
    matrix: Option<Matrix>,
    /// Whether `matrix`, if sparse, has the structure of `layout`.
    matrix_has_layout: bool,
    /// The pattern was last used for affine data, so it says nothing about a later f.
    pattern_served_data: bool,
    /// The values of a sparse Jacobian in the host's order.
    host_values: Vec<f64>,
    affine: affine::Affine,
    differences: differences::Differences,
    /// Present where the Jacobian is applied without its entries.
    products: Option<Box<products::Products>>,
    symmetry: symmetry::SymmetryTest,
    symmetric: bool,
    /// Whether this solve has checked that all processes hold the Jacobian in the same form.
    forms_compared: bool,
    pattern_revision: u64,
}

impl<'a> Problem<'a> {
    /// Allocates nothing, whatever `n` is.
    pub(crate) fn new(n: usize) -> Result<Self> {
        if n > MAX_SIZE {
            return Err(Error::Memory(format!(
                "n = {n} exceeds the limit of {MAX_SIZE} unknowns on one process"
            )));
        }
        Ok(Self {
            n,
            ..Self::default()
        })
    }

    /// A problem with a constant Jacobian, for tests of the layers above.
    #[cfg(test)]
    pub(crate) fn with_matrix(n: usize, matrix: Matrix, symmetric: bool) -> Self {
        Self {
            n,
            matrix: Some(matrix),
            symmetric,
            ..Self::default()
        }
    }

    pub(crate) fn set_function(&mut self, function: VectorCallback<'a>) {
        self.function = Function::Callback(RefCell::new(function));
    }

    /// Takes effect while f is a callback.
    pub(crate) fn set_jacobian(&mut self, source: Source<'a>) {
        self.source = source;
    }

    /// The same pattern once more keeps the analysis that was made for it.
    pub(crate) fn set_pattern<I: Index>(&mut self, pattern: Pattern<I>) -> Result<()> {
        let layout = Some(layout::Layout::new(self.n, pattern)?);
        self.pattern_served_data = false;
        if layout != self.layout {
            if self.layout.is_some() {
                self.retire_sparse_callbacks();
            }
            self.layout = layout;
            self.matrix_has_layout = false;
            self.differences.forget_coloring();
        }
        Ok(())
    }

    /// A callback is not told how many values there is room for, so one that was written for
    /// another pattern could write past the end.
    fn retire_sparse_callbacks(&mut self) {
        if matches!(self.source, Source::Sparse(..)) {
            self.source = Source::Retired;
        }
        if let Function::Inclusion(inclusion) = &mut self.function {
            inclusion.is_retired = inclusion.is_sparse;
        }
    }

    /// The number of entries that the host listed in its pattern.
    pub(crate) fn pattern_entries(&self) -> Result<usize> {
        Ok(self.layout()?.entries)
    }

    fn layout(&self) -> Result<&layout::Layout> {
        let missing = || Error::State("a sparse matrix needs a pattern, and none is set".into());
        self.layout.as_ref().ok_or_else(missing)
    }

    /// Checks that f is set, and allocates what a solve needs. It does not communicate.
    pub(crate) fn prepare(&mut self, options: &Options) -> Result<()> {
        self.forms_compared = false;
        self.symmetry.declared = options.symmetry;
        self.check_fallback(options)?;
        match self.function {
            Function::Missing => Err(missing_function()),
            Function::Inclusion(_) => self.prepare_inclusion(),
            Function::Callback(_) if !options.method.needs_jacobian() => Ok(()),
            Function::Callback(_) => {
                self.symmetric = options.symmetry == Symmetry::Symmetric;
                self.prepare_jacobian()
            }
            Function::Affine => self.prepare_affine(),
        }
    }

    /// Writes f(x), which is finite on success.
    pub(crate) fn evaluate(&self, x: &[f64], f: &mut [f64]) -> Result<(), Fault> {
        count(&self.tally.function_evaluations);
        let local = match &self.function {
            Function::Missing => Err(missing_function().into()),
            Function::Callback(function) => {
                f.fill(UNWRITTEN);
                self.call("f", || function.borrow_mut()(x, f))
            }
            Function::Inclusion(_) => Err(inclusion::has_no_function().into()),
            Function::Affine => {
                self.evaluate_affine(x, f);
                Ok(())
            }
        };
        self.reduction
            .agree(local.and_then(|()| check_written("f", f, 0)))
    }

    /// The entries of the Jacobian; `None` where only its products are known.
    pub(crate) fn matrix(&self) -> Option<&Matrix> {
        self.matrix.as_ref().filter(|_| self.products.is_none())
    }

    /// Whether the Jacobian, less its low-rank part, is symmetric. If a sparse one is, so is its
    /// pattern.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// Changes whenever the form or the pattern of the Jacobian does.
    pub(crate) fn pattern_revision(&self) -> u64 {
        self.pattern_revision
    }
}

fn retired_callback() -> Error {
    let message = "the pattern has changed since the callback for its values was set: set it again";
    Error::State(message.into())
}

fn missing_function() -> Error {
    Error::State("f is not set: give a function or affine data first".into())
}
