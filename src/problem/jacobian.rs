//! The Jacobian of an f that is a callback: the choice of its form, and its evaluation.

use super::callback::{HostFunction, call, check_finite};
use super::differences::Differences;
use super::entries::{Entries, missing_pattern, retired_callback};
use super::products::Products;
use super::{LowRank, Matrix, Place, Source};
use crate::error::{Error, Fault, Result};
use crate::hash::absorb;
use crate::memory::refill;
use crate::options::Symmetry;
use crate::statistics::count;

const JACOBIAN: &str = "the Jacobian";

#[derive(Default)]
pub(super) struct Jacobian<'a> {
    pub source: Source<'a>,
    /// Present where the Jacobian is applied without its entries.
    pub products: Option<Box<Products>>,
    /// The values of a sparse Jacobian in the host's order.
    host_values: Vec<f64>,
    /// The hash of the last such values that were taken in whole. Many hosts give a linear f by
    /// callbacks, and their values need no second look.
    hash: Option<u64>,
    /// Whether the last evaluation gave what the one before did.
    pub is_unchanged: bool,
    differences: Differences,
}

impl Jacobian<'_> {
    /// Whether no differences of f stand in for it.
    pub(super) fn is_exact(&self) -> bool {
        match &self.source {
            Source::Dense(_) | Source::Sparse(..) => self.products.is_none(),
            Source::Products(host) => host.product.is_some(),
            _ => false,
        }
    }

    pub(super) fn forget_coloring(&mut self) {
        self.differences.forget_coloring();
    }

    pub(super) fn retire_sparse_callback(&mut self) {
        if matches!(self.source, Source::Sparse(..)) {
            self.source = Source::Retired;
        }
    }

    pub(super) fn prepare(&mut self, entries: &mut Entries, distributed: bool) -> Result<()> {
        entries.is_symmetric = entries.symmetry.declared == Symmetry::Symmetric;
        self.hash = None;
        match self.source {
            Source::DenseDifferences | Source::SparseDifferences if distributed => {
                return Err(not_across_processes("differences entry by entry"));
            }
            Source::Sparse(1.., _) if distributed => {
                return Err(not_across_processes("a low-rank part"));
            }
            Source::Retired => return Err(retired_callback()),
            Source::Products(_) => entries.drop_matrix(),
            Source::Absent if distributed => entries.drop_matrix(),
            Source::Absent if entries.layout.is_some() && !entries.pattern_served_data => {
                self.prepare_sparse_differences(entries)?
            }
            Source::SparseDifferences => self.prepare_sparse_differences(entries)?,
            Source::Absent | Source::DenseDifferences => {
                entries.make_dense()?;
                self.differences.prepare(entries.n, None)?;
            }
            Source::Dense(_) => _ = entries.make_dense()?,
            Source::Sparse(rank, _) => {
                entries.make_sparse(rank)?;
                let layout = entries.layout()?;
                let len = layout.entries * usize::from(!layout.is_in_order());
                refill(&mut self.host_values, len, 0.0, "the sparse Jacobian")?;
            }
        }
        let by_products = distributed || entries.matrix.is_none();
        if by_products != self.products.is_some() {
            self.products = by_products.then(Box::default);
            entries.revision += 1;
        }
        let is_exact = self.is_exact();
        let has_diagonal = entries.matrix.is_some()
            || (self.source.products()).is_some_and(|host| host.diagonal.is_some());
        match &mut self.products {
            Some(products) => products.prepare(entries.n, is_exact, has_diagonal),
            None => Ok(()),
        }
    }

    fn prepare_sparse_differences(&mut self, entries: &mut Entries) -> Result<()> {
        entries.make_sparse(0)?;
        match &entries.matrix {
            Some(Matrix::Sparse(sparse, _)) => self.differences.prepare(entries.n, Some(sparse)),
            _ => Ok(()),
        }
    }

    /// Evaluates it. The fault is this process's alone.
    pub(super) fn linearize(
        &mut self,
        function: HostFunction,
        entries: &mut Entries,
        place: Place,
    ) -> Result<(), Fault> {
        count(&function.tally.jacobian_evaluations);
        self.fill(function, entries, place)?;
        let is_exact = self.is_exact();
        let Some(products) = &mut self.products else {
            return Ok(());
        };
        products.move_to(place.x);
        if !is_exact {
            products.keep_for_differences(place)?;
        }
        products.fill_diagonal(
            function.tally,
            self.source.products(),
            entries.matrix.as_ref(),
        )
    }

    fn fill(
        &mut self,
        function: HostFunction,
        entries: &mut Entries,
        place: Place,
    ) -> Result<(), Fault> {
        let (last, mut hash) = (self.hash.take(), None);
        self.is_unchanged = false;
        let Some(matrix) = &mut entries.matrix else {
            return Ok(());
        };
        let layout = || entries.layout.as_ref().ok_or_else(missing_pattern);
        let triangle = matches!(matrix, Matrix::Sparse(..)) && layout()?.triangle;
        let symmetry = &mut entries.symmetry;
        match (&self.source, &mut *matrix) {
            (Source::Dense(host), Matrix::Dense(values)) => {
                values.fill(0.0);
                call(function.tally, JACOBIAN, || {
                    host.borrow_mut()(place.x, values)
                })?;
            }
            (Source::Sparse(_, host), Matrix::Sparse(sparse, LowRank { u, v, .. })) => {
                let layout = layout()?;
                let listed = if layout.is_in_order() {
                    &mut sparse.values
                } else {
                    &mut self.host_values
                };
                for values in [&mut *listed, u, v] {
                    values.fill(0.0);
                }
                call(function.tally, JACOBIAN, || {
                    host.borrow_mut()(place.x, listed, u, v)
                })?;
                hash = u.is_empty().then(|| absorb(0, listed, f64::to_bits));
                if hash.is_some() && hash == last {
                    (self.hash, self.is_unchanged) = (hash, true);
                    return Ok(());
                }
                if !layout.is_in_order() {
                    layout.scatter(&self.host_values, &mut sparse.values);
                }
            }
            _ => {
                self.differences.fill(function, matrix, place)?;
                if triangle || symmetry.declared == Symmetry::Symmetric {
                    symmetry.impose(entries.n, matrix)?;
                }
            }
        }
        match &*matrix {
            Matrix::Dense(values) => check_finite(JACOBIAN, values)?,
            Matrix::Sparse(sparse, LowRank { u, v, .. }) => {
                for values in [&sparse.values, u, v] {
                    check_finite(JACOBIAN, values)?;
                }
            }
        }
        // A diagonal block says nothing about the symmetry of the whole.
        if self.products.is_none() {
            entries.is_symmetric = (triangle && symmetry.declared != Symmetry::General)
                || symmetry.holds(entries.n, matrix)?;
        }
        self.hash = hash;
        Ok(())
    }
}

fn not_across_processes(what: &str) -> Error {
    Error::State(format!(
        "a solve across processes cannot use {what}: give Jacobian products, \
         this process's diagonal block, or no Jacobian"
    ))
}
