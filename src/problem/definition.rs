//! The problem as the layers above see it. Each call goes to the part that the form of f calls for.

use std::cell::{Cell, RefCell};
use std::mem::swap;
use std::rc::Rc;

use super::affine::Affine;
use super::arrangement::Arrangement;
use super::callback::{HostFunction, VectorCallback, check_written};
use super::clock::{Clock, Watch};
use super::entries::Entries;
use super::inclusion::{self, Approximate, Inclusion, InclusionForm, Select};
use super::jacobian::Jacobian;
use super::layout::{Layout, MAX_SIZE};
use super::posed::{Posed, Slopes, Underlying};
use super::products::Products;
use super::substitution::Substitution;
use super::{
    AffineMap, Index, LowRank, Matrix, NearNullSpace, Pattern, Place, Reduction, Source,
    SparseMatrix, fallback,
};
use crate::error::{Error, Fault, Result};
use crate::options::{Options, Symmetry};
use crate::statistics::{Tally, count};
use crate::threads::Threads;
use crate::vector::max_abs;

#[derive(Default)]
enum Function<'a> {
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
    fn host<'p>(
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
    function: Function<'a>,
    entries: Entries,
    affine: Affine,
    jacobian: Jacobian<'a>,
    /// Whether this solve has checked that all processes hold the Jacobian in the same form.
    forms_compared: bool,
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

    fn become_affine(&mut self) {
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

    fn is_affine(&self) -> bool {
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

/// The Jacobian.
impl Problem<'_> {
    /// Evaluates the Jacobian at `x`, where f is `f`. Differences stay within `bounds`, if given.
    /// After a fault there is no Jacobian until the next call succeeds.
    pub(crate) fn linearize(&mut self, place: Place) -> Result<(), Fault> {
        if self.reduction.is_distributed() && !self.forms_compared && self.posed().is_none() {
            self.compare_forms()?;
        }
        if self.is_affine() {
            return Ok(());
        }
        let mut fill = |entries: &mut Entries, place: Place| {
            if let Function::Posed(posed) = &mut self.function {
                posed.linearize(&self.tally, place, |holds| self.reduction.all(holds))?;
                return Ok(posed.take_slopes(entries)?);
            }
            let function = self.function.host(&self.tally, &self.reduction)?;
            self.jacobian.linearize(function, entries, place)
        };
        if let Some(arranged) = self.arrangement.in_force_mut() {
            let f = arranged.restored(place.f);
            fill(&mut self.entries, Place { f: &f, ..place })?;
            drop(f);
            return Ok(arranged.fill(&self.entries)?);
        }
        let local = fill(&mut self.entries, place);
        self.reduction.agree(local)
    }

    /// Arranges the equations by the last Jacobian, if the solve is waiting for that, and then
    /// takes `f` into the new order. It must come before anything else is derived from the rows.
    #[inline]
    pub(crate) fn arrange_once(&mut self, f: &mut [f64]) -> Result<(), Fault> {
        if self.arrangement.is_invited() {
            let offset = self.is_affine().then(|| self.affine.offset());
            (self.arrangement).choose(&self.entries, offset, &self.clock)?;
            self.arrangement.arrange(f);
        }
        Ok(())
    }

    /// The number by which the host knows a row.
    pub(crate) fn host_row(&self, row: usize) -> usize {
        (self.arrangement.in_force()).map_or(row, |arranged| arranged.host_row(row))
    }

    /// Processes that differ in form would not make the same collective calls.
    pub(crate) fn compare_forms(&mut self) -> Result<()> {
        let form = match &self.jacobian.source {
            _ if self.is_affine() => 0.0,
            Source::Products(host) if host.product.is_some() => 1.0,
            _ => 2.0,
        };
        let general = f64::from(!self.entries.is_symmetric);
        let [highest, lowest, general] = self.reduction.max([form, -form, general]);
        if highest != -lowest {
            let message = "all processes must give f and its Jacobian in the same form";
            return Err(Error::State(message.into()));
        }
        self.entries.is_symmetric = general == 0.0;
        self.forms_compared = true;
        Ok(())
    }

    /// Whether no differences of f stand in for the Jacobian.
    pub(crate) fn is_exact_jacobian(&self) -> bool {
        if let Some(posed) = self.posed() {
            return posed.host.is_exact_jacobian();
        }
        match self.jacobian.source {
            Source::Dense(_) | Source::Sparse(..) | Source::Products(_) => self.jacobian.is_exact(),
            _ => self.is_affine(),
        }
    }

    fn products(&self) -> Option<&Products> {
        self.jacobian.products.as_deref()
    }

    /// The entries of the Jacobian; `None` where only its products are known.
    pub(crate) fn matrix(&self) -> Option<&Matrix> {
        self.diagonal_block()
            .filter(|_| self.products().is_none() && self.posed_by_products().is_none())
    }

    /// The entries that couple this process's unknowns with each other, if the host gave them.
    pub(crate) fn diagonal_block(&self) -> Option<&Matrix> {
        match self.arrangement.in_force() {
            Some(arranged) => arranged.matrix.as_ref(),
            None => self.entries.matrix.as_ref(),
        }
    }

    /// The diagonal of a Jacobian that is known by products, if the host gave it.
    pub(crate) fn product_diagonal(&self) -> Option<&[f64]> {
        match self.posed() {
            Some(posed) => posed.diagonal(),
            None => self.products()?.diagonal(),
        }
    }

    /// Whether the Jacobian, less its low-rank part, is symmetric. If a sparse one is, so is its
    /// pattern.
    pub(crate) fn is_symmetric(&self) -> bool {
        (self.arrangement.in_force()).map_or(self.entries.is_symmetric, |it| it.is_symmetric)
    }

    /// Changes whenever the form or the pattern of the Jacobian does.
    pub(crate) fn pattern_revision(&self) -> u64 {
        let arranged = self.arrangement.in_force().map_or(0, |it| it.revision);
        self.entries.revision ^ arranged.reverse_bits()
    }

    /// out = ∇f v.
    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        if let Some(posed) = self.posed_by_products() {
            return posed.product(&self.tally, false, v, out);
        }
        let Some(products) = self.products() else {
            (self.diagonal_block().iter()).for_each(|matrix| matrix.apply(v, out));
            return Ok(());
        };
        let function = self.function.host(&self.tally, &self.reduction)?;
        let host = self.jacobian.source.products();
        products.apply(
            function,
            host.and_then(|host| host.product.as_ref()),
            v,
            out,
        )
    }

    /// Whether [`Self::apply_transpose`] can be had.
    pub(crate) fn has_transpose(&self) -> bool {
        if let Some(posed) = self.posed_by_products() {
            return posed.host.has_transpose();
        }
        let host = self.jacobian.source.products();
        self.matrix().is_some()
            || self.is_symmetric()
            || host.is_some_and(|host| host.transpose.is_some())
    }

    /// out = ∇fᵀ v.
    pub(crate) fn apply_transpose(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        if let Some(posed) = self.posed_by_products() {
            return posed.product(&self.tally, true, v, out);
        }
        let Some(products) = self.products() else {
            (self.diagonal_block().iter()).for_each(|matrix| matrix.apply_transpose(v, out));
            return Ok(());
        };
        let function = self.function.host(&self.tally, &self.reduction)?;
        match (self.jacobian.source.products()).and_then(|host| host.transpose.as_ref()) {
            Some(host) => products.apply(function, Some(host), v, out),
            None if self.is_symmetric() => self.apply(v, out),
            None => {
                let message = "this needs the transposed Jacobian product, or symmetry declared";
                Err(Error::State(message.into()).into())
            }
        }
    }
}

