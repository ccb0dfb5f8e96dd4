//! The entries of a Jacobian from one-sided differences of f.

use super::callback::HostFunction;
use super::coloring::Coloring;
use super::place::{Place, RELATIVE_STEP};
use super::{Bounds, Matrix, SparseMatrix};
use crate::error::{Fault, Result};
use crate::memory::refill;

/// How often a column may be taken with another step.
const RETRIES: usize = 2;

/// A step below this share of the terms in all its rows is mostly rounding.
const LEAST_SHARE: f64 = 1e-10;

/// Up to this share it is all rounding, and does not tell how much longer the step should be.
const UNFELT: f64 = 2.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Differences {
    coloring: Option<Coloring>,
    probe: Probe,
    /// The step of each unknown, or zero once its column is done.
    steps: Vec<f64>,
    /// The terms of each row, and the least and the most of them that each column has a share in.
    terms: Vec<f64>,
    shares: Vec<[f64; 2]>,
}

/// A point near x, and f there.
#[derive(Default)]
pub(super) struct Probe {
    pub x: Vec<f64>,
    pub f: Vec<f64>,
}

impl Differences {
    pub(super) fn forget_coloring(&mut self) {
        self.coloring = None;
    }

    pub(super) fn prepare(&mut self, n: usize, sparse: Option<&SparseMatrix>) -> Result<()> {
        if let (None, Some(sparse)) = (&self.coloring, sparse) {
            self.coloring = Some(Coloring::new(sparse)?);
        }
        refill(&mut self.steps, n, 0.0, "finite differences")?;
        refill(&mut self.terms, n, 0.0, "finite differences")?;
        refill(&mut self.shares, n, [0.0; 2], "finite differences")?;
        self.probe.prepare(n)
    }

    /// Each step follows its unknown's size. The entries then show where that was a poor guide.
    pub(super) fn fill(
        &mut self,
        function: HostFunction,
        matrix: &mut Matrix,
        place: Place,
    ) -> Result<(), Fault> {
        for (j, step) in self.steps.iter_mut().enumerate() {
            let size = place.size(j);
            *step = RELATIVE_STEP * if size > 0.0 { size } else { 1.0 };
        }
        match matrix {
            Matrix::Dense(entries) => entries.fill(0.0),
            Matrix::Sparse(sparse, _) => sparse.values.fill(0.0),
        }
        self.probe.x.copy_from_slice(place.x);
        self.take_columns(function, matrix, place)?;
        for retry in 0..RETRIES {
            if !self.revise_steps(matrix, place, retry == 0) {
                break;
            }
            // The columns at hand will do where f is not defined further out.
            match self.take_columns(function, matrix, place) {
                Err(Fault::Undefined(_)) => break,
                taken => taken?,
            }
        }
        Ok(())
    }

    /// Lengthens the steps that f hardly felt, and shortens those that were taken blindly and
    /// changed it by much. Says whether any column is to be taken again.
    fn revise_steps(&mut self, matrix: &mut Matrix, place: Place, is_first: bool) -> bool {
        let Self {
            steps,
            terms,
            shares,
            ..
        } = self;
        matrix.apply_magnitudes(|j| place.x[j].abs(), terms);
        for (terms, f) in terms.iter_mut().zip(place.f) {
            // Far from a solution f is large, and yet no reason for a long step.
            *terms += 1e-3 * f.abs();
        }
        shares.fill([f64::INFINITY, 0.0]);
        matrix.change_entries(steps.len(), |i, j, value| {
            if *value != 0.0 && steps[j] > 0.0 {
                let ([least, most], share) = (shares[j], value.abs() * steps[j] / terms[i]);
                shares[j] = [least.min(share), most.max(share)];
                // A row's last digit may flip under any step, which would pass for a huge slope.
                if share <= UNFELT {
                    *value = 0.0;
                }
            }
        });
        for (j, (step, &[least, most])) in steps.iter_mut().zip(&*shares).enumerate() {
            let (lower, upper) = interval(place.bounds, j);
            *step = if *step == 0.0 || lower == upper {
                0.0
            } else if most <= UNFELT {
                // Only a step on the scale of the host's units can tell a tiny x from a flat f.
                let longer = (1e6 * *step).max(RELATIVE_STEP * place.typical(j));
                if place.size(j) > 0.0 && is_first {
                    longer
                } else {
                    longer.max(RELATIVE_STEP)
                }
            } else if most < LEAST_SHARE {
                *step * RELATIVE_STEP / most
            } else if is_first && place.size(j) == 0.0 && least > 1.0 && least.is_finite() {
                *step * (1e-5 / least).max(1e-12)
            } else {
                0.0
            };
        }
        steps.iter().any(|&step| step > 0.0)
    }

