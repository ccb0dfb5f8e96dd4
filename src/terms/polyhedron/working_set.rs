//! The working set of a polyhedron's prox, and the point and multipliers that it determines.
//!
//! Kinks need no extra unknowns, and a held coordinate just leaves the problem. What is factored
//! is B = Γ^(−½) Aᵀ on the free coordinates and the held rows, whose columns stay independent.

use super::factors::Factors;
use super::shape::{Polyhedron, WHAT};
use crate::error::Result;
use crate::memory;
use crate::terms::block::Site;
use crate::terms::l1::Place;
use crate::vector::dot;

/// A sum is taken for zero below this fraction of the magnitudes that went into it.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The same for what has passed through the factors.
pub(super) const DEPENDENCE: f64 = 256.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Workspace {
    pub factors: Factors,
    /// The held rows, in the order of B's columns, by the number of their constraint.
    pub rows: Vec<usize>,
    /// The length of each column of B, at its greatest since it was factored.
    pub lengths: Vec<f64>,
    /// How each held row's multiplier answers to the one being moved.
    pub row_rates: Vec<f64>,
    /// The same for the coordinates.
    pub rates: Vec<f64>,
    /// Γ^(−½) on free coordinates, and zero on held ones.
    pub scale: Vec<f64>,
    /// Of the held constraints, and of the one being moved.
    pub multipliers: Vec<f64>,
    /// For a wide block: the rows' multipliers y so far, and z − Γ⁻¹Aᵀy.
    pub anchors: Vec<f64>,
    pub shifted: Vec<f64>,
    /// The working set, by its `revision`, that implies each constraint up to rounding.
    pub implied_by: Vec<u64>,
    pub revision: u64,
}

/// The quadratic program of one prox.
pub(super) struct Program<'s> {
    pub block: &'s mut Polyhedron,
    pub site: Site<'s>,
    pub d: &'s mut [f64],
    pub work: &'s mut Workspace,
}

impl<'s> Program<'s> {
    #[inline]
    pub(super) fn new(
        block: &'s mut Polyhedron,
        site: Site<'s>,
        d: &'s mut [f64],
        work: &'s mut Workspace,
    ) -> Result<Self> {
        let (size, count) = (block.size, block.functions.len());
        work.factors.make_room(size, size.min(count - size))?;
        if work.implied_by.len() < count {
            for vector in [
                &mut work.lengths,
                &mut work.row_rates,
                &mut work.rates,
                &mut work.scale,
                &mut work.multipliers,
                &mut work.anchors,
                &mut work.shifted,
            ] {
                memory::refill(vector, count, 0.0, WHAT)?;
            }
            memory::reserve(&mut work.rows, count, WHAT)?;
            memory::refill(&mut work.implied_by, count, 0, WHAT)?;
        }
        Ok(Self {
            block,
            site,
            d,
            work,
        })
    }

    #[inline]
    pub(super) fn extent(&self, k: usize) -> (f64, f64) {
        self.block.functions[k].extent(self.block.places[k])
    }

    #[inline]
    pub(super) fn slopes(&self, k: usize) -> (f64, f64) {
        self.block.functions[k].slopes(self.block.places[k])
    }

    /// aₖᵀd.
    #[inline(always)]
    pub(super) fn argument(&self, k: usize) -> f64 {
        let d = &*self.d;
        if k < d.len() {
            d[k]
        } else {
            dot(self.block.row(k), d)
        }
    }

    /// Σ |aₖⱼ dⱼ|, which scales the rounding error of the argument.
    #[inline]
    pub(super) fn magnitude(&self, k: usize) -> f64 {
        let d = &*self.d;
        if k < d.len() {
            return d[k].abs();
        }
        let shares = self.block.row(k).iter().zip(d);
        shares.map(|(a, d)| (a * d).abs()).sum()
    }

    /// Projects the column that constraint k would have in B.
    #[inline]
    pub(super) fn project(&mut self, k: usize) -> (f64, f64) {
        let size = self.block.size;
        let (column, scale) = (self.work.factors.spare(), &self.work.scale[..size]);
        if k < size {
            column.fill(0.0);
            column[k] = scale[k];
        } else {
            let row = self.block.row(k);
            (0..size).for_each(|j| column[j] = row[j] * scale[j]);
        }
        self.work.factors.project()
    }

