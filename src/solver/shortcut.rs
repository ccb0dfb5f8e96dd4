//! When a solve begins with the condensed problem: once for affine data, and for a callback with
//! friction once for each linearization.

use std::time::Instant;

use super::Solver;
use crate::Outcome;
use crate::iteration::{Flow, defined};
use crate::memory::{copied, filled, zeros};
use crate::problem::{Place, SparseMatrix};
use crate::statistics::Tally;
use crate::verdict::ROUNDING;

const WHAT: &str = "the condensed problem";

/// Where f is within this share of its terms of a linearization, that has led beside a solution.
const NEAR: f64 = 1e-4;

/// A point, and how the solve that found it ended.
type Lead = Option<(Vec<f64>, Outcome)>;

impl Solver<'_> {
    /// `None` where the solve is to begin at `start` after all.
    pub(super) fn take_shortcut(&mut self, start: &[f64], began: Instant) -> Flow<Lead> {
        if !self.may_condense() {
            return Ok(None);
        }
        let Some(offset) = self.problem.affine_offset() else {
            return match self.may_have_bodies()? {
                true => self.condense_linearizations(start, began),
                false => Ok(None),
            };
        };
        Ok(match self.condense(offset)? {
            Some(condensation) => self.solve_condensed(condensation, start, began)?,
            None => None,
        })
    }

    /// Whether it is worth a Jacobian to find out. Only friction is not convex, and only it needs
    /// sweeps: the interior path serves the other terms as well without condensing.
    fn may_have_bodies(&self) -> Flow<bool> {
        if self.terms.is_convex()
            || self.options.stay_in_bounds
            || (self.problem.is_posed() && self.multipliers_from.is_none())
            || self.problem.rows().is_none()
        {
            return Ok(false);
        }
        let mut is_free = filled(self.size(), true, WHAT)?;
        self.terms.mark_free(&mut is_free);
        Ok(is_free.contains(&true))
    }

    /// Goes on until f is its own linearization but for rounding, while each halves the difference.
    fn condense_linearizations(&mut self, start: &[f64], began: Instant) -> Flow<Lead> {
        let (n, mut x) = (self.size(), copied(start, WHAT)?);
        let [mut f, mut offset, mut terms] = [zeros(n, WHAT)?, zeros(n, WHAT)?, zeros(n, WHAT)?];
        let mut last_gap = None;
        while defined(self.problem.evaluate(&x, &mut f))?.is_ok() {
            let mut gap = f64::INFINITY;
            if let (Some(last), Some(rows)) = (last_gap, self.problem.rows()) {
                let share = |i: usize| {
                    let difference = f[i] - offset[i] - rows.row_dot(i, &x);
                    difference.abs() / (terms[i] + size_of_row(rows, i, &x)).max(f64::MIN_POSITIVE)
                };
                gap = (0..n).map(share).fold(0.0, f64::max);
                if gap <= ROUNDING {
                    return Ok(Some((x, Outcome::Converged)));
                } else if gap >= 0.5 * last {
                    return Ok((gap <= NEAR).then_some((x, Outcome::Stalled)));
                }
            }
            last_gap = Some(gap);
            let place = Place {
                x: &x,
                f: &f,
                typical: &self.memory.given.x,
                bounds: None,
            };
            let is_defined = defined(self.problem.linearize(place))?.is_ok();
            let Some(rows) = self.problem.rows().filter(|_| is_defined) else {
                break;
            };
            for i in 0..n {
                offset[i] = f[i] - rows.row_dot(i, &x);
                terms[i] = f[i].abs() + size_of_row(rows, i, &x);
            }
            let Some(condensation) = self.condense(&offset)? else {
                break;
            };
            // The values of the condensed f are no calls of the host's.
            let calls = Tally::default();
            calls.copy_host_calls(&self.problem.tally);
            let lead = self.solve_condensed(condensation, &x, began);
            self.problem.tally.copy_host_calls(&calls);
            match lead? {
                Some((next, Outcome::Converged)) => x = next,
                Some((_, Outcome::Stalled)) | None => break,
                limited => return Ok(limited),
            }
        }
        Ok(None)
    }
}

fn size_of_row(rows: &SparseMatrix, row: usize, x: &[f64]) -> f64 {
    rows.row(row).map(|(j, value)| (value * x[j]).abs()).sum()
}
