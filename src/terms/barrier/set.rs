//! The barriers of all terms on this process: how a term states them, and how a path moves them.

use std::ops::Range;

use super::cones::Cones;
use super::family::{Family, Levels, WHAT};
use super::polyhedral::Polyhedral;
use super::round::{Round, Shape};
use super::rows::Rows;
use super::semidefinite::Semidefinite;
use crate::error::{Fault, Result};
use crate::memory::{push, refill, reserve};
use crate::terms::subspace::{FIXED, Subspace};

/// The methods from `measure` on are those of [`Family`], on vectors of the unknowns alone.
#[derive(Default)]
pub(crate) struct Barriers {
    polyhedral: Polyhedral,
    cones: Cones,
    semidefinite: Semidefinite,
    rows: Rows,
    /// The unknowns that have only one value, and that value.
    fixed: Vec<(usize, f64)>,
    /// One for each unknown on which q depends, and else zero.
    covered: Vec<f64>,
    /// See [`Self::weigh`]. Empty where all are one.
    weights: Vec<f64>,
    // By argument.
    x: Vec<f64>,
    metric: Vec<f64>,
    spare: Vec<f64>,
}

/// The families of `$set`, borrowed apart from its vectors.
macro_rules! families {
    ($set:ident) => {
        [
            &mut $set.polyhedral as &mut dyn Family,
            &mut $set.cones,
            &mut $set.semidefinite,
        ]
    };
}

/// What a term describes itself with. An index is that of an unknown, or one that `row` gave.
impl Barriers {
    pub(in crate::terms) fn clear(&mut self, n: usize) -> Result<()> {
        self.polyhedral.clear();
        self.cones.clear();
        self.semidefinite.clear();
        self.rows.clear();
        self.fixed.clear();
        self.weights.clear();
        refill(&mut self.covered, n, 0.0, WHAT)
    }

    fn cover(&mut self, arguments: Range<usize>) {
        if let Some(unknowns) = self.covered.get_mut(arguments) {
            unknowns.fill(1.0);
        }
    }

    /// Makes a linear form of the unknowns from `first` an argument, and returns its index.
    pub(in crate::terms) fn row(
        &mut self,
        first: usize,
        entries: impl ExactSizeIterator<Item = f64>,
    ) -> Result<usize> {
        self.cover(first..first + entries.len());
        self.rows.add(first, entries)?;
        Ok(self.covered.len() + self.rows.count() - 1)
    }

    /// lower ≤ argument ≤ upper.
    pub(in crate::terms) fn interval(
        &mut self,
        index: usize,
        lower: f64,
        upper: f64,
    ) -> Result<()> {
        if lower == upper && index < self.covered.len() {
            return push(&mut self.fixed, (index, lower), WHAT);
        } else if lower == upper {
            return self.polyhedral.equation(index, lower);
        }
        for (sign, bound) in [(1.0, lower), (-1.0, upper)] {
            if bound.is_finite() {
                self.wall(index, sign, bound, 0.5 * (upper - lower))?;
            }
        }
        Ok(())
    }

    /// sign · (argument − bound) ≥ 0, where the middle of the domain is `room` away.
    pub(in crate::terms) fn wall(
        &mut self,
        index: usize,
        sign: f32,
        bound: f64,
        room: f64,
    ) -> Result<()> {
        self.cover(index..index + 1);
        self.polyhedral.wall(index, sign, bound, room)
    }

    /// ½ jump · |argument − point|.
    pub(in crate::terms) fn kink(&mut self, index: usize, point: f64, jump: f64) -> Result<()> {
        self.cover(index..index + 1);
        self.polyhedral.kink(index, point, jump)
    }

    /// slope · argument.
    pub(in crate::terms) fn slope(&mut self, index: usize, slope: f64) -> Result<()> {
        self.polyhedral.slope(index, slope)
    }

    /// A round term on a block. An empty `center` is the origin.
    pub(in crate::terms) fn round(
        &mut self,
        mut unknowns: Range<usize>,
        shape: Shape,
        center: &[f64],
    ) -> Result<()> {
        let first = unknowns.start;
        match shape {
            Shape::Cone(0.0) | Shape::Friction(0.0) => {
                self.interval(first, 0.0, f64::INFINITY)?;
                unknowns
                    .skip(1)
                    .try_for_each(|i| self.interval(i, 0.0, 0.0))
            }
            Shape::Ball(0.0) => unknowns.try_for_each(|i| {
                let value = center.get(i - first).copied().unwrap_or(0.0);
                self.interval(i, value, value)
            }),
            Shape::Norm(0.0) => Ok(()),
            _ => {
                self.cover(unknowns.clone());
                self.cones.add(Round::new(shape, unknowns), center)
            }
        }
    }

    /// The block is a positive semidefinite matrix of this order.
    pub(in crate::terms) fn semidefinite(
        &mut self,
        unknowns: Range<usize>,
        order: usize,
    ) -> Result<()> {
        self.cover(unknowns.clone());
        self.semidefinite.add(unknowns.start, order)
    }

    /// Ends the description.
    pub(in crate::terms) fn close(&mut self) -> Result<()> {
        let arguments = self.covered.len() + self.rows.count();
        [&mut self.x, &mut self.metric, &mut self.spare]
            .into_iter()
            .try_for_each(|vector| refill(vector, arguments, 0.0, WHAT))
    }
}

