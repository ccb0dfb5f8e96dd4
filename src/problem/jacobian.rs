//! Where the Jacobian comes from, its storage, and its evaluation.

use std::cell::RefCell;

use super::callback::{VectorCallback, check_finite};
use super::{Bounds, HostProducts, LowRank, Matrix, Problem};
use crate::error::{Error, Fault, Reply, Result};
use crate::memory::{area, refill, zeros};
use crate::options::Symmetry;
use crate::statistics::count;

pub(super) const JACOBIAN: &str = "the Jacobian";

/// Takes x, and writes the sparse values, U and V.
type LowRankCallback<'a> = Box<dyn FnMut(&[f64], &mut [f64], &mut [f64], &mut [f64]) -> Reply + 'a>;

/// What the host gave for the Jacobian of a callback f.
#[derive(Default)]
pub(crate) enum Source<'a> {
    /// Differences: products across processes, else colored where there is a pattern, else dense.
    #[default]
    Absent,
    DenseDifferences,
    SparseDifferences,
    Dense(RefCell<VectorCallback<'a>>),
    /// The pattern's matrix plus U Vᵀ of this rank, which may be zero.
    Sparse(usize, RefCell<LowRankCallback<'a>>),
    /// A sparse one that was written for an earlier pattern.
    Retired,
    Products(HostProducts<'a>),
}

impl Problem<'_> {
    /// Whether no differences of f stand in for the Jacobian.
    pub(crate) fn is_exact_jacobian(&self) -> bool {
        match &self.source {
            Source::Dense(_) | Source::Sparse(..) => self.products.is_none(),
            Source::Products(host) => host.product.is_some(),
            _ => self.is_affine(),
        }
    }

    pub(super) fn prepare_jacobian(&mut self) -> Result<()> {
        let distributed = self.reduction.is_distributed();
        match self.source {
            Source::DenseDifferences | Source::SparseDifferences if distributed => {
                return Err(not_across_processes("differences entry by entry"));
            }
            Source::Sparse(1.., _) if distributed => {
                return Err(not_across_processes("a low-rank part"));
            }
            Source::Retired => return Err(super::retired_callback()),
            Source::Products(_) => self.drop_matrix(),
            Source::Absent if distributed => self.drop_matrix(),
            Source::Absent if self.layout.is_some() && !self.pattern_served_data => {
                self.prepare_sparse_differences()?
            }
            Source::SparseDifferences => self.prepare_sparse_differences()?,
            Source::Absent | Source::DenseDifferences => {
                self.make_dense()?;
                self.differences.prepare(self.n, None)?;
            }
            Source::Dense(_) => _ = self.make_dense()?,
            Source::Sparse(rank, _) => {
                self.make_sparse(rank)?;
                let layout = self.layout()?;
                let len = layout.entries * usize::from(!layout.is_in_order());
                refill(&mut self.host_values, len, 0.0, "the sparse Jacobian")?;
            }
        }
        let by_products = distributed || self.matrix.is_none();
        if by_products != self.products.is_some() {
            self.products = by_products.then(Box::default);
            self.pattern_revision += 1;
        }
        self.prepare_products()
    }

    fn prepare_sparse_differences(&mut self) -> Result<()> {
        self.make_sparse(0)?;
        match &self.matrix {
            Some(Matrix::Sparse(sparse, _)) => self.differences.prepare(self.n, Some(sparse)),
            _ => Ok(()),
        }
    }

    fn drop_matrix(&mut self) {
        self.pattern_revision += u64::from(self.matrix.take().is_some());
    }

    /// Makes the matrix dense, and keeps it if it is. After an error it is as it was.
    pub(super) fn make_dense(&mut self) -> Result<&mut [f64]> {
        if !matches!(self.matrix, Some(Matrix::Dense(_))) {
            let what = "a dense Jacobian; give a sparse pattern or products instead";
            self.matrix = Some(Matrix::Dense(zeros(area(self.n, self.n, what)?, what)?));
            self.pattern_revision += 1;
        }
        match &mut self.matrix {
            Some(Matrix::Dense(entries)) => Ok(entries),
            _ => Ok(&mut []),
        }
    }

    /// The same for the pattern's matrix and a low-rank part.
    pub(super) fn make_sparse(&mut self, rank: usize) -> Result<()> {
        let fits = matches!(&self.matrix, Some(Matrix::Sparse(_, part)) if part.rank == rank);
        if !(fits && self.matrix_has_layout) {
            let sparse = self.layout()?.matrix()?;
            let what = "the low-rank factors";
            let len = area(self.n, rank, what)?;
            let (u, v) = (zeros(len, what)?, zeros(len, what)?);
            self.matrix = Some(Matrix::Sparse(sparse, LowRank { rank, u, v }));
            self.matrix_has_layout = true;
            self.pattern_revision += 1;
        }
        Ok(())
    }

    /// Evaluates the Jacobian at `x`, where f is `f`. Differences stay within `bounds`, if given.
    /// After a fault there is no Jacobian until the next call succeeds.
    pub(crate) fn linearize(
        &mut self,
        x: &[f64],
        f: &[f64],
        bounds: Option<&Bounds>,
    ) -> Result<(), Fault> {
        if self.reduction.is_distributed() && !self.forms_compared {
            self.compare_forms()?;
        }
        if self.is_affine() {
            return Ok(());
        }
        count(&self.tally.jacobian_evaluations);
        let mut local = Ok(());
        if let Some(mut matrix) = self.matrix.take() {
            local = self.fill(&mut matrix, x, f, bounds);
            self.matrix = Some(matrix);
        }
        let local = local.and_then(|()| self.linearize_products(x, f, bounds));
        self.reduction.agree(local)
    }

    /// Processes that differ in form would not make the same collective calls.
    fn compare_forms(&mut self) -> Result<()> {
        let form = match &self.source {
            _ if self.is_affine() => 0.0,
            Source::Products(host) if host.product.is_some() => 1.0,
            _ => 2.0,
        };
        let general = f64::from(!self.symmetric);
        let [highest, lowest, general] = self.reduction.max([form, -form, general]);
        if highest != -lowest {
            let message = "all processes must give f and its Jacobian in the same form";
            return Err(Error::State(message.into()));
        }
        self.symmetric = general == 0.0;
        self.forms_compared = true;
        Ok(())
    }

    fn fill(
        &mut self,
        matrix: &mut Matrix,
        x: &[f64],
        f: &[f64],
        bounds: Option<&Bounds>,
    ) -> Result<(), Fault> {
        let triangle = matches!(matrix, Matrix::Sparse(..)) && self.layout()?.triangle;
        match (&self.source, &mut *matrix) {
            (Source::Dense(host), Matrix::Dense(entries)) => {
                entries.fill(0.0);
                self.call(JACOBIAN, || host.borrow_mut()(x, entries))?;
            }
            (Source::Sparse(_, host), Matrix::Sparse(sparse, LowRank { u, v, .. })) => {
                let mut listed = std::mem::take(&mut self.host_values);
                let filled = self.fill_sparse(&mut listed, &mut sparse.values, |values| {
                    u.fill(0.0);
                    v.fill(0.0);
                    host.borrow_mut()(x, values, u, v)
                });
                self.host_values = listed;
                filled?;
            }
            _ => {
                let mut differences = std::mem::take(&mut self.differences);
                let filled = differences.fill(self, matrix, x, f, bounds);
                self.differences = differences;
                filled?;
                if triangle || self.symmetry.declared == Symmetry::Symmetric {
                    self.symmetry.impose(self.n, matrix)?;
                }
            }
        }
        match &*matrix {
            Matrix::Dense(entries) => check_finite(JACOBIAN, entries)?,
            Matrix::Sparse(sparse, LowRank { u, v, .. }) => {
                for values in [&sparse.values, u, v] {
                    check_finite(JACOBIAN, values)?;
                }
            }
        }
        // A diagonal block says nothing about the symmetry of the whole.
        if self.products.is_none() {
            self.symmetric = (triangle && self.symmetry.declared != Symmetry::General)
                || self.symmetry.holds(self.n, matrix)?;
        }
        Ok(())
    }

    fn fill_sparse(
        &self,
        listed: &mut [f64],
        stored: &mut [f64],
        host: impl FnOnce(&mut [f64]) -> Reply,
    ) -> Result<(), Fault> {
        let layout = self.layout()?;
        if layout.is_in_order() {
            stored.fill(0.0);
            return self.call(JACOBIAN, || host(stored));
        }
        listed.fill(0.0);
        self.call(JACOBIAN, || host(listed))?;
        layout.scatter(listed, stored);
        Ok(())
    }
}

fn not_across_processes(what: &str) -> Error {
    Error::State(format!(
        "a solve across processes cannot use {what}: give Jacobian products, \
         this process's diagonal block, or no Jacobian"
    ))
}
