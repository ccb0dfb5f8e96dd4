//! Poses one problem on top of another, and lends it what it needs of that.

use std::mem::swap;
use std::rc::Rc;

use super::definition::{Function, Problem};
use super::posed::{Posed, Slopes, Underlying};
use super::substitution::Substitution;
use super::{AffineMap, LowRank, Place};
use crate::error::{Fault, Result};
use crate::options::{Options, Symmetry};
use crate::statistics::Tally;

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
