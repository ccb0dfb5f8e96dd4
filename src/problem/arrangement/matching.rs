//! The matching of rows to unknowns with the largest product of entries, by shortest augmenting
//! paths (Duff and Koster, 2001). Units multiply all such products alike.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pairing::{NONE, Pairing, WHAT};
use crate::error::{Fault, Result};
use crate::memory::{refill, reserve, too_large};
use crate::problem::clock::Watch;

/// Costs are whole multiples of 1 / this in −log₂|entry|, so that ties are exact.
const RESOLUTION: f64 = 65536.0;

/// An entry that is zero at this point is dearer than any other.
const ZERO_COST: i64 = 1 << 30;

/// All searches together may look at each entry so often, and at so many besides. That keeps the
/// time linear, and leaves rows open only in a large matrix with no structure.
const WORK: (usize, usize) = (10, 5_000_000);

/// The entries that a search may look at even after that.
const SHORT_SEARCH: usize = 100;

/// The entries that may be looked at between two looks at the clock.
const UNWATCHED: usize = 100_000;

const UNREACHED: i64 = i64::MAX;

/// The distance of a column from which no path leads to an open one, now or later.
const DEAD: i64 = i64::MIN;

#[derive(Clone, Copy)]
struct Column {
    price: i64,
    distance: i64,
    /// The candidates that hold it, and from which the search reached it.
    holder: u32,
    reached_from: u32,
}

/// A row that looks for an unknown.
struct Candidate {
    row: u32,
    column: u32,
    price: i64,
    entries: std::ops::Range<usize>,
}

#[derive(Default)]
pub(super) struct Matching {
    candidates: Vec<Candidate>,
    /// (column, cost).
    entries: Vec<(u32, i64)>,
    columns: Vec<Column>,
    reached: Vec<u32>,
    frontier: BinaryHeap<Reverse<(i64, u32)>>,
}

impl Matching {
    /// Makes room for this many rows and entries.
    pub(super) fn start_over(&mut self, n: usize, entries: usize) -> Result<()> {
        self.candidates.clear();
        self.entries.clear();
        reserve(&mut self.candidates, n, WHAT)?;
        reserve(&mut self.entries, entries, WHAT)?;
        reserve(&mut self.reached, n, WHAT)?;
        (self.frontier.try_reserve(entries)).map_err(|_| too_large(16.0 * entries as f64, WHAT))?;
        let column = Column {
            price: UNREACHED,
            distance: UNREACHED,
            holder: NONE,
            reached_from: NONE,
        };
        refill(&mut self.columns, n, column, WHAT)
    }

    /// Lets `row` take any of these (unknown, entry).
    pub(super) fn offer(&mut self, row: usize, entries: impl Iterator<Item = (usize, f64)>) {
        let first = self.entries.len();
        for (column, value) in entries {
            let cost = ((-RESOLUTION * value.abs().log2()) as i64).clamp(-ZERO_COST, ZERO_COST);
            self.entries.push((column as u32, cost));
            let price = &mut self.columns[column].price;
            *price = cost.min(*price);
        }
        if self.entries.len() > first {
            self.candidates.push(Candidate {
                row: row as u32,
                column: NONE,
                price: 0,
                entries: first..self.entries.len(),
            });
        }
    }

    /// Joins as many of the rows as can be, and says whether there were any.
    pub(super) fn settle(
        &mut self,
        pairing: &mut Pairing,
        watch: &dyn Watch,
    ) -> Result<bool, Fault> {
        (0..self.candidates.len()).for_each(|candidate| self.take_cheapest(candidate));
        let (mut allowance, mut unwatched) = (WORK.0 * self.entries.len() + WORK.1, 0);
        for candidate in 0..self.candidates.len() {
            if self.candidates[candidate].column == NONE {
                let work = self.augment(candidate, allowance.max(SHORT_SEARCH));
                allowance = allowance.saturating_sub(work);
                unwatched += work;
                if unwatched > UNWATCHED {
                    unwatched = 0;
                    watch.check()?;
                }
            }
        }
        for candidate in self.candidates.iter().filter(|it| it.column != NONE) {
            pairing.join(candidate.row as usize, candidate.column as usize);
        }
        Ok(!self.candidates.is_empty())
    }

    fn take_cheapest(&mut self, index: usize) {
        let candidate = &mut self.candidates[index];
        let offers = self.entries[candidate.entries.clone()]
            .iter()
            .map(|&(j, cost)| {
                let column = self.columns[j as usize];
                (cost - column.price, column.holder != NONE, j)
            });
        if let Some((price, is_held, column)) = offers.min() {
            candidate.price = price;
            if !is_held {
                candidate.column = column;
                self.columns[column as usize].holder = index as u32;
            }
        }
    }

    /// Dijkstra's search from `root` for an open column. Returns how many entries it looked at.
    fn augment(&mut self, root: usize, allowance: usize) -> usize {
        let (mut work, mut end) = (0, (UNREACHED, NONE));
        let mut next = Some((root, 0));
        while let Some((candidate, distance)) = next.filter(|_| work <= allowance) {
            work += self.scan(candidate, distance, &mut end);
            next = self.nearest_holder(end.0);
        }
        let is_complete = next.is_none();
        if is_complete && end.1 != NONE {
            self.reprice(root, end.0);
            self.shift_along_path(end.1);
        }
        let is_hopeless = is_complete && end.1 == NONE;
        for column in self.reached.drain(..) {
            self.columns[column as usize].distance = if is_hopeless { DEAD } else { UNREACHED };
        }
        self.frontier.clear();
        work
    }

    /// `end` is the nearest open column so far, after its distance.
    fn scan(&mut self, index: usize, distance: i64, end: &mut (i64, u32)) -> usize {
        let candidate = &self.candidates[index];
        for &(j, cost) in &self.entries[candidate.entries.clone()] {
            let column = &mut self.columns[j as usize];
            let distance = distance + cost - candidate.price - column.price;
            if distance < column.distance.min(end.0) {
                if column.distance == UNREACHED {
                    self.reached.push(j);
                }
                (column.distance, column.reached_from) = (distance, index as u32);
                if column.holder == NONE {
                    *end = (distance, j);
                } else {
                    self.frontier.push(Reverse((distance, j)));
                }
            }
        }
        candidate.entries.len()
    }

    fn nearest_holder(&mut self, within: i64) -> Option<(usize, i64)> {
        loop {
            let Reverse((distance, j)) = self.frontier.pop().filter(|next| next.0.0 < within)?;
            let column = self.columns[j as usize];
            if column.distance == distance {
                return Some((column.holder as usize, distance));
            }
        }
    }

    /// Keeps every cost at or above its two prices, and makes those on the path equal to them.
    fn reprice(&mut self, root: usize, length: i64) {
        self.candidates[root].price += length;
        for &j in &self.reached {
            let column = &mut self.columns[j as usize];
            if column.distance < length {
                column.price -= length - column.distance;
                self.candidates[column.holder as usize].price += length - column.distance;
            }
        }
    }

    fn shift_along_path(&mut self, mut j: u32) {
        while j != NONE {
            let column = &mut self.columns[j as usize];
            column.holder = column.reached_from;
            j = std::mem::replace(&mut self.candidates[column.holder as usize].column, j);
        }
    }
}
