//! Compares the derivative of a map with differences, and finds the worst entry.

use std::ops::Range;

use crate::error::{Fault, Result};
use crate::memory::{copied, zeros};
use crate::scatter::scatter;

pub(super) const WHAT: &str = "the derivative check";

/// The relative steps that are tried: from this one down by factors of ten. No one step suits both
/// a function that is steep near x and one whose terms cancel.
const LONGEST_STEP: f64 = 1e-4;
const STEPS: i32 = 11;

/// An error so small that no shorter step need be tried.
const SETTLED: f64 = 1e-7;

/// A map of Rⁿ, with its derivative at one point.
pub(super) trait Map {
    fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Fault>;

    /// out = derivative · v.
    fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<(), Fault>;

    /// The magnitude below which the errors of a row's entries count as absolute.
    fn floor(&self, row_size: f64) -> f64;

    /// The step or its opposite, whichever unknown `i` should rather take; or zero.
    fn orient(&self, _i: usize, _x: f64, step: f64) -> f64 {
        step
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub given: f64,
    pub expected: f64,
    pub error: f64,
}

/// The share of index `i` in a probe of the whole range: arbitrary, so that errors do not cancel.
pub(super) fn weight(i: usize, range: &Range<usize>) -> f64 {
    if range.len() == 1 {
        1.0
    } else {
        1.0 + 0.5 * scatter(i as u64)
    }
}

/// What is not a number counts as wholly wrong.
pub(super) fn relative_error(given: f64, expected: f64, allowance: f64, floor: f64) -> f64 {
    let excess = (given - expected).abs() - allowance;
    if excess <= 0.0 {
        0.0
    } else {
        (excess / given.abs().max(expected.abs()).max(floor)).min(2.0)
    }
}

/// Cuts 0..n into groups, and the worst of them again, until `probe` has named a single index.
pub(super) fn worst_entry(
    n: usize,
    mut probe: impl FnMut(Range<usize>) -> Result<Entry, Fault>,
) -> Result<Entry, Fault> {
    let groups = (1_000_000 / n.max(1)).max(16);
    let mut range = 0..n;
    loop {
        let (width, end) = (range.len().div_ceil(groups).max(1), range.end);
        let mut worst: Option<Entry> = None;
        for start in range.clone().step_by(width) {
            let group = start..end.min(start + width);
            let entry = probe(group.clone())?;
            if worst.is_none_or(|worst| entry.error > worst.error) {
                (worst, range) = (Some(entry), group);
            }
        }
        if width == 1 {
            return Ok(worst.unwrap_or_default());
        }
    }
}

pub(super) struct Comparison<'s, M> {
    map: M,
    x: &'s [f64],
    value: Vec<f64>,
    /// The size of the terms in each row of the map, which sets its rounding error.
    sizes: Vec<f64>,
    direction: Vec<f64>,
    moved: Vec<f64>,
    /// The derivative along the direction, as given and by the last two steps.
    given: Vec<f64>,
    coarse: Vec<f64>,
    fine: Vec<f64>,
    behind: Vec<f64>,
    /// For each row, the difference that agrees best so far, and its error.
    expected: Vec<f64>,
    errors: Vec<f64>,
}

impl<'s, M: Map> Comparison<'s, M> {
    pub(super) fn new(mut map: M, x: &'s [f64]) -> Result<Self, Fault> {
        let vector = || zeros(x.len(), WHAT);
        let (mut value, mut sizes) = (vector()?, vector()?);
        let (mut moved, mut given) = (copied(x, WHAT)?, vector()?);
        map.evaluate(x, &mut value)?;
        for round in 1..=3_u64 {
            map.apply(&moved, &mut given)?;
            for i in 0..x.len() {
                sizes[i] = sizes[i].max(value[i].abs() + given[i].abs());
                moved[i] = x[i] * scatter(i as u64 + (round << 32)).signum();
            }
        }
        Ok(Self {
            map,
            x,
            value,
            sizes,
            direction: vector()?,
            moved,
            given,
            coarse: vector()?,
            fine: vector()?,
            behind: vector()?,
            expected: vector()?,
            errors: vector()?,
        })
    }

