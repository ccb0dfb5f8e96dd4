//! The problem as the layers above see it: its set-up, and f. Each call goes to the part that the
//! form of f calls for.

use std::cell::{Cell, RefCell};

use super::affine::Affine;
use super::arrangement::Arrangement;
use super::callback::{HostFunction, VectorCallback, check_written};
use super::clock::{Clock, Watch};
use super::entries::Entries;
use super::inclusion::{self, Approximate, Inclusion, InclusionForm, Select};
use super::jacobian::Jacobian;
use super::layout::{Layout, MAX_SIZE};
use super::posed::Posed;
use super::{Index, Matrix, NearNullSpace, Pattern, Reduction, Source, SparseMatrix, fallback};
use crate::error::{Error, Fault, Result};
use crate::options::Options;
use crate::statistics::{Tally, count};
use crate::threads::Threads;

#[derive(Default)]
pub(super) enum Function<'a> {
    #[default]
    Missing,
    Callback(RefCell<VectorCallback<'a>>),
    /// The data is in [`Problem::affine`], whose storage outlasts a change of form.
    Affine,
    Inclusion(Box<Inclusion<'a>>),
    /// Derived from another problem's callback.
    Posed(Box<Posed<Problem<'a>>>),
}

impl<'a> Function<'a> {
    /// f as a callback, or the error of a call that needs one.
    pub(super) fn host<'p>(
        &'p self,
        tally: &'p Tally,
        reduction: &'p Reduction<'a>,
    ) -> Result<HostFunction<'p, 'a>> {
        match self {
            Self::Callback(callback) => Ok(HostFunction {
                callback,
                tally,
                reduction,
            }),
            Self::Inclusion(_) => Err(inclusion::has_no_function()),
            Self::Missing | Self::Affine | Self::Posed(_) => Err(missing_function()),
        }
    }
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
    pub clock: Clock<'a>,
    /// The host's step for Algorithm 3.
    pub fallback: fallback::Step<'a>,
    /// While one is in force, f and its Jacobian have their rows in it, and not in the host's order.
    pub arrangement: Arrangement,
    pub near_null_space: NearNullSpace,
    pub(super) function: Function<'a>,
    pub(super) entries: Entries,
    pub(super) affine: Affine,
    pub(super) jacobian: Jacobian<'a>,
    /// Whether this solve has checked that all processes hold the Jacobian in the same form.
    pub(super) forms_compared: bool,
    /// Whether any process has a time limit or an interrupt, once this solve has asked.
    is_watched: Cell<Option<bool>>,
}

/// Setting it up.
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
            entries: Entries::new(n),
            ..Self::default()
        })
    }

    /// A problem with a constant Jacobian, for tests of the layers above.
    #[cfg(test)]
    pub(crate) fn with_matrix(n: usize, matrix: Matrix, symmetric: bool) -> Self {
        let mut problem = Self::new(n).unwrap();
        problem.entries.matrix = Some(matrix);
        problem.entries.is_symmetric = symmetric;
        problem
    }

    pub(crate) fn set_function(&mut self, function: VectorCallback<'a>) {
        self.function = Function::Callback(RefCell::new(function));
    }

    /// Takes effect while f is a callback.
    pub(crate) fn set_jacobian(&mut self, source: Source<'a>) {
        self.jacobian.source = source;
    }

    /// The same pattern once more keeps the analysis that was made for it.
    pub(crate) fn set_pattern<I: Index>(&mut self, pattern: Pattern<I>) -> Result<()> {
        let had_pattern = self.entries.layout.is_some();
        if self.entries.set_layout(Layout::new(self.n, pattern)?) {
            if had_pattern {
                self.retire_sparse_callbacks();
            }
            self.jacobian.forget_coloring();
        }
        Ok(())
    }

    /// A callback is not told how many values there is room for, so one that was written for
    /// another pattern could write past the end.
    fn retire_sparse_callbacks(&mut self) {
        self.jacobian.retire_sparse_callback();
        if let Function::Inclusion(inclusion) = &mut self.function {
            inclusion.retire_sparse_callback();
        }
    }

    /// The number of entries that the host listed in its pattern.
    pub(crate) fn pattern_entries(&self) -> Result<usize> {
        Ok(self.entries.layout()?.entries)
    }

    pub(crate) fn set_affine_dense(&mut self, matrix: &[f64], offset: &[f64]) -> Result<()> {
        self.affine.set_dense(&mut self.entries, matrix, offset)?;
        self.become_affine();
        Ok(())
    }

    pub(crate) fn set_affine_sparse(&mut self, values: &[f64], offset: &[f64]) -> Result<()> {
        self.affine.set_sparse(&mut self.entries, values, offset)?;
        self.become_affine();
        Ok(())
    }

    pub(crate) fn set_affine_offset(&mut self, offset: &[f64]) -> Result<()> {
        if !self.is_affine() {
            let message = "a new offset needs affine data: set the matrix first";
            return Err(Error::State(message.into()));
        }
        self.affine.set_offset(offset)
    }

    pub(super) fn become_affine(&mut self) {
        self.function = Function::Affine;
        self.jacobian.source = Source::Absent;
        self.jacobian.products = None;
    }

    pub(crate) fn set_inclusion(
        &mut self,
        form: InclusionForm,
        is_sparse: bool,
        approximate: Approximate<'a>,
        select: Select<'a>,
    ) {
        let inclusion = Inclusion::new(form, is_sparse, approximate, select);
        self.function = Function::Inclusion(Box::new(inclusion));
    }

    /// Starts the clock, checks that f is set, and allocates what a solve needs. It does not
    /// communicate.
    pub(crate) fn prepare(&mut self, options: &Options) -> Result<()> {
        self.clock.start(options.time_limit);
        self.is_watched.set(None);
        self.forms_compared = false;
        self.arrangement.suspend(&mut []);
        let entries = &mut self.entries;
        entries.symmetry.declared = options.symmetry;
        fallback::check(&self.fallback, options)?;
        match &mut self.function {
            Function::Missing => Err(missing_function()),
            Function::Inclusion(inclusion) => {
                entries.revision += u64::from(self.jacobian.products.take().is_some());
                inclusion.prepare(entries)
            }
            Function::Callback(_) if !options.method.needs_jacobian() => Ok(()),
            Function::Callback(_) => self
                .jacobian
                .prepare(entries, self.reduction.is_distributed()),
            Function::Affine => self.affine.prepare(entries),
            Function::Posed(posed) => posed.prepare(options, entries),
        }
    }
}

