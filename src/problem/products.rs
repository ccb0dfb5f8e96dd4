//! Products with a Jacobian whose entries are unknown: by the host's callback, or by differences.

use std::cell::RefCell;

use super::callback::{HostFunction, call, check_finite};
use super::differences::{Probe, interval};
use super::place::{Place, RELATIVE_STEP};
use super::{Bounds, HostProducts, Matrix, ProductCallback};
use crate::error::{Fault, Result};
use crate::memory::{refill, reserve};
use crate::statistics::{Tally, count};
use crate::vector::max_abs;

/// The point at which products are taken.
#[derive(Default)]
pub(super) struct Products {
    x: Vec<f64>,
    diagonal: Option<Vec<f64>>,
    /// This and the rest serve differences alone.
    f: Vec<f64>,
    sizes: Vec<f64>,
    bounds: Option<Bounds>,
    probe: RefCell<Probe>,
}

impl Products {
    pub(super) fn prepare(&mut self, n: usize, is_exact: bool, has_diagonal: bool) -> Result<()> {
        let what = "Jacobian products";
        let for_differences = if is_exact { 0 } else { n };
        refill(&mut self.x, n, 0.0, what)?;
        refill(&mut self.f, for_differences, 0.0, what)?;
        refill(&mut self.sizes, for_differences, 0.0, what)?;
        self.probe.get_mut().prepare(for_differences)?;
        if has_diagonal {
            refill(self.diagonal.get_or_insert_default(), n, 0.0, what)
        } else {
            self.diagonal = None;
            Ok(())
        }
    }

    pub(super) fn move_to(&mut self, x: &[f64]) {
        self.x.copy_from_slice(x);
    }

    /// Keeps what differences at the point start from.
    pub(super) fn keep_for_differences(&mut self, place: Place) -> Result<()> {
        self.f.copy_from_slice(place.f);
        for (j, size) in self.sizes.iter_mut().enumerate() {
            // One step serves all unknowns, so one that passes zero must not shorten it.
            *size = if place.typical(j) > 0.0 {
                place.size(j)
            } else {
                0.0
            };
        }
        self.keep_bounds(place.bounds)
    }

    /// Takes the diagonal at the point from the host, or else from this process's `block`.
    pub(super) fn fill_diagonal(
        &mut self,
        tally: &Tally,
        host: Option<&HostProducts>,
        block: Option<&Matrix>,
    ) -> Result<(), Fault> {
        let Some(diagonal) = &mut self.diagonal else {
            return Ok(());
        };
        let name = "the Jacobian's diagonal";
        diagonal.fill(0.0);
        if let Some(host) = host.and_then(|host| host.diagonal.as_ref()) {
            call(tally, name, || host.borrow_mut()(&self.x, diagonal))?;
        } else if let Some(block) = block {
            block.write_diagonal(diagonal);
        }
        check_finite(name, diagonal)
    }

    pub(super) fn diagonal(&self) -> Option<&[f64]> {
        self.diagonal.as_deref()
    }

    /// Writes the product that `host` computes, or without one ∇f v by differences.
    pub(super) fn apply(
        &self,
        function: HostFunction,
        host: Option<&RefCell<ProductCallback>>,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        count(&function.tally.jacobian_products);
        let Some(host) = host else {
            return match self.difference(function, 1.0, v, out) {
                Err(Fault::Undefined(_)) => self.difference(function, -1.0, v, out),
                forward => forward,
            };
        };
        let name = "the Jacobian product";
        out.fill(0.0);
        let local = call(function.tally, name, || host.borrow_mut()(&self.x, v, out));
        function
            .reduction
            .agree(local.and_then(|()| check_finite(name, out)))
    }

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

    /// A difference along `direction` · v, by the mean size of the unknowns that v moves.
    fn difference(
        &self,
        function: HostFunction,
        direction: f64,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let reduction = function.reduction;
        let [largest, length, force] = reduction.max([&self.x, v, &self.f].map(max_abs));
        if length == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        let blind = largest.max(1.0);
        let mut sums = [0.0; 2];
        for (v, &size) in v.iter().zip(&self.sizes) {
            let share = v.abs() / length;
            sums = [
                sums[0] + share * if size > 0.0 { size } else { blind },
                sums[1] + share,
            ];
        }
        let [sizes, shares] = reduction.sum(sums);
        let step = RELATIVE_STEP * sizes / shares;
        self.difference_by(function, direction * step, (v, length), out)?;
        // A start that is tiny by chance is no size, and f does not feel such a step.
        if step < 1e-3 * RELATIVE_STEP * blind
            && reduction.max_abs(out) * step / length <= 1e-11 * force
        {
            self.difference_by(
                function,
                direction * RELATIVE_STEP * blind,
                (v, length),
                out,
            )?;
        }
        Ok(())
    }

    /// A difference in which the largest entry of v, which is `length`, moves by `step`. Unknowns
    /// that this would take out of their bounds go the other way, in a second evaluation.
    fn difference_by(
        &self,
        function: HostFunction,
        step: f64,
        (v, length): (&[f64], f64),
        out: &mut [f64],
    ) -> Result<(), Fault> {
        out.fill(0.0);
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
            let [left_out, broken] = function.reduction.max([left_out, !finite].map(f64::from));
            if broken > 0.0 {
                return Err(Fault::Undefined("the Jacobian product"));
            }
            function.evaluate(&probe.x, &mut probe.f)?;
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
