//! Products with the Jacobian: by its entries, by the host's callback, or by differences of f.

use std::cell::RefCell;

use super::callback::{VectorCallback, check_finite};
use super::differences::{Probe, RELATIVE_STEP, interval};
use super::{Bounds, Matrix, Problem, Source};
use crate::error::{Error, Fault, Reply, Result};
use crate::memory::{refill, reserve};
use crate::statistics::count;
use crate::vector::max_abs;

/// Takes x and v, and writes a product with v.
pub(crate) type ProductCallback<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64]) -> Reply + 'a>;

#[derive(Default)]
pub(crate) struct HostProducts<'a> {
    /// `None` stands for differences of f.
    pub product: Option<RefCell<ProductCallback<'a>>>,
    pub transpose: Option<RefCell<ProductCallback<'a>>>,
    pub diagonal: Option<RefCell<VectorCallback<'a>>>,
}

/// The point at which products are taken.
#[derive(Default)]
pub(super) struct Products {
    x: Vec<f64>,
    diagonal: Option<Vec<f64>>,
    /// This and the rest serve differences alone.
    f: Vec<f64>,
    bounds: Option<Bounds>,
    probe: RefCell<Probe>,
}

impl<'a> Problem<'a> {
    fn host_products(&self) -> Option<&HostProducts<'a>> {
        match &self.source {
            Source::Products(host) => Some(host),
            _ => None,
        }
    }

    pub(super) fn prepare_products(&mut self) -> Result<()> {
        let what = "Jacobian products";
        let has_diagonal = self.matrix.is_some()
            || (self.host_products()).is_some_and(|host| host.diagonal.is_some());
        let for_differences = if self.is_exact_jacobian() { 0 } else { self.n };
        let Some(products) = &mut self.products else {
            return Ok(());
        };
        refill(&mut products.x, self.n, 0.0, what)?;
        refill(&mut products.f, for_differences, 0.0, what)?;
        products.probe.get_mut().prepare(for_differences)?;
        if has_diagonal {
            refill(products.diagonal.get_or_insert_default(), self.n, 0.0, what)
        } else {
            products.diagonal = None;
            Ok(())
        }
    }

    pub(super) fn linearize_products(
        &mut self,
        x: &[f64],
        f: &[f64],
        bounds: Option<&Bounds>,
    ) -> Result<(), Fault> {
        let exact = self.is_exact_jacobian();
        let Some(products) = &mut self.products else {
            return Ok(());
        };
        products.x.copy_from_slice(x);
        if !exact {
            products.f.copy_from_slice(f);
            products.keep_bounds(bounds)?;
        }
        let mut diagonal = products.diagonal.take();
        let filled = (diagonal.as_mut()).map_or(Ok(()), |diagonal| self.fill_diagonal(x, diagonal));
        if let Some(products) = &mut self.products {
            products.diagonal = diagonal;
        }
        filled
    }

    fn fill_diagonal(&self, x: &[f64], diagonal: &mut [f64]) -> Result<(), Fault> {
        let name = "the Jacobian's diagonal";
        diagonal.fill(0.0);
        if let Some(host) = self.host_products().and_then(|host| host.diagonal.as_ref()) {
            self.call(name, || host.borrow_mut()(x, diagonal))?;
        } else if let Some(block) = self.diagonal_block() {
            block.write_diagonal(diagonal);
        }
        check_finite(name, diagonal)
    }

    /// The diagonal of a Jacobian that is known by products, if the host gave it.
    pub(crate) fn product_diagonal(&self) -> Option<&[f64]> {
        self.products.as_ref()?.diagonal.as_deref()
    }

    /// The entries that couple this process's unknowns with each other, if the host gave them.
    pub(crate) fn diagonal_block(&self) -> Option<&Matrix> {
        self.matrix.as_ref()
    }

    /// out = ∇f v.
    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        let Some(products) = &self.products else {
            self.matrix.iter().for_each(|matrix| matrix.apply(v, out));
            return Ok(());
        };
        count(&self.tally.jacobian_products);
        match self.host_products().and_then(|host| host.product.as_ref()) {
            Some(host) => self.call_product(host, &products.x, v, out),
            None => match products.difference(self, 1.0, v, out) {
                Err(Fault::Undefined(_)) => products.difference(self, -1.0, v, out),
                forward => forward,
            },
        }
    }

    /// out = ∇fᵀ v.
    pub(crate) fn apply_transpose(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        let Some(products) = &self.products else {
            (self.matrix.iter()).for_each(|matrix| matrix.apply_transpose(v, out));
            return Ok(());
        };
        match self
            .host_products()
            .and_then(|host| host.transpose.as_ref())
        {
            Some(host) => {
                count(&self.tally.jacobian_products);
                self.call_product(host, &products.x, v, out)
            }
            None if self.symmetric => self.apply(v, out),
            None => {
                let message = "this needs the transposed Jacobian product, or symmetry declared";
                Err(Error::State(message.into()).into())
            }
        }
    }

    fn call_product(
        &self,
        host: &RefCell<ProductCallback>,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let name = "the Jacobian product";
        out.fill(0.0);
        let local = self.call(name, || host.borrow_mut()(x, v, out));
        self.reduction
            .agree(local.and_then(|()| check_finite(name, out)))
    }
}

impl Products {
    fn keep_bounds(&mut self, bounds: Option<&Bounds>) -> Result<()> {
        let Some(Bounds { lower, upper }) = bounds else {
            self.bounds = None;
            return Ok(());
        };
        let kept = self.bounds.get_or_insert_default();
        for (kept, given) in [(&mut kept.lower, lower), (&mut kept.upper, upper)] {
            reserve(kept, given.len(), "finite differences")?;
            kept.clone_from(given);
        }
        Ok(())
    }

    /// A difference along `direction` · v. Unknowns that this would take out of their bounds go
    /// the other way, in a second evaluation.
    fn difference(
        &self,
        problem: &Problem,
        direction: f64,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        out.fill(0.0);
        let [size, length] = problem.reduction.max([max_abs(&self.x), max_abs(v)]);
        if length == 0.0 {
            return Ok(());
        }
        let step = direction * RELATIVE_STEP * size.max(1.0);
        let probe = &mut *self.probe.borrow_mut();
        for (step, goes_ahead) in [(step, true), (-step, false)] {
            let (mut left_out, mut finite) = (false, true);
            for (unknown, (moved, &x)) in probe.x.iter_mut().zip(&self.x).enumerate() {
                let (lower, upper) = interval(self.bounds.as_ref(), unknown);
                let (lower, upper) = (lower.min(x), upper.max(x));
                let shift = step * (v[unknown] / length);
                let ahead = if goes_ahead { x + shift } else { x - shift };
                let moves = (lower..=upper).contains(&ahead) == goes_ahead;
                *moved = if moves {
                    (x + shift).max(lower).min(upper)
                } else {
                    x
                };
                left_out |= !moves;
                finite &= shift.is_finite();
            }
            let [left_out, broken] = problem.reduction.max([left_out, !finite].map(f64::from));
            if broken > 0.0 {
                return Err(Fault::Undefined("the Jacobian product"));
            }
            problem.evaluate(&probe.x, &mut probe.f)?;
            for ((out, moved), f) in out.iter_mut().zip(&probe.f).zip(&self.f) {
                *out += (moved - f) / step * length;
            }
            if left_out == 0.0 {
                break;
            }
        }
        Ok(())
    }
}
