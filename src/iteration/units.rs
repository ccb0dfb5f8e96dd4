//! The units of a solve: a scale for each row and each unknown, and each unknown's typical size.
//! The metric, the merit, the shifts, differences of f and the verdict all take them from here.

use super::equilibration::{self, Room};
use super::lent::Vector;
use crate::error::{Fault, Result};
use crate::memory::refill;
use crate::problem::{Bounds, Problem};
use crate::scatter::scatter;
use crate::terms::{MetricKind, Terms};
use crate::vector::{max_abs, median};

/// A row that is known by products alone keeps the typical stiffness, unless it is this much softer.
const SOFT_ROW: f64 = 100.0;

/// Keeps the scales, their inverses and their squares finite.
pub(crate) const EXTREME: f64 = 1e140;

/// The sizes that a host has given. Each is empty where it gave none.
#[derive(Default)]
pub(crate) struct TypicalSizes {
    pub x: Vec<f64>,
    pub f: Vec<f64>,
}

pub(crate) struct Units<'w> {
    /// In these units the entries of ∇f are about one. Only their ratios mean anything.
    pub rows: Vector<'w>,
    pub unknowns: Vector<'w>,
    /// How much each row of f changes for a unit change of its own unknown, or of the others where
    /// they matter more. Zero for a row without a slope.
    pub(super) stiffness: Vector<'w>,
    /// The size of each unknown by the host, or else at the start. Zero where that tells nothing.
    pub typical: Vector<'w>,
    /// The size of f and of the residual at the start.
    pub(super) first_forces: Vector<'w>,
    /// The size of the whole problem at the start, in the units that each row had then.
    pub(super) first_loads: Vector<'w>,
    pub(super) given: &'w TypicalSizes,
    pub(super) room: &'w mut Room,
}