/// A problem that is posed on top of the host's.
impl<'a> Problem<'a> {
    /// Makes this the `host`'s problem in other unknowns. That must have been prepared, with the
    /// symmetry `declared`. Affine data is copied, and a callback is borrowed for each use.
    pub(crate) fn pose(
        &mut self,
        host: &Self,
        substitution: Rc<Substitution>,
        declared: Symmetry,
        keeps_symmetry: bool,
    ) -> Result<()> {
        self.reduction = host.reduction.clone();
        let (Some(offset), Some(matrix)) = (host.affine_offset(), host.matrix()) else {
            let posed = Posed::new(substitution, declared, keeps_symmetry)?;

            self.function = Function::Posed(Box::new(posed));
            return Ok(());
        };
        self.function = Function::Missing;
        substitution.write_matrix(matrix, &mut self.entries)?;
        let is_symmetric = keeps_symmetry && host.is_symmetric();
        let offset = substitution.offset(offset)?;
        self.affine
            .adopt(&offset, Some((Symmetry::Detect, is_symmetric)))?;
        self.become_affine();
        Ok(())
    }

    /// Takes affine data that the library has built, whose matrix stores its diagonal.
    pub(crate) fn adopt_affine(&mut self, function: AffineMap) -> Result<()> {
        self.affine.adopt(&function.offset, None)?;
        self.entries.adopt(function.matrix, LowRank::default());
        self.become_affine();
        Ok(())
    }

