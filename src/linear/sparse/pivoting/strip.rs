//! The columns of the current panel, while earlier panels are taken off them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::factors::{WHAT, WIDEST};
use crate::error::Result;
use crate::linear::indices::NONE;
use crate::memory;
use crate::vector::add_scaled;

/// It holds only the rows that have been touched, each with an entry for every column.
#[derive(Default)]
pub(super) struct Strip {
    width: usize,
    rows: Vec<u32>,
    entries: Vec<f64>,
    /// The place of each row among `rows`, or [`NONE`].
    places: Vec<u32>,
    /// The panel that has each row for a pivot, or [`NONE`].
    owners: Vec<u32>,
    /// The panels whose pivot rows have been touched, and that are still to be taken off.
    waiting: BinaryHeap<Reverse<u32>>,
    is_waiting: Vec<bool>,
}

impl Strip {
    /// Readies for a matrix of order `n`.
    pub(super) fn start(&mut self, n: usize) -> Result<()> {
        self.rows.clear();
        memory::reserve(&mut self.rows, n, WHAT)?;
        let mut waiting = std::mem::take(&mut self.waiting).into_vec();
        waiting.clear();
        memory::reserve(&mut waiting, n, WHAT)?;
        self.waiting = waiting.into();
        memory::refill(&mut self.places, n, NONE, WHAT)?;
        memory::refill(&mut self.owners, n, NONE, WHAT)?;
        memory::refill(&mut self.is_waiting, n, false, WHAT)
    }

    /// Makes it `width` columns of zeros.
    pub(super) fn clear(&mut self, width: usize) {
        for row in self.rows.drain(..) {
            self.places[row as usize] = NONE;
        }
        self.entries.clear();
        self.width = width;
    }

    #[inline]
    pub(super) fn row(&self, row: u32) -> Option<&[f64]> {
        let place = self.places[row as usize];
        (place != NONE).then(|| &self.entries[place as usize * self.width..][..self.width])
    }

    #[inline(always)]
    pub(super) fn touch(&mut self, row: u32) -> Result<&mut [f64]> {
        if self.places[row as usize] == NONE {
            self.add(row)?;
        }
        let place = self.places[row as usize] as usize;
        Ok(&mut self.entries[place * self.width..][..self.width])
    }

    #[inline(never)]
    fn add(&mut self, row: u32) -> Result<()> {
        let len = self.entries.len() + self.width;
        memory::reserve(&mut self.entries, len, WHAT)?;
        self.entries.resize(len, 0.0);
        self.places[row as usize] = self.rows.len() as u32;
        self.rows.push(row);
        let owner = self.owners[row as usize];
        if owner != NONE && !std::mem::replace(&mut self.is_waiting[owner as usize], true) {
            self.waiting.push(Reverse(owner));
        }
        Ok(())
    }

    /// The earliest waiting panel. It can only touch the pivot rows of later ones.
    pub(super) fn next_panel(&mut self) -> Option<u32> {
        let Reverse(panel) = self.waiting.pop()?;
        self.is_waiting[panel as usize] = false;
        Some(panel)
    }

    /// Lists the columns that are not zero in all of these rows. A few zero ones between them are
    /// listed too, since an unbroken run is updated several times as fast.
    pub(super) fn list_columns(&self, rows: &[u32], out: &mut Vec<u16>) -> Result<()> {
        let is_used = &mut [false; WIDEST][..self.width];
        for entries in rows.iter().filter_map(|&row| self.row(row)) {
            (is_used.iter_mut().zip(entries))
                .for_each(|(is_used, &entry)| *is_used |= entry != 0.0);
        }
        memory::reserve(out, out.len() + self.width, WHAT)?;
        let used = (0..self.width as u16).filter(|&column| is_used[column as usize]);
        let run =
            used.clone().next().unwrap_or(0)..used.clone().next_back().map_or(0, |last| last + 1);
        if 8 * used.clone().count() >= 7 * run.len() {
            out.extend(run);
        } else {
            out.extend(used);
        }
        Ok(())
    }

    /// Takes a row of `update` off each of these rows, in these columns.
    pub(super) fn subtract(&mut self, rows: &[u32], columns: &[u16], update: &[f64]) -> Result<()> {
        let first = usize::from(columns[0]);
        let is_run = usize::from(columns[columns.len() - 1]) - first < columns.len();
        for (&row, update) in rows.iter().zip(update.chunks_exact(columns.len())) {
            let entries = self.touch(row)?;
            if is_run {
                add_scaled(&mut entries[first..], -1.0, update);
            } else {
                (columns.iter().zip(update))
                    .for_each(|(&column, value)| entries[column as usize] -= value);
            }
        }
        Ok(())
    }

    /// Lists the rows that may become pivots: those that are none yet, and are not zero.
    pub(super) fn list_candidates(&self, out: &mut Vec<u32>) -> Result<()> {
        out.clear();
        memory::reserve(out, self.rows.len(), WHAT)?;
        for (&row, entries) in self.rows.iter().zip(self.entries.chunks_exact(self.width)) {
            if self.owners[row as usize] == NONE && entries.iter().any(|&entry| entry != 0.0) {
                out.push(row);
            }
        }
        Ok(())
    }

    pub(super) fn give_rows_to(&mut self, panel: u32, rows: &[u32]) {
        rows.iter()
            .for_each(|&row| self.owners[row as usize] = panel);
    }
}
