//! The f of a problem that is posed on top of the host's, by a [`Substitution`].

use std::cell::RefCell;
use std::rc::Rc;

use super::entries::Entries;
use super::substitution::{Substitution, WHAT};
use super::{Bounds, Matrix, Place};
use crate::error::{Fault, Result};
use crate::memory::zeros;
use crate::options::{Options, Symmetry};
use crate::statistics::Tally;

/// What is asked of the host's problem. The methods are those of [`super::Problem`].
pub(super) trait Underlying {
    fn prepare(&mut self, options: &Options) -> Result<()>;
    fn evaluate(&self, x: &[f64], f: &mut [f64]) -> Result<(), Fault>;
    fn linearize(&mut self, place: Place) -> Result<(), Fault>;
    fn product(&self, is_transposed: bool, v: &[f64], out: &mut [f64]) -> Result<(), Fault>;
    fn slopes(&self) -> Slopes<'_>;
    fn tally(&self) -> &Tally;
}

/// What the host's problem holds of its Jacobian.
pub(super) struct Slopes<'s> {
    pub block: Option<&'s Matrix>,
    pub diagonal: Option<&'s [f64]>,
    pub is_symmetric: bool,
    pub is_exact: bool,
}

pub(super) struct Posed<P> {
    /// The host's problem while it is lent, and else an empty one.
    pub host: P,
    substitution: Rc<Substitution>,
    /// What the host has declared, and whether no process adds a skew part to it.
    declared: Symmetry,
    keeps_symmetry: bool,
    /// x and f of the last evaluation, if it succeeded.
    point: RefCell<([Vec<f64>; 2], bool)>,
    room: RefCell<[Vec<f64>; 2]>,
    bounds: Bounds,
    diagonal: Vec<f64>,
}

impl<P: Underlying + Default> Posed<P> {
    pub(super) fn new(
        substitution: Rc<Substitution>,
        declared: Symmetry,
        keeps_symmetry: bool,
    ) -> Result<Self> {
        let vector = || zeros(substitution.basis.rows(), WHAT);
        Ok(Self {
            host: P::default(),
            point: RefCell::new(([vector()?, vector()?], false)),
            room: RefCell::new([vector()?, vector()?]),
            substitution,
            declared,
            keeps_symmetry,
            bounds: Bounds::default(),
            diagonal: Vec::new(),
        })
    }

    pub(super) fn prepare(&mut self, options: &Options, entries: &mut Entries) -> Result<()> {
        self.point.get_mut().1 = false;
        self.host.prepare(&Options {
            symmetry: self.declared,
            ..*options
        })?;
        self.take_slopes(entries)
    }

    pub(super) fn evaluate(&self, tally: &Tally, w: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        let ([x, f], is_known) = &mut *self.point.borrow_mut();
        self.substitution.basis.apply(w, x);
        let evaluated = self.host.evaluate(x, f);
        tally.copy_host_calls(self.host.tally());
        *is_known = evaluated.is_ok();
        evaluated.map(|()| self.substitution.write_function(w, f, out))
    }

    /// The host's part, which is collective. `is_agreed` says whether something holds everywhere.
    pub(super) fn linearize(
        &mut self,
        tally: &Tally,
        place: Place,
        is_agreed: impl Fn(bool) -> bool,
    ) -> Result<(), Fault> {
        let (([x, f], is_known), [here, typical]) = (self.point.get_mut(), self.room.get_mut());
        let basis = &self.substitution.basis;
        basis.apply(place.x, here);
        // Differences need the host's own f, which the multipliers have swamped in `place`.
        if !self.host.slopes().is_exact && !is_agreed(*is_known && here == x) {
            *is_known = false;
            self.host.evaluate(here, f)?;
        }
        let typical = &mut typical[..if place.typical.is_empty() { 0 } else { x.len() }];
        for (j, typical) in typical.iter_mut().enumerate() {
            *typical = basis.row_size(j, place.typical);
        }
        if let Some(bounds) = place.bounds {
            (self.substitution).write_host_bounds(bounds, &mut self.bounds)?;
        }
        let linearized = self.host.linearize(Place {
            x: here,
            f,
            typical,
            bounds: place.bounds.map(|_| &self.bounds),
        });
        tally.copy_host_calls(self.host.tally());
        linearized
    }

    /// Derives what can be derived from the host's Jacobian as it is now.
    pub(super) fn take_slopes(&mut self, entries: &mut Entries) -> Result<()> {
        let slopes = self.host.slopes();
        entries.is_symmetric = slopes.is_symmetric && self.keeps_symmetry;
        if let Some(diagonal) = slopes.diagonal {
            (self.substitution).write_diagonal(diagonal, &mut self.diagonal)?;
        }
        match slopes.block {
            Some(block) => self.substitution.write_matrix(block, entries)?,
            None => entries.drop_matrix(),
        }
        Ok(())
    }

    pub(super) fn diagonal(&self) -> Option<&[f64]> {
        self.host.slopes().diagonal.map(|_| &self.diagonal[..])
    }

    /// The product with the Jacobian or its transpose.
    pub(super) fn product(
        &self,
        tally: &Tally,
        is_transposed: bool,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let [step, change] = &mut *self.room.borrow_mut();
        self.substitution.basis.apply(v, step);
        let applied = self.host.product(is_transposed, step, change);
        tally.copy_host_calls(self.host.tally());
        applied?;
        self.substitution.coupling.apply(v, out);
        if is_transposed {
            out.iter_mut().for_each(|entry| *entry = -*entry);
        }
        self.substitution.transposed.add_product(change, out);
        Ok(())
    }
}