impl Units<'_> {
    /// The size that the host gave for an unknown, or else one.
    pub(crate) fn given_size(&self, unknown: usize) -> f64 {
        self.given.x.get(unknown).copied().unwrap_or(1.0)
    }

    /// Begins with what is known before f has been evaluated.
    pub(super) fn begin(&mut self, start: &[f64], bounds: &Bounds) {
        self.room.forget();
        self.rows.fill(1.0);
        if self.given.x.is_empty() {
            self.unknowns.fill(1.0);
            for (j, typical) in self.typical.iter_mut().enumerate() {
                let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
                // Bounds far from zero often stand for none, so only close ones tell a size.
                let reach = Some(lower.abs().max(upper.abs())).filter(|&reach| reach < 1e-2);
                let sizes = [
                    median(lower, start[j], upper),
                    start[j],
                    reach.unwrap_or(0.0),
                ];
                *typical = sizes
                    .into_iter()
                    .find(|&size| size != 0.0)
                    .map_or(0.0, f64::abs);
            }
        } else {
            self.unknowns.copy_from_slice(&self.given.x);
            self.typical.copy_from_slice(&self.given.x);
        }
    }

    /// Notes the sizes at the start, where the residual is `v`.
    pub(super) fn note_start(&mut self, problem: &Problem, f: &[f64], v: &[f64]) {
        let mut size = 0.0_f64;
        for (i, force) in self.first_forces.iter_mut().enumerate() {
            *force = f[i].abs().max(v[i].abs());
            size = size
                .max(*force / self.rows[i])
                .max(self.typical[i] / self.unknowns[i]);
        }
        let [size] = problem.reduction.max([size]);
        for (load, row) in self.first_loads.iter_mut().zip(&self.rows) {
            *load = size * row;
        }
    }

    /// Reads the stiffness off a new Jacobian, in the units as they are. Says whether any row has
    /// become twice or half as stiff as they have it.
    pub(super) fn measure(
        &mut self,
        problem: &Problem,
        scratch: &mut [f64],
    ) -> Result<bool, Fault> {
        if let Some(matrix) = problem.matrix() {
            let (units, stiffness) = (&self.unknowns, &mut self.stiffness);
            match self.room.trusts_host {
                true => equilibration::row_stiffness(matrix, |_| 1.0, stiffness, scratch),
                false => equilibration::row_stiffness(matrix, |j| units[j], stiffness, scratch),
            }
        } else if let Some(diagonal) = problem.product_diagonal() {
            for (stiffness, entry) in self.stiffness.iter_mut().zip(diagonal) {
                *stiffness = entry.abs();
            }
        } else {
            self.measure_by_products(problem, scratch)?;
        }
        let has_drifted = |i: usize| {
            let (now, then) = (self.stiffness[i], self.rows[i] / self.unknowns[i]);
            now > 0.0 && !(0.5 * then..=2.0 * then).contains(&now)
        };
        Ok(problem.reduction.any((0..problem.n).any(has_drifted)))
    }

    /// Fits the units to the Jacobian at `x`, where f is `f`. Without entries, it must have been
    /// measured.
    pub(super) fn fit(
        &mut self,
        problem: &Problem,
        terms: &Terms,
        bounds: &Bounds,
        [x, f]: [&[f64]; 2],
        scratch: &mut [f64],
    ) -> Result<()> {
        let mut is_alike = self.given.x.is_empty();
        if let Some(matrix) = problem.matrix() {
            let mut fit = equilibration::Fit {
                matrix,
                unknowns: &mut self.unknowns,
                stiffness: &mut self.stiffness,
                scratch,
                room: self.room,
            };
            if is_alike {
                let is_free =
                    |j: usize| bounds.lower[j].is_infinite() && bounds.upper[j].is_infinite();
                let size = |j: usize| x[j].abs().max(self.typical[j]);
                let fitted = fit.equilibrate(problem, is_free, size, f);
                is_alike = problem.reduction.agree_on_error(fitted)?;
            }
            if !is_alike {
                // A block whose prox needs a scalar metric has one unit.
                terms.for_each_coupled_block(|range, kind| {
                    if kind == MetricKind::Scalar {
                        let block = &mut fit.unknowns[range];
                        block.fill(max_abs(block));
                    }
                });
                fit.measure();
            }
        }
        let typical = self.typical_stiffness(problem, x, f);
        for i in 0..problem.n {
            let stiffness = if self.stiffness[i] > 0.0 {
                self.stiffness[i]
            } else {
                typical
            };
            let stiffness = stiffness.clamp(EXTREME.recip(), EXTREME);
            if let (Some(row), true) = (
                self.given.f.get(problem.host_row(i)),
                self.given.x.is_empty(),
            ) {
                self.unknowns[i] = row / stiffness;
            } else if is_alike {
                self.unknowns[i] = stiffness.sqrt().recip();
            }
            self.rows[i] = stiffness * self.unknowns[i];
        }
        Ok(())
    }

    /// For a method without a Jacobian: takes one slope for all rows.
    pub(super) fn set_slope(&mut self, slope: f64) {
        let slope = slope.clamp(EXTREME.recip(), EXTREME);
        self.stiffness.fill(slope);
        for (row, unknown) in self.rows.iter_mut().zip(&self.unknowns) {
            *row = slope * unknown;
        }
    }

    /// The weight of row i in the merit, if the metric there is `gamma`.
    pub(super) fn weight(&self, problem: &Problem, i: usize, gamma: f64) -> f64 {
        match self.given.f.get(problem.host_row(i)) {
            Some(size) => size.recip(),
            None => (gamma * self.rows[i] * self.unknowns[i]).sqrt().recip(),
        }
    }

    /// What a row without a slope is given.
    fn typical_stiffness(&self, problem: &Problem, x: &[f64], f: &[f64]) -> f64 {
        let sloped = self.stiffness.iter().filter(|&&entry| entry > 0.0);
        let local = sloped.fold([0.0; 2], |[sum, count], entry| [sum + entry, count + 1.0]);
        match problem.reduction.sum(local) {
            [sum, count] if count > 0.0 => sum / count,
            _ => gamma_without_slope(problem, x, f),
        }
    }

    fn measure_by_products(&mut self, problem: &Problem, scratch: &mut [f64]) -> Result<(), Fault> {
        let (reduction, response) = (&problem.reduction, &mut self.room.sums);
        reduction.agree_on_error(refill(response, problem.n, 0.0, "the units"))?;
        let unit = |i: usize| self.given.x.get(i).copied().unwrap_or(1.0);
        // A product with random signs has about the norm of a typical row in each entry.
        for (i, sign) in scratch.iter_mut().enumerate() {
            *sign = scatter(i as u64).signum() * unit(i);
        }
        problem.apply(scratch, response)?;
        let typical = reduction.norm(response) / reduction.sum([problem.n as f64])[0].sqrt();
        self.stiffness.fill(0.0);
        // A row that stays far below that, twice, is in other units.
        for draw in 0..2 {
            for (i, entry) in scratch.iter_mut().enumerate() {
                *entry = scatter((2 * i + draw) as u64) * unit(i);
            }
            problem.apply(scratch, response)?;
            for (i, stiffness) in self.stiffness.iter_mut().enumerate() {
                *stiffness = stiffness.max((SOFT_ROW * response[i].abs()).min(typical) / unit(i));
            }
        }
        Ok(())
    }
}

/// Where ∇f gives no scale: the γ for which the approximation step is as long as x.
pub(super) fn gamma_without_slope(problem: &Problem, x: &[f64], f: &[f64]) -> f64 {
    let [force, length] = problem.reduction.max([f, x].map(max_abs));
    if force > 0.0 {
        force / length.max(1.0)
    } else {
        1.0
    }
}
