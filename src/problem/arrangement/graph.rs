//! The entries of the Jacobian that bear on the arrangement, by rows and by columns.

use super::pairing::{Pairing, Role, WHAT};
use crate::error::{Fault, Result};
use crate::memory::{refill, reserve};
use crate::problem::clock::Watch;
use crate::problem::layout::accumulate;
use crate::problem::{Matrix, SparseMatrix};
use crate::scatter::scatter;
use crate::vector::max_abs;

/// Entries that should be equal may differ by this fraction, as finite differences do.
pub(super) const NOISE: f64 = 1e-5;

/// An entry below this share of its line's largest may be all that a cancellation left of zero.
const FAINT: f64 = 3e-11;

/// A pass over this many entries takes about a millisecond.
const LONG_PASS: usize = 100_000;

/// The Jacobian as the host gave it.
#[derive(Clone, Copy)]
pub(super) struct Given<'g> {
    pub matrix: &'g Matrix,
    pub roles: &'g [Role],
    /// Whether the Jacobian is the same at all points.
    pub is_constant: bool,
    /// The zeros that the host did not list, which must not pass for a sign of symmetry. Sorted.
    pub gaps: &'g [[u32; 2]],
    pub watch: &'g dyn Watch,
}

impl Given<'_> {
    /// Looks at the clock between passes, if they are long enough to matter.
    pub(super) fn check_clock(&self) -> Result<(), Fault> {
        let is_large = self.matrix.stored().len() > LONG_PASS;
        if is_large { self.watch.check() } else { Ok(()) }
    }

    /// What the low-rank part adds to an entry.
    pub(super) fn low_rank_entry(&self, row: usize, column: usize) -> f64 {
        (self.matrix.low_rank_pairs()).fold(0.0, |sum, (u, v)| sum + u[row] * v[column])
    }

    /// Whether an entry off the diagonal couples a free unknown to one that can move.
    #[inline]
    pub(super) fn couples(&self, row: usize, column: usize) -> bool {
        let pair = [self.roles[row], self.roles[column]];
        pair.contains(&Role::Free) && !pair.contains(&Role::Fixed)
    }
}

/// Rows have the host's numbers. Zeros are held only where they may be something else elsewhere.
#[derive(Default)]
pub(super) struct Graph {
    pub rows: SparseMatrix,
    pub columns: SparseMatrix,
    /// The equations, in an order that follows from their entries and not from the host's. Ties
    /// are broken by it, so that every spelling gives the same arrangement.
    pub equations: Vec<u32>,
    /// By row: the size below which its entries are faint.
    pub faint: Vec<f64>,
    keys: Vec<(u32, u64, u64, u32)>,
}

impl Graph {
    /// `has_diagonal` says of each sparse row whether its diagonal entry is more than padding.
    pub(super) fn read(&mut self, given: Given, has_diagonal: &[bool]) -> Result<()> {
        let n = given.roles.len();
        let keeps_zeros = !given.is_constant && given.matrix.dense().is_none();
        let matters = |row: usize, column: usize, value: f64| {
            if row == column {
                value != 0.0 || (keeps_zeros && has_diagonal[row])
            } else {
                let is_listed = || {
                    given
                        .gaps
                        .binary_search(&[row as u32, column as u32])
                        .is_err()
                };
                (value != 0.0 || (keeps_zeros && is_listed())) && given.couples(row, column)
            }
        };
        bucket(&mut self.rows, n, |visit| {
            given.matrix.for_each_entry(n, |row, column, value| {
                if matters(row, column, value) {
                    visit(row, column, value);
                }
            });
        })?;
        let rows = &self.rows;
        bucket(&mut self.columns, n, |visit| {
            for row in 0..n {
                (rows.row(row)).for_each(|(column, value)| visit(column, row, value));
            }
        })?;
        refill(&mut self.faint, n, 0.0, WHAT)?;
        for (row, faint) in self.faint.iter_mut().enumerate() {
            *faint = faint_size(rows, row);
        }
        self.sort_equations(given.roles)
    }

    fn sort_equations(&mut self, roles: &[Role]) -> Result<()> {
        self.keys.clear();
        reserve(&mut self.keys, roles.len(), WHAT)?;
        for row in (0..roles.len()).filter(|&row| roles[row] == Role::Free) {
            let entries = self.rows.row(row);
            let first = entries.clone().next().map_or(0, |entry| entry.0 as u32);
            let (pattern, sizes) = entries.fold((0, 0), |(pattern, sizes), (column, value)| {
                (
                    blend(pattern, column as u64),
                    blend(sizes, value.abs().to_bits()),
                )
            });
            self.keys.push((first, pattern, sizes, row as u32));
        }
        self.keys.sort_unstable();
        self.equations.clear();
        reserve(&mut self.equations, roles.len(), WHAT)?;
        self.equations.extend(self.keys.iter().map(|key| key.3));
        Ok(())
    }

    /// An entry of the row that `unknown` has, in the host's sign.
    pub(super) fn entry(&self, pairing: &Pairing, unknown: usize, column: usize) -> f64 {
        self.rows.entry(pairing.row(unknown), column)
    }

    /// Its diagonal entry, with that of the low-rank part.
    pub(super) fn slope(&self, given: Given, pairing: &Pairing, unknown: usize) -> f64 {
        self.entry(pairing, unknown, unknown) + given.low_rank_entry(pairing.row(unknown), unknown)
    }
}

pub(super) fn faint_size(lines: &SparseMatrix, line: usize) -> f64 {
    FAINT * max_abs(&lines.values[lines.span(line)])
}

/// A hash of two words.
pub(super) fn blend(first: u64, second: u64) -> u64 {
    let [high, low] = [scatter(first).to_bits(), second];
    scatter(high.rotate_left(29) ^ low).to_bits()
}

/// Sorts entries (line, place, value) into lines, and keeps their order within each.
fn bucket(
    lines: &mut SparseMatrix,
    n: usize,
    for_each: impl Fn(&mut dyn FnMut(usize, usize, f64)),
) -> Result<()> {
    let starts = &mut lines.row_starts;
    refill(starts, n + 2, 0, WHAT)?;
    for_each(&mut |line, _, _| starts[line + 2] += 1);
    accumulate(starts);
    refill(&mut lines.columns, starts[n + 1] as usize, 0, WHAT)?;
    refill(&mut lines.values, starts[n + 1] as usize, 0.0, WHAT)?;
    for_each(&mut |line, place, value| {
        let next = starts[line + 1] as usize;
        (lines.columns[next], lines.values[next]) = (place as u32, value);
        starts[line + 1] += 1;
    });
    starts.pop();
    Ok(())
}
