//! The entries of a Jacobian from one-sided differences of f.

use super::callback::HostFunction;
use super::coloring::Coloring;
use super::{Bounds, Matrix, SparseMatrix};
use crate::error::{Fault, Result};
use crate::memory::refill;
use crate::vector::max_abs;

/// √ε, which balances truncation against rounding.
pub(super) const RELATIVE_STEP: f64 = 1.0 / (1u64 << 26) as f64;

/// The step for an unknown at zero. Where all of x is tiny, as near a degenerate solution at the
/// origin, it must stay short beside x, though not so short that rounding in f is all it shows.
fn least_step(x: &[f64]) -> f64 {
    match max_abs(x) {
        0.0 => RELATIVE_STEP,
        length => (1e-2 * length).clamp(1e-12, RELATIVE_STEP),
    }
}

#[derive(Default)]
pub(super) struct Differences {
    coloring: Option<Coloring>,
    probe: Probe,
}

/// A point near x, and f there.
#[derive(Default)]
pub(super) struct Probe {
    pub x: Vec<f64>,
    pub f: Vec<f64>,
    least_step: f64,
}

impl Differences {
    pub(super) fn forget_coloring(&mut self) {
        self.coloring = None;
    }

    pub(super) fn prepare(&mut self, n: usize, sparse: Option<&SparseMatrix>) -> Result<()> {
        if let (None, Some(sparse)) = (&self.coloring, sparse) {
            self.coloring = Some(Coloring::new(sparse)?);
        }
        self.probe.prepare(n)
    }

    pub(super) fn fill(
        &mut self,
        function: HostFunction,
        matrix: &mut Matrix,
        x: &[f64],
        f: &[f64],
        bounds: Option<&Bounds>,
    ) -> Result<(), Fault> {
        let probe = &mut self.probe;
        probe.x.copy_from_slice(x);
        probe.least_step = least_step(x);
        match (matrix, &self.coloring) {
            (Matrix::Sparse(sparse, _), Some(coloring)) => {
                sparse.values.fill(0.0);
                let mut store = |column: usize, step: f64, moved: &[f64]| {
                    for &(row, place) in coloring.columns.get(column) {
                        let row = row as usize;
                        sparse.values[place as usize] = (moved[row] - f[row]) / step;
                    }
                };
                (coloring.groups.iter())
                    .try_for_each(|group| probe.difference(function, x, bounds, group, &mut store))
            }
            (Matrix::Dense(entries), _) => {
                entries.fill(0.0);
                let mut store = |column: usize, step: f64, moved: &[f64]| {
                    let entries = &mut entries[column * x.len()..];
                    for ((entry, moved), f) in entries.iter_mut().zip(moved).zip(f) {
                        *entry = (moved - f) / step;
                    }
                };
                (0..x.len() as u32).try_for_each(|column| {
                    probe.difference(function, x, bounds, &[column], &mut store)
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
        x: &[f64],
        bounds: Option<&Bounds>,
        group: &[u32],
        store: &mut impl FnMut(usize, f64, &[f64]),
    ) -> Result<(), Fault> {
        let columns = || group.iter().map(|&column| column as usize);
        for direction in [1.0, -1.0] {
            for column in columns() {
                let step = direction * (RELATIVE_STEP * x[column].abs()).max(self.least_step);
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
        if group.len() == 1 {
            return Err(Fault::Undefined("f, in a finite difference,"));
        }
        let (left, right) = group.split_at(group.len() / 2);
        self.difference(function, x, bounds, left, store)?;
        self.difference(function, x, bounds, right, store)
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
