//! The elimination.

use std::ops::Range;

use faer::Accum;

use super::factors::{Coupling, Factors, Panel, WHAT, WIDEST};
use super::strip::Strip;
use crate::error::{Fault, Result};
use crate::linear::Orientation;
use crate::linear::crew::Crew;
use crate::linear::kernels::{multiply, view, view_mut};
use crate::linear::pieces::{self, Scratch};
use crate::linear::sparse::ordering::order_for_pivoting;
use crate::memory;
use crate::problem::SparseMatrix;

/// An update is formed for this many rows at a time, so that it is still in cache when it is used.
const ROWS_AT_ONCE: usize = 512;

#[derive(Default)]
pub(in crate::linear::sparse) struct PivotingLu {
    pruned: SparseMatrix,
    previous: SparseMatrix,
    /// The ends of the runs of like columns, if the order is that for `pruned`.
    run_ends: Option<Vec<u32>>,
    factors: Factors,
    strip: Strip,
    candidates: Vec<u32>,
    room: Vec<f64>,
    scratch: Scratch,
}

impl PivotingLu {
    /// Says whether it found all pivots.
    pub(in crate::linear::sparse) fn factor(
        &mut self,
        matrix: &SparseMatrix,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let known = self.run_ends.take();
        let is_same = self.prune(matrix)?;
        let run_ends = match known {
            Some(ends) if is_same => ends,
            _ => order_for_pivoting(&self.pruned, &mut self.factors.order, crew)?,
        };
        let is_regular = self.eliminate(&run_ends, crew);
        self.run_ends = Some(run_ends);
        is_regular
    }

    /// Drops the zeros, because a stored diagonal that no equation has can cause any amount of fill.
    /// Says whether the pattern that is left is the last one.
    fn prune(&mut self, matrix: &SparseMatrix) -> Result<bool> {
        std::mem::swap(&mut self.pruned, &mut self.previous);
        self.pruned.start_over(
            matrix.rows(),
            matrix.values.len(),
            "a copy of the Newton matrix",
        )?;
        for row in 0..matrix.rows() {
            for (column, value) in matrix.row(row).filter(|&(_, value)| value != 0.0) {
                self.pruned.columns.push(column as u32);
                self.pruned.values.push(value);
            }
            self.pruned.end_row();
        }
        Ok(self.pruned.row_starts == self.previous.row_starts
            && self.pruned.columns == self.previous.columns)
    }

    fn eliminate(&mut self, run_ends: &[u32], crew: Crew) -> Result<bool, Fault> {
        let (n, factors) = (self.pruned.rows(), &mut self.factors);
        factors.panels.clear();
        factors.couplings.clear();
        factors.rows.clear();
        factors.columns.clear();
        factors.entries.clear();
        memory::refill(&mut factors.pivot_rows, n, 0, WHAT)?;
        self.strip.start(n)?;
        let (mut first, mut pace) = (0, crew.pace());
        for &end in run_ends {
            while first < end as usize {
                let left = end as usize - first;
                let steps = first..first + left.div_ceil(left.div_ceil(WIDEST));
                first = steps.end;
                let first_coupling = self.factors.couplings.len();
                self.load(steps.clone())?;
                while let Some(earlier) = self.strip.next_panel() {
                    pace.spend(self.take_off(earlier, crew)?)?;
                }
                if !self.factor_panel(steps, first_coupling, crew)? {
                    return Ok(false);
                }
                pace.spend(100 + self.room.len())?;
            }
        }
        Ok(true)
    }

    fn load(&mut self, steps: Range<usize>) -> Result<()> {
        self.strip.clear(steps.len());
        for (k, &column) in self.factors.order[steps].iter().enumerate() {
            for (row, value) in self.pruned.row(column as usize) {
                self.strip.touch(row as u32)?[k] = value;
            }
        }
        Ok(())
    }

