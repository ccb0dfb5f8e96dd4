//! The factors, panel by panel, and substitution with them.

use std::ops::Range;

use crate::error::Fault;
use crate::linear::Orientation::{Adjoint, Forward};
use crate::linear::crew::Crew;
use crate::linear::triangles::Triangles;
use crate::vector::{add_scaled, dot};

pub(super) const WHAT: &str = "the sparse LU factors";

/// The most columns of a panel. Narrower ones spend more time on moving updates than on forming
/// them. Unit tests cut finer, so that small matrices have many panels.
pub(super) const WIDEST: usize = if cfg!(test) { 48 } else { 512 };

/// Consecutive steps whose columns of L share their rows.
pub(super) struct Panel {
    pub steps: Range<usize>,
    /// Its part of [`Factors::rows`]: those below its pivots.
    pub rows: Range<usize>,
    /// Where its square of L and U begins in [`Factors::entries`]. The rest of L follows that.
    pub start: usize,
    /// Its part of [`Factors::couplings`].
    pub couplings: Range<usize>,
}

/// The entries of U in the pivot rows of an earlier panel, and in some columns of a later one.
pub(super) struct Coupling {
    pub earlier: u32,
    /// Its part of [`Factors::columns`], which count from the first of the later panel.
    pub columns: Range<usize>,
    /// Where they begin in [`Factors::entries`], row by row.
    pub start: usize,
}

#[derive(Default)]
pub(super) struct Factors {
    /// The column and the row of each step's pivot.
    pub order: Vec<u32>,
    pub pivot_rows: Vec<u32>,
    pub panels: Vec<Panel>,
    pub couplings: Vec<Coupling>,
    pub rows: Vec<u32>,
    pub columns: Vec<u16>,
    pub entries: Vec<f64>,
}

impl Factors {
    /// A panel's triangles, the rows below them, and the entries of L there, column by column.
    #[inline]
    pub(super) fn lower(&self, panel: &Panel) -> (Triangles<'_>, &[u32], &[f64]) {
        let (width, rows) = (panel.steps.len(), &self.rows[panel.rows.clone()]);
        let (entries, below) = self.entries[panel.start..].split_at(width * width);
        // The pivot rows are listed in their final order, so no swaps are left to make.
        let swaps = Some(&[][..]);
        (
            Triangles { entries, swaps },
            rows,
            &below[..width * rows.len()],
        )
    }

    /// Visits (step of the row, step of the column, value) of the entries of U above a panel, and
    /// returns their number.
    #[inline]
    fn for_each_above(&self, panel: &Panel, mut visit: impl FnMut(usize, usize, f64)) -> usize {
        let mut total = 0;
        for coupling in &self.couplings[panel.couplings.clone()] {
            let mut values = self.entries[coupling.start..].iter();
            let steps = self.panels[coupling.earlier as usize].steps.clone();
            let columns = &self.columns[coupling.columns.clone()];
            total += steps.len() * columns.len();
            for row in steps {
                for (&column, &value) in columns.iter().zip(&mut values) {
                    visit(row, panel.steps.start + column as usize, value);
                }
            }
        }
        total
    }

    /// Solves in place with L U. `room` has twice the length of `x`.
    pub(super) fn solve(&self, x: &mut [f64], room: &mut [f64], crew: Crew) -> Result<(), Fault> {
        let ((y, later), mut pace) = (room.split_at_mut(x.len()), crew.pace());
        for panel in &self.panels {
            let (triangles, rows, below) = self.lower(panel);
            let (own, later) = (&mut y[panel.steps.clone()], &mut later[..rows.len()]);
            gather(x, &self.pivot_rows[panel.steps.clone()], own);
            triangles.descend(Forward, own);
            later.fill(0.0);
            for (k, &known) in own.iter().enumerate() {
                add_scaled(later, known, &below[k * rows.len()..]);
            }
            (rows.iter().zip(later)).for_each(|(&row, sum)| x[row as usize] -= *sum);
            pace.spend(own.len() + below.len())?;
        }
        for panel in self.panels.iter().rev() {
            self.lower(panel)
                .0
                .ascend(Forward, &mut y[panel.steps.clone()]);
            pace.spend(
                self.for_each_above(panel, |row, column, value| y[row] -= value * y[column]),
            )?;
        }
        scatter(y, &self.order, x);
        Ok(())
    }

    /// The same with (L U)ᵀ.
    pub(super) fn solve_transposed(
        &self,
        x: &mut [f64],
        room: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let ((y, later), mut pace) = (room.split_at_mut(x.len()), crew.pace());
        gather(x, &self.order, y);
        for panel in &self.panels {
            pace.spend(
                self.for_each_above(panel, |row, column, value| y[column] -= value * y[row]),
            )?;
            self.lower(panel)
                .0
                .descend(Adjoint, &mut y[panel.steps.clone()]);
        }
        for panel in self.panels.iter().rev() {
            let (triangles, rows, below) = self.lower(panel);
            let (own, later) = (&mut y[panel.steps.clone()], &mut later[..rows.len()]);
            gather(x, rows, later);
            for (k, own) in own.iter_mut().enumerate() {
                *own -= dot(&below[k * rows.len()..][..rows.len()], later);
            }
            triangles.ascend(Adjoint, own);
            scatter(own, &self.pivot_rows[panel.steps.clone()], x);
            pace.spend(own.len() + below.len())?;
        }
        Ok(())
    }
}

#[inline]
fn gather(source: &[f64], places: &[u32], out: &mut [f64]) {
    for (out, &place) in out.iter_mut().zip(places) {
        *out = source[place as usize];
    }
}

#[inline]
fn scatter(values: &[f64], places: &[u32], out: &mut [f64]) {
    for (&value, &place) in values.iter().zip(places) {
        out[place as usize] = value;
    }
}