impl Barriers {
    pub(crate) fn degree(&mut self) -> usize {
        families!(self).iter().map(|family| family.degree()).sum()
    }

    /// For a box: gives the unit of work of each unknown, in which its gaps · forces are measured.
    /// The families then see each row of f divided by that.
    pub(crate) fn weigh(&mut self, weight: impl Fn(usize) -> f64) -> Result<()> {
        let unknowns = 0..self.covered.len();
        if unknowns.clone().any(|i| (weight(i) - 1.0).abs() > 1e-9) {
            reserve(&mut self.weights, unknowns.len(), WHAT)?;
            self.weights.extend(unknowns.map(weight));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn weight(&self, unknown: usize) -> f64 {
        self.weights.get(unknown).copied().unwrap_or(1.0)
    }

    /// Puts a spring as stiff as the metric on each unknown on which q depends.
    pub(crate) fn write_springs(&self, metric: &[f64], subspace: &mut Subspace) -> Result<()> {
        subspace.reset(metric.len())?;
        for (i, curvature) in subspace.curvature.iter_mut().enumerate() {
            *curvature = self.covered[i] * metric[i];
        }
        self.hold_fixed(subspace);
        Ok(())
    }

    fn hold_fixed(&self, subspace: &mut Subspace) {
        for &(index, _) in &self.fixed {
            subspace.curvature[index] = FIXED;
        }
    }

    fn place(&mut self, x: &[f64]) {
        self.x[..x.len()].copy_from_slice(x);
        self.rows.extend(&mut self.x);
    }

    pub(crate) fn measure(&mut self, x: &[f64], metric: &[f64]) -> Result<Levels, Fault> {
        self.place(x);
        self.metric[..x.len()].copy_from_slice(metric);
        divide(&mut self.metric, &self.weights);
        self.rows.extend_metric(&mut self.metric);
        let mut levels = Levels::default();
        for family in families!(self) {
            family.measure(&self.x, &self.metric, &mut levels)?;
        }
        Ok(levels)
    }

    /// Moves `x` inside the domain, its rows aside, in the metric that was last measured with.
    pub(crate) fn push_inside(&mut self, x: &mut [f64], levels: Levels) -> Result<(), Fault> {
        self.place(x);
        for family in families!(self) {
            family.push_inside(&mut self.x, &self.metric, levels)?;
        }
        x.copy_from_slice(&self.x[..x.len()]);
        self.fixed
            .iter()
            .for_each(|&(index, value)| x[index] = value);
        Ok(())
    }

    pub(crate) fn center(&mut self, x: &[f64], levels: Levels) -> Result<(), Fault> {
        self.place(x);
        (families!(self).into_iter())
            .try_for_each(|family| family.center(&self.x, &self.metric, levels))
    }

    pub(crate) fn linearize(&mut self, x: &[f64], subspace: &mut Subspace) -> Result<(), Fault> {
        self.place(x);
        subspace.reset(x.len())?;
        self.spare.fill(0.0);
        for family in families!(self) {
            family.linearize(&mut self.spare, subspace)?;
        }
        multiply(&mut self.spare, &self.weights);
        let (unknowns, rows) = self.spare.split_at(x.len());
        crate::vector::add_scaled(&mut subspace.curvature, 1.0, unknowns);
        self.hold_fixed(subspace);
        subspace.sort_frames();
        subspace.cap_frames();
        self.rows.add_borders(rows, subspace)?;
        Ok(())
    }

    pub(crate) fn follow(&mut self, step: &[f64]) {
        self.spare[..step.len()].copy_from_slice(step);
        self.rows.extend(&mut self.spare);
        for family in families!(self) {
            family.follow(&self.x, &self.spare);
        }
    }

    /// Turns `f` into what the forces leave of it. A fixed unknown takes up any force.
    pub(crate) fn balance(&mut self, length: f64, f: &mut [f64]) {
        let (unknowns, rows) = self.spare.split_at_mut(f.len());
        unknowns.copy_from_slice(f);
        divide(unknowns, &self.weights);
        rows.fill(0.0);
        for family in families!(self) {
            family.add_subgradient(length, &mut self.spare);
        }
        self.rows.fold(&mut self.spare);
        f.copy_from_slice(&self.spare[..f.len()]);
        multiply(f, &self.weights);
        self.fixed.iter().for_each(|&(index, _)| f[index] = 0.0);
    }

    pub(crate) fn steepest_fall(&mut self) -> f64 {
        let falls = families!(self).map(|family| family.steepest_fall());
        falls.into_iter().fold(0.0, f64::max)
    }

    pub(crate) fn products_after(&mut self, length: f64) -> f64 {
        let sums = families!(self).map(|family| family.products_after(length));
        sums.iter().sum()
    }

    pub(crate) fn aim(&mut self, product: f64, foresight: f64) {
        for family in families!(self) {
            family.aim(product, foresight);
        }
    }

    pub(crate) fn advance(&mut self, length: f64) {
        for family in families!(self) {
            family.advance(length);
        }
    }
}

fn multiply(values: &mut [f64], weights: &[f64]) {
    (values.iter_mut().zip(weights)).for_each(|(value, weight)| *value *= weight);
}

fn divide(values: &mut [f64], weights: &[f64]) {
    (values.iter_mut().zip(weights)).for_each(|(value, weight)| *value /= weight);
}