    pub(super) fn worst_entry(mut self) -> Result<Entry, Fault> {
        worst_entry(self.x.len(), |columns| self.worst_row(columns))
    }

    /// Compares along one direction in these columns. A row passes if any step confirms it.
    fn worst_row(&mut self, columns: Range<usize>) -> Result<Entry, Fault> {
        self.direction.fill(0.0);
        for j in columns.clone() {
            let step = LONGEST_STEP * weight(j, &columns) * self.x[j].abs().max(1.0);
            self.direction[j] = self.map.orient(j, self.x[j], step) / LONGEST_STEP;
        }
        self.map.apply(&self.direction, &mut self.given)?;
        self.errors.fill(f64::INFINITY);
        let (mut has_coarse, mut row) = (false, None);
        for rung in 0..STEPS {
            let step = LONGEST_STEP * 0.1_f64.powi(rung);
            std::mem::swap(&mut self.coarse, &mut self.fine);
            let has_fine = self.difference(step)?;
            if std::mem::replace(&mut has_coarse, has_fine) && has_fine {
                let worst = *row.insert(self.judge(step, self.x[columns.start].abs().max(1.0)));
                if self.errors[worst] <= SETTLED {
                    break;
                }
            }
        }
        let row = row.ok_or(Fault::Undefined("a callback, in a finite difference,"))?;
        let length = self.direction[columns.start];
        let per_unit = |slope: f64| {
            if length == 0.0 {
                0.0
            } else {
                slope / length + 0.0
            }
        };
        Ok(Entry {
            row,
            column: columns.start,
            given: per_unit(self.given[row]),
            expected: per_unit(self.expected[row]),
            error: self.errors[row],
        })
    }

    /// A central difference, or a one-sided one. False where the map is defined on neither side.
    fn difference(&mut self, step: f64) -> Result<bool, Fault> {
        let mut width = 0.0;
        for (shift, out) in [(step, &mut self.fine), (-step, &mut self.behind)] {
            for ((moved, x), direction) in self.moved.iter_mut().zip(self.x).zip(&self.direction) {
                *moved = (x + shift * direction).clamp(f64::MIN, f64::MAX);
            }
            match self.map.evaluate(&self.moved, out) {
                Ok(()) => width += step,
                Err(Fault::Undefined(_)) => out.copy_from_slice(&self.value),
                Err(fault) => return Err(fault),
            }
        }
        for (ahead, behind) in self.fine.iter_mut().zip(&self.behind) {
            *ahead = (*ahead - behind) / width;
        }
        Ok(width > 0.0)
    }

    /// Weighs the last two differences, whose gap measures their truncation error, and returns the
    /// worst row. `length` is about that of the direction.
    fn judge(&mut self, step: f64, length: f64) -> usize {
        let mut worst = 0;
        for row in 0..self.x.len() {
            let (given, coarse, fine) = (self.given[row], self.coarse[row], self.fine[row]);
            let floor = length * self.map.floor(self.sizes[row] / length);
            let rounding = 8.0 * f64::EPSILON * self.sizes[row] / step;
            // A step that is lost in rounding would confirm anything.
            let is_resolved = rounding <= 1e-4 * given.abs().max(fine.abs()).max(floor);
            let error = relative_error(given, fine, (coarse - fine).abs() + rounding, floor);
            if error < self.errors[row] && (is_resolved || self.errors[row].is_infinite()) {
                // The first difference is the least disturbed by rounding, and the one to show.
                if self.errors[row].is_infinite() || error < 0.5 * self.errors[row] {
                    self.expected[row] = fine;
                }
                self.errors[row] = error;
            }
            if self.errors[row] > self.errors[worst] {
                worst = row;
            }
        }
        worst
    }
}