    /// Takes the threads and the clock of `host`, and all of it if this f is derived from it.
    pub(crate) fn borrow_from(&mut self, host: &mut Self) {
        self.swap_means(host);
        if let Function::Posed(posed) = &mut self.function {
            swap(&mut posed.host, host);
        }
    }

    pub(crate) fn give_back(&mut self, host: &mut Self) {
        if let Function::Posed(posed) = &mut self.function {
            swap(&mut posed.host, host);
        }
        self.swap_means(host);
    }

    fn swap_means(&mut self, other: &mut Self) {
        swap(&mut self.threads, &mut other.threads);
        swap(&mut self.clock, &mut other.clock);
    }

    pub(crate) fn is_posed(&self) -> bool {
        self.posed().is_some()
    }

    fn posed(&self) -> Option<&Posed<Self>> {
        match &self.function {
            Function::Posed(posed) => Some(posed),
            _ => None,
        }
    }

    fn posed_by_products(&self) -> Option<&Posed<Self>> {
        self.posed().filter(|posed| posed.host.products().is_some())
    }
}

impl Underlying for Problem<'_> {
    fn prepare(&mut self, options: &Options) -> Result<()> {
        self.prepare(options)
    }

    fn evaluate(&self, x: &[f64], f: &mut [f64]) -> Result<(), Fault> {
        self.evaluate(x, f)
    }

    fn linearize(&mut self, place: Place) -> Result<(), Fault> {
        self.linearize(place)
    }

    fn product(&self, is_transposed: bool, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        match is_transposed {
            true => self.apply_transpose(v, out),
            false => self.apply(v, out),
        }
    }

    fn slopes(&self) -> Slopes<'_> {
        Slopes {
            block: self.diagonal_block(),
            diagonal: self.product_diagonal(),
            is_symmetric: self.is_symmetric(),
            is_exact: self.is_exact_jacobian(),
        }
    }

    fn tally(&self) -> &Tally {
        &self.tally
    }
}

/// A general inclusion.
impl Problem<'_> {
    /// `None` unless the problem is one.
    pub(crate) fn inclusion_form(&self) -> Option<InclusionForm> {
        match &self.function {
            Function::Inclusion(inclusion) => Some(inclusion.form),
            _ => None,
        }
    }

    /// Writes a point (x̂, ŷ) of the graph of F near (x, 0), which is finite on success.
    pub(crate) fn approximate_graph(
        &mut self,
        x: &[f64],
        x_hat: &mut [f64],
        y_hat: &mut [f64],
    ) -> Result<(), Fault> {
        let Function::Inclusion(inclusion) = &mut self.function else {
            return Err(Fault::Undefined(inclusion::APPROXIMATION));
        };
        inclusion.approximate_graph(&self.tally, x, x_hat, y_hat)
    }

    /// Has the host write A and B for the point (x̂, ŷ).
    pub(crate) fn select_subspace(&mut self, x_hat: &[f64], y_hat: &[f64]) -> Result<(), Fault> {
        let Function::Inclusion(inclusion) = &mut self.function else {
            return Err(Fault::Undefined(inclusion::SUBSPACE));
        };
        inclusion.select_subspace(&mut self.entries, &self.tally, x_hat, y_hat)
    }

    /// out = B v in the adjoint form, and A v in the primal one.
    pub(crate) fn apply_other(&self, v: &[f64], out: &mut [f64]) {
        if let Function::Inclusion(inclusion) = &self.function {
            inclusion.apply_other(v, out);
        }
    }

    /// The largest magnitude in the matrix to be factored.
    pub(crate) fn largest_entry(&self) -> f64 {
        (self.entries.matrix.as_ref()).map_or(0.0, |matrix| max_abs(matrix.stored()))
    }
}

fn missing_function() -> Error {
    Error::State("f is not set: give a function or affine data first".into())
}