    /// Takes the columns whose step is not zero.
    fn take_columns(
        &mut self,
        function: HostFunction,
        matrix: &mut Matrix,
        place: Place,
    ) -> Result<(), Fault> {
        let (Place { x, f, .. }, probe, steps) = (place, &mut self.probe, &self.steps[..]);
        match (matrix, &self.coloring) {
            (Matrix::Sparse(sparse, _), Some(coloring)) => {
                let mut store = |column: usize, step: f64, moved: &[f64]| {
                    for &(row, place) in coloring.columns.get(column) {
                        let row = row as usize;
                        sparse.values[place as usize] = (moved[row] - f[row]) / step;
                    }
                };
                (coloring.groups.iter()).try_for_each(|group| {
                    probe.difference(function, place, steps, group, &mut store)
                })
            }
            (Matrix::Dense(entries), _) => {
                let mut store = |column: usize, step: f64, moved: &[f64]| {
                    let entries = &mut entries[column * x.len()..];
                    for ((entry, moved), f) in entries.iter_mut().zip(moved).zip(f) {
                        *entry = (moved - f) / step;
                    }
                };
                (0..x.len() as u32).try_for_each(|column| {
                    probe.difference(function, place, steps, &[column], &mut store)
                })
            }
            (Matrix::Sparse(..), None) => unreachable!("prepare colors every sparse pattern"),
        }
    }
}

impl Probe {
    pub(super) fn prepare(&mut self, n: usize) -> Result<()> {
        refill(&mut self.x, n, 0.0, "finite differences")?;
        refill(&mut self.f, n, 0.0, "finite differences")
    }

    /// Moves the unknowns of a group at once, and stores (column, step, f) for each that could
    /// move. Where f is not defined it steps the other way, and then splits the group.
    fn difference(
        &mut self,
        function: HostFunction,
        place: Place,
        steps: &[f64],
        group: &[u32],
        store: &mut impl FnMut(usize, f64, &[f64]),
    ) -> Result<(), Fault> {
        let Place { x, bounds, .. } = place;
        let columns = || (group.iter().map(|&column| column as usize)).filter(|&j| steps[j] > 0.0);
        if columns().next().is_none() {
            return Ok(());
        }
        for direction in [1.0, -1.0] {
            for column in columns() {
                let step = direction * steps[column];
                self.x[column] = neighbor(x[column], step, interval(bounds, column));
            }
            let evaluated = function.evaluate(&self.x, &mut self.f);
            for column in columns() {
                // The step as it came out after rounding.
                let step = std::mem::replace(&mut self.x[column], x[column]) - x[column];
                if evaluated.is_ok() && step != 0.0 {
                    store(column, step, &self.f);
                }
            }
            if !matches!(evaluated, Err(Fault::Undefined(_))) {
                return evaluated;
            }
        }
        if columns().count() == 1 {
            return Err(Fault::Undefined("f, in a finite difference,"));
        }
        let (left, right) = group.split_at(group.len() / 2);
        self.difference(function, place, steps, left, store)?;
        self.difference(function, place, steps, right, store)
    }
}

pub(super) fn interval(bounds: Option<&Bounds>, unknown: usize) -> (f64, f64) {
    bounds.map_or((f64::MIN, f64::MAX), |bounds| {
        (bounds.lower[unknown], bounds.upper[unknown])
    })
}

/// x + step, else x − step, else the farther end of an interval too narrow for either.
fn neighbor(x: f64, step: f64, (lower, upper): (f64, f64)) -> f64 {
    // An x that is already outside may stay as far out as it is.
    let (lower, upper) = (lower.min(x), upper.max(x));
    let farther_end = if upper - x >= x - lower { upper } else { lower };
    [x + step, x - step]
        .into_iter()
        .find(|moved| (lower..=upper).contains(moved))
        .unwrap_or(farther_end)
}