/// The clock, f, and the host's step.
impl Problem<'_> {
    /// Fails on all processes once any is out of time or interrupted. Where none has a limit or an
    /// interrupt, only the first call of a solve communicates.
    #[inline]
    pub(crate) fn check_clock(&self) -> Result<(), Fault> {
        let is_watched =
            (self.is_watched.get()).unwrap_or_else(|| self.reduction.any(self.clock.is_set()));
        self.is_watched.set(Some(is_watched));
        if is_watched {
            self.reduction.agree(self.clock.check())
        } else {
            Ok(())
        }
    }

    /// Writes f(x), which is finite on success.
    pub(crate) fn evaluate(&self, x: &[f64], f: &mut [f64]) -> Result<(), Fault> {
        self.evaluate_as_given(x, f)?;
        self.arrangement.arrange(f);
        Ok(())
    }

    fn evaluate_as_given(&self, x: &[f64], f: &mut [f64]) -> Result<(), Fault> {
        if self.is_affine() {
            count(&self.tally.function_evaluations);
            self.affine.evaluate(&self.entries, &self.tally, x, f);
            return self.reduction.agree(check_written("f", f, 0));
        }
        if let Some(posed) = self.posed() {
            return posed.evaluate(&self.tally, x, f);
        }
        match self.function.host(&self.tally, &self.reduction) {
            Ok(function) => function.evaluate(x, f),
            Err(error) => self.reduction.agree(Err(error.into())),
        }
    }

    pub(crate) fn is_posed(&self) -> bool {
        self.posed().is_some()
    }

    pub(super) fn posed(&self) -> Option<&Posed<Self>> {
        match &self.function {
            Function::Posed(posed) => Some(posed),
            _ => None,
        }
    }

    pub(super) fn is_affine(&self) -> bool {
        matches!(self.function, Function::Affine)
    }

    /// The constant c, where f was given as the data of M x + c.
    pub(crate) fn affine_offset(&self) -> Option<&[f64]> {
        let arranged = self.arrangement.in_force().map(|it| &it.offset[..]);
        (self.is_affine()).then(|| arranged.unwrap_or(self.affine.offset()))
    }

    /// The Jacobian in compressed rows, where this process has all of it.
    pub(crate) fn rows(&self) -> Option<&SparseMatrix> {
        match self.matrix()? {
            _ if self.reduction.is_distributed() => None,
            Matrix::Sparse(rows, low_rank) => (low_rank.rank == 0).then_some(rows),
            Matrix::Dense(_) => self.affine_rows(),
        }
    }

    /// M in rows, where f was given as the data of M x + c.
    pub(crate) fn affine_rows(&self) -> Option<&SparseMatrix> {
        self.is_affine()
            .then(|| match self.arrangement.in_force() {
                Some(arranged) => arranged.affine_rows(),
                None => self.affine.rows(&self.entries, &self.clock),
            })?
    }

    /// Writes 𝒯(x), which is finite on success.
    pub(crate) fn fall_back(&self, x: &[f64], next: &mut [f64]) -> Result<(), Fault> {
        (self.reduction).agree(fallback::take(&self.fallback, &self.tally, x, next))
    }
}

fn missing_function() -> Error {
    Error::State("f is not set: give a function or affine data first".into())
}