    /// Factors B afresh, and lets go of rows that have become dependent.
    pub(super) fn factor(&mut self) {
        let size = self.block.size;
        for j in 0..size {
            let is_held = self.block.places[j].is_held();
            self.work.scale[j] = if is_held {
                0.0
            } else {
                self.site.metric[j].sqrt().recip()
            };
        }
        self.work.revision += 1;
        self.work.factors.clear();
        self.work.rows.clear();
        for k in size..self.block.places.len() {
            if self.block.places[k].is_held() {
                let (length, remainder) = self.project(k);
                if remainder > DEPENDENCE * length && self.work.rows.len() < size {
                    self.push_row(k, length);
                } else {
                    self.block.places[k] = Place::Right;
                }
            }
        }
    }

    fn push_row(&mut self, k: usize, length: f64) {
        self.work.factors.push_column();
        self.work.lengths[k] = length;
        self.work.rows.push(k);
    }

    /// Finds d and the multipliers from the working set alone.
    pub(super) fn settle(&mut self) {
        let (size, Site { z, metric, .. }) = (self.block.size, self.site);
        for &k in &self.work.rows {
            self.work.multipliers[k] = 0.0;
        }
        for j in 0..size {
            let place = self.block.places[j];
            self.d[j] = if place.is_held() {
                self.extent(j).0
            } else {
                z[j] - self.block.functions[j].slope(place) / metric[j]
            };
            self.work.multipliers[j] = metric[j] * (z[j] - self.d[j]);
        }
        // The first pass meets the rows to the rounding of z, and a second to that of d.
        for _ in 0..2 {
            let mut are_met = true;
            for index in 0..self.work.rows.len() {
                let k = self.work.rows[index];
                let defect = self.argument(k) - self.extent(k).0;
                are_met = are_met && defect.abs() <= f64::EPSILON * self.magnitude(k);
                self.work.factors.shadow[index] = defect;
            }
            if are_met {
                break;
            }
            self.work.factors.shortest_solution();
            self.move_point(1.0);
            let work = &mut *self.work;
            work.factors.solve(&mut work.row_rates);
            for (&k, change) in work.rows.iter().zip(&work.row_rates) {
                work.multipliers[k] += change;
            }
        }
        for j in (0..size).filter(|&j| self.block.places[j].is_held()) {
            let shares = self
                .work
                .rows
                .iter()
                .map(|&k| self.work.multipliers[k] * self.block.row(k)[j]);
            self.work.multipliers[j] -= shares.sum::<f64>();
        }
    }

    /// d −= step · Γ^(−½) p, for the p in the spare column.
    #[inline]
    pub(super) fn move_point(&mut self, step: f64) {
        let direction = self.work.factors.spare().iter().zip(&self.work.scale);
        for (d, (p, scale)) in self.d.iter_mut().zip(direction) {
            *d -= step * (p * scale);
        }
    }

    /// Adds the constraint that was projected last to the working set.
    pub(super) fn hold(&mut self, k: usize, place: Place, length: f64, remainder: f64) {
        self.block.places[k] = place;
        self.work.revision += 1;
        if k >= self.block.size {
            return self.push_row(k, length);
        }
        self.d[k] = self.extent(k).0;
        if remainder < 0.01 * length {
            // The coordinate carried most of a column, and what is left has lost digits.
            self.factor();
        } else {
            self.work.factors.clear_row(k);
            self.work.scale[k] = 0.0;
        }
    }

    /// Moves a held constraint into the piece above or below its point.
    pub(super) fn release(&mut self, k: usize, upward: bool) {
        let (block, work) = (&mut *self.block, &mut *self.work);
        block.places[k] = block.functions[k].piece_beside(block.places[k], upward);
        work.revision += 1;
        if let Some(column) = work.rows.iter().position(|&row| row == k) {
            work.rows.remove(column);
            work.factors.remove_column(column);
        } else {
            work.scale[k] = self.site.metric[k].sqrt().recip();
            let entry = |&row: &usize| block.row(row)[k] * work.scale[k];
            work.factors.fill_row(k, work.rows.iter().map(entry));
            for row in &work.rows {
                work.lengths[*row] = work.lengths[*row].max(entry(row).abs());
            }
        }
    }
}
