//! Finds the rows and columns that could be mirror images, by color refinement: each is colored by
//! its entries and by the colors of the lines that cross it there.

use super::graph::{Given, Graph, blend, faint_size};
use super::pairing::{Pairing, Role, WHAT};
use crate::error::{Fault, Result};
use crate::memory::{refill, reserve};
use crate::problem::SparseMatrix;

/// Lines that look alike this far around them are told apart by the matching.
const ROUNDS: usize = 4;

/// The color of a line that has no say.
const IGNORED: u64 = u64::MAX;

/// What mirror images have in common.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Likeness {
    Sizes,
    /// The sizes, but for the tied unknowns that have no mirror image, as under friction.
    SomeSizes,
    /// All that is left of it where rows and unknowns have units of their own.
    Pattern,
}

#[derive(Default)]
pub(super) struct Colors {
    rows: Vec<u64>,
    columns: Vec<u64>,
    next: [Vec<u64>; 2],
    sorted: [Vec<(u64, u32)>; 2],
}

impl Colors {
    /// Gives all equations and free unknowns one color.
    pub(super) fn erase(&mut self, roles: &[Role]) -> Result<()> {
        for colors in [&mut self.rows, &mut self.columns] {
            colors.clear();
            reserve(colors, roles.len(), WHAT)?;
            let own = |(i, &role): (usize, &Role)| u64::from(role != Role::Free) * (i as u64 + 1);
            colors.extend(roles.iter().enumerate().map(own));
        }
        Ok(())
    }

    /// False if no order of the equations makes the matrix its own mirror image.
    pub(super) fn refine(
        &mut self,
        given: Given,
        graph: &Graph,
        by: Likeness,
    ) -> Result<bool, Fault> {
        let roles = given.roles;
        self.erase(roles)?;
        if by == Likeness::SomeSizes {
            for i in (0..roles.len()).filter(|&i| roles[i] == Role::Tied) {
                if color(&graph.rows, i, &self.columns, by)
                    != color(&graph.columns, i, &self.rows, by)
                {
                    (self.rows[i], self.columns[i]) = (IGNORED, IGNORED);
                }
            }
        }
        let [rows, columns] = &mut self.next;
        refill(rows, roles.len(), 0, WHAT)?;
        refill(columns, roles.len(), 0, WHAT)?;
        for _ in 0..ROUNDS {
            given.check_clock()?;
            let mut balance = 0_u64;
            for (i, &role) in roles.iter().enumerate() {
                (rows[i], columns[i]) = (self.rows[i], self.columns[i]);
                if role == Role::Free {
                    rows[i] = color(&graph.rows, i, &self.columns, by);
                    columns[i] = color(&graph.columns, i, &self.rows, by);
                    balance = balance.wrapping_add(rows[i]).wrapping_sub(columns[i]);
                }
            }
            if balance != 0 {
                return Ok(false);
            }
            std::mem::swap(rows, &mut self.rows);
            std::mem::swap(columns, &mut self.columns);
        }
        Ok(true)
    }

    pub(super) fn agree(&self, row: usize, column: usize) -> bool {
        self.rows[row] == self.columns[column]
    }

    /// Joins each row and column that alone have their color.
    pub(super) fn pair_unique(&mut self, graph: &Graph, pairing: &mut Pairing) -> Result<()> {
        for (sorted, colors) in self.sorted.iter_mut().zip([&self.rows, &self.columns]) {
            sorted.clear();
            reserve(sorted, colors.len(), WHAT)?;
            sorted.extend(graph.equations.iter().map(|&i| (colors[i as usize], i)));
            sorted.sort_unstable();
        }
        let [rows, columns] =
            (self.sorted.each_ref()).map(|lines| lines.chunk_by(|a, b| a.0 == b.0));
        for class in rows.zip(columns) {
            if let ([(_, row)], [(_, column)]) = class {
                pairing.join(*row as usize, *column as usize);
            }
        }
        Ok(())
    }
}

fn color(lines: &SparseMatrix, line: usize, crossing: &[u64], by: Likeness) -> u64 {
    let faint = faint_size(lines, line);
    let heeded = lines.row(line).filter(|entry| crossing[entry.0] != IGNORED);
    let sum = heeded.fold(0_u64, |sum, (other, value)| {
        sum.wrapping_add(match by {
            Likeness::Pattern => blend(crossing[other], 0),
            _ if value.abs() <= faint => 0,
            _ => blend(crossing[other], leading_digits(value)),
        })
    });
    blend(sum, 0)
}

/// About three digits of |value|. They change at odd places, far from any round number.
fn leading_digits(value: f64) -> u64 {
    (value.abs().to_bits() + 0x19e_3779_b97f) >> 42
}