    /// Finds the entries of U in an earlier panel's pivot rows, and takes their product with its L
    /// off the strip. Returns the multiplications.
    fn take_off(&mut self, earlier: u32, crew: Crew) -> Result<usize, Fault> {
        let Self {
            factors,
            strip,
            room,
            ..
        } = self;
        let panel = &factors.panels[earlier as usize];
        let pivot_rows = &factors.pivot_rows[panel.steps.clone()];
        let first = factors.columns.len();
        strip.list_columns(pivot_rows, &mut factors.columns)?;
        let columns = &factors.columns[first..];
        let (count, depth) = (columns.len(), pivot_rows.len());
        if count == 0 {
            return Ok(0);
        }
        let (triangles, rows, below) = factors.lower(panel);
        crew.resize(room, count * (depth + rows.len().min(ROWS_AT_ONCE)), WHAT)?;
        let (upper, update) = room.split_at_mut(count * depth);
        for (out, &row) in upper.chunks_exact_mut(count).zip(pivot_rows) {
            match strip.row(row) {
                Some(entries) => (out.iter_mut().zip(columns))
                    .for_each(|(out, &column)| *out = entries[column as usize]),
                None => out.fill(0.0),
            }
        }
        let alone = Crew::alone(crew.watch);
        triangles.descend_rows(Orientation::Forward, upper, count, depth, alone)?;
        let (below, mut pace) = (view(below, rows.len(), depth), crew.pace());
        for (index, rows) in rows.chunks(ROWS_AT_ONCE).enumerate() {
            let update = &mut update[..count * rows.len()];
            let lower = below.subrows(index * ROWS_AT_ONCE, rows.len()).transpose();
            let crew = crew.for_work(update.len() as f64 * depth as f64);
            multiply(
                view_mut(update, count, rows.len()),
                Accum::Replace,
                view(upper, count, depth),
                lower,
                crew,
            )?;
            strip.subtract(rows, columns, update)?;
            pace.spend(update.len() * depth)?;
        }
        let (work, start) = (upper.len() * (depth + rows.len()), factors.entries.len());
        append(&mut factors.entries, upper)?;
        let columns = first..first + count;
        push(
            &mut factors.couplings,
            Coupling {
                earlier,
                columns,
                start,
            },
        )?;
        Ok(work)
    }

    /// Chooses the strip's pivots, and says whether there are enough.
    fn factor_panel(
        &mut self,
        steps: Range<usize>,
        first_coupling: usize,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let Self {
            factors,
            strip,
            candidates,
            room,
            ..
        } = self;
        strip.list_candidates(candidates)?;
        let (height, width) = (candidates.len(), steps.len());
        if height < width {
            return Ok(false);
        }
        crew.resize(room, height * width, WHAT)?;
        for (i, entries) in candidates
            .iter()
            .filter_map(|&row| strip.row(row))
            .enumerate()
        {
            (entries.iter().enumerate()).for_each(|(k, &entry)| room[i + k * height] = entry);
        }
        let swaps = &mut [0; WIDEST][..width];
        let crew = crew.for_work(0.5 * room.len() as f64 * width as f64);
        pieces::lu(
            view_mut(room, height, width),
            swaps,
            crew,
            &mut self.scratch,
        )?;
        if !(0..width).all(|k| room[k + k * height].abs() > 0.0) {
            return Ok(false);
        }
        (swaps.iter().enumerate()).for_each(|(k, &swap)| candidates.swap(k, swap as usize));

        let (pivot_rows, rows) = candidates.split_at(width);
        strip.give_rows_to(factors.panels.len() as u32, pivot_rows);
        factors.pivot_rows[steps.clone()].copy_from_slice(pivot_rows);
        let panel = Panel {
            steps,
            rows: factors.rows.len()..factors.rows.len() + rows.len(),
            start: factors.entries.len(),
            couplings: first_coupling..factors.couplings.len(),
        };
        push(&mut factors.panels, panel)?;
        append(&mut factors.rows, rows)?;
        for part in [0..width, width..height] {
            for column in room.chunks_exact(height) {
                append(&mut factors.entries, &column[part.clone()])?;
            }
        }
        Ok(true)
    }

    /// Solves in place for the columns of `x`.
    pub(in crate::linear::sparse) fn solve(
        &mut self,
        orientation: Orientation,
        x: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let (n, mut pace) = (self.pruned.rows(), crew.pace());
        crew.resize(&mut self.room, 2 * n, WHAT)?;
        for column in x.chunks_exact_mut(n) {
            match orientation {
                Orientation::Forward => {
                    self.factors
                        .solve_transposed(column, &mut self.room, crew)?
                }
                Orientation::Adjoint => self.factors.solve(column, &mut self.room, crew)?,
            }
            pace.spend(self.factors.entries.len())?;
        }
        Ok(())
    }
}

fn append<T: Copy>(items: &mut Vec<T>, more: &[T]) -> Result<()> {
    memory::reserve(items, items.len() + more.len(), WHAT)?;
    items.extend_from_slice(more);
    Ok(())
}

fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    memory::reserve(items, items.len() + 1, WHAT)?;
    items.push(item);
    Ok(())
}
