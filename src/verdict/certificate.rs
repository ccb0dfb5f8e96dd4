//! Farkas' test that an affine problem has no solution. It needs no monotonicity.
//!
//! Take weights y of the rows: not negative where the unknown has a lower bound, not positive where
//! it has an upper one, and zero where it lies in any term but a box. Every solution has
//! yᵀf(x) ≥ 0. So there is none if yᵀ(M x + c) is negative for all x within the bounds.
//!
//! Each sum is measured against its own terms, so no choice of units changes the answer.

use crate::options::Options;
use crate::problem::{Bounds, Problem};
use crate::terms::Terms;
use crate::vector::{all_finite, norm};

/// A coefficient of yᵀM that is below this share of its terms is rounding, and counts as zero.
const CANCELLED: f64 = 1e-13;

/// The share of its terms by which the sum must at least be negative.
const LEAST_MARGIN: f64 = 1e-9;

pub(crate) struct Farkas<'s, 'a> {
    pub problem: &'s Problem<'a>,
    pub terms: &'s Terms<'a>,
    pub bounds: &'s Bounds,
}

impl Farkas<'_, '_> {
    /// Whether the entries of M and c are all at hand.
    pub(crate) fn applies(&self) -> bool {
        let problem = self.problem;
        let is_affine = problem.affine_offset().is_some() && problem.matrix().is_some();
        is_affine && !problem.reduction.is_distributed()
    }

    /// Sets to zero each weight that may not have its sign.
    pub(crate) fn admit(&self, y: &mut [f64]) {
        for (i, y) in y.iter_mut().enumerate() {
            *y = if self.may_weigh(i, *y) { *y } else { 0.0 };
        }
        (self.terms.ranges_beyond_boxes()).for_each(|range| y[range].fill(0.0));
    }

    fn may_weigh(&self, row: usize, weight: f64) -> bool {
        weight == 0.0 || self.farthest(row, weight).is_infinite()
    }

    /// The bound of an unknown in the direction of `sign`.
    fn farthest(&self, i: usize, sign: f64) -> f64 {
        let Bounds { lower, upper } = self.bounds;
        if sign > 0.0 { upper[i] } else { lower[i] }
    }

    /// Returns the largest yᵀ(M x + c) within the bounds, and the size of its terms. That leaves
    /// out the coefficients of yᵀM that no bound holds back. It writes those to `strays`, and the
    /// sizes of the terms of all coefficients to `sizes`.
    pub(crate) fn weigh(&self, y: &[f64], strays: &mut [f64], sizes: &mut [f64]) -> [f64; 2] {
        let (Some(matrix), Some(offset)) = (self.problem.matrix(), self.problem.affine_offset())
        else {
            return [0.0; 2];
        };
        strays.fill(0.0);
        sizes.fill(0.0);
        matrix.for_each_entry(y.len(), |row, column, entry| {
            strays[column] += y[row] * entry;
            sizes[column] += (y[row] * entry).abs();
        });
        let [mut sum, mut size] = [0.0; 2];
        for (i, coefficient) in strays.iter_mut().enumerate() {
            sum += y[i] * offset[i];
            size += (y[i] * offset[i]).abs();
            let bound = self.farthest(i, *coefficient);
            if bound.is_finite() && *coefficient != 0.0 {
                sum += std::mem::take(coefficient) * bound;
                size += sizes[i] * bound.abs();
            }
        }
        [sum, size]
    }

    /// Whether `y` proves that there is no solution, by more than the tolerances would excuse.
    pub(crate) fn is_proof(
        &self,
        y: &[f64],
        options: &Options,
        [strays, sizes]: [&mut [f64]; 2],
    ) -> bool {
        let [sum, size] = self.weigh(y, strays, sizes);
        let margin = options.relative_tolerance.max(LEAST_MARGIN) * size;
        self.applies()
            && all_finite(sizes)
            && y.iter().enumerate().all(|(row, &y)| self.may_weigh(row, y))
            && (self.terms.ranges_beyond_boxes()).all(|range| y[range].iter().all(|&y| y == 0.0))
            && (strays.iter().zip(&*sizes)).all(|(stray, size)| stray.abs() <= CANCELLED * size)
            && -sum > margin.max(options.absolute_tolerance * norm(y))
    }
}
