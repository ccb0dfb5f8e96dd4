//! Which of the host's rows each unknown has, and with what sign.

use crate::error::Result;
use crate::memory::refill;

pub(super) const WHAT: &str = "the arrangement of the equations";
pub(super) const NONE: u32 = u32::MAX;

/// What q makes of an unknown and its row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The row is a plain equation.
    Free,
    /// A term ties the row to the unknown, and gives its sign a meaning.
    Tied,
    /// The unknown cannot move, so neither its row nor its column matters.
    Fixed,
}

impl Role {
    /// The role of an unknown that has these bounds, and no other term.
    pub(crate) fn within(lower: f64, upper: f64) -> Self {
        if lower == upper {
            Self::Fixed
        } else if lower.is_finite() || upper.is_finite() {
            Self::Tied
        } else {
            Self::Free
        }
    }
}

#[derive(Default)]
pub(super) struct Pairing {
    /// By unknown, and [`NONE`] while it is open.
    pub rows: Vec<u32>,
    /// The inverse of `rows`.
    pub unknowns: Vec<u32>,
    /// By unknown.
    pub signs: Vec<f64>,
}

impl Pairing {
    /// Leaves all free unknowns and their rows open.
    pub(super) fn open(&mut self, roles: &[Role]) -> Result<()> {
        refill(&mut self.rows, roles.len(), NONE, WHAT)?;
        refill(&mut self.unknowns, roles.len(), NONE, WHAT)?;
        refill(&mut self.signs, roles.len(), 1.0, WHAT)?;
        for i in (0..roles.len()).filter(|&i| roles[i] != Role::Free) {
            self.join(i, i);
        }
        Ok(())
    }

    pub(super) fn take_the_hosts(&mut self, roles: &[Role]) -> Result<()> {
        self.open(roles)?;
        (0..roles.len()).for_each(|i| self.join(i, i));
        Ok(())
    }

    pub(super) fn join(&mut self, row: usize, unknown: usize) {
        self.rows[unknown] = row as u32;
        self.unknowns[row] = unknown as u32;
    }

    pub(super) fn row(&self, unknown: usize) -> usize {
        self.rows[unknown] as usize
    }

    pub(super) fn has_row(&self, unknown: usize) -> bool {
        self.rows[unknown] != NONE
    }

    pub(super) fn has_unknown(&self, row: usize) -> bool {
        self.unknowns[row] != NONE
    }

    /// Pairs what is still open: in the host's way where that is possible, and else in order.
    pub(super) fn close(&mut self, rows_in_order: &[u32]) {
        for i in 0..self.rows.len() {
            if !self.has_row(i) && !self.has_unknown(i) {
                self.join(i, i);
            }
        }
        let mut unknown = 0;
        for &row in rows_in_order {
            if !self.has_unknown(row as usize) {
                while self.has_row(unknown) {
                    unknown += 1;
                }
                self.join(row as usize, unknown);
            }
        }
    }

    pub(super) fn has_the_hosts_order(&self) -> bool {
        self.rows.iter().copied().eq(0..self.rows.len() as u32)
    }

    pub(super) fn is_the_hosts(&self) -> bool {
        self.has_the_hosts_order() && self.signs.iter().all(|&sign| sign > 0.0)
    }
}
