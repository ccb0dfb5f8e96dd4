//! The Jacobian as the layers above see it, in whichever form the host gave it.

use super::definition::{Function, Problem};
use super::entries::Entries;
use super::posed::Posed;
use super::products::Products;
use super::{Matrix, Place, Source};
use crate::error::{Error, Fault, Result};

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

    /// Whether the last Jacobian is known to equal the one before, on all processes.
    pub(crate) fn has_same_jacobian(&self) -> bool {
        self.jacobian.is_unchanged
            && matches!(self.function, Function::Callback(_))
            && !self.reduction.is_distributed()
    }

    fn posed_by_products(&self) -> Option<&Posed<Self>> {
        self.posed().filter(|posed| posed.host.products().is_some())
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
