//! An order of the unknowns in which neighbors lie near each other, however the host numbers them.
//!
//! It goes out from a corner in waves. Unknowns that follow each other within a wave are seldom
//! coupled, so the rows of a Gauss–Seidel sweep do not wait for each other, as on a grid's lines.

use super::SparseMatrix;
use crate::error::Result;
use crate::memory::{refill, reserve};

const WHAT: &str = "the order of the unknowns";
const UNSEEN: u32 = u32::MAX;

/// A row of this many times the mean length would bring far parts of a mesh into one wave.
const HUB: usize = 20;

#[derive(Default)]
pub(crate) struct Locality {
    /// The unknowns in their new order, and the place of each in it.
    pub order: Vec<u32>,
    pub ranks: Vec<u32>,
    /// The size of the wave that an unknown is in, as a mean over the unknowns.
    pub width: f64,
}

impl Locality {
    pub(crate) fn find(&mut self, matrix: &SparseMatrix) -> Result<()> {
        let (n, Self { order, ranks, .. }) = (matrix.rows(), &mut *self);
        refill(ranks, n, UNSEEN, WHAT)?;
        order.clear();
        reserve(order, n, WHAT)?;
        let longest = HUB * matrix.columns.len() / n.max(1);
        let corner = (0..n).min_by_key(|&i| matrix.span(i).len().wrapping_sub(2));
        let (mut done, mut squares) = (0, 0.0);
        for root in corner.into_iter().chain(0..n) {
            if ranks[root] == UNSEEN {
                ranks[root] = order.len() as u32;
                order.push(root as u32);
            }
            while done < order.len() {
                let wave = done..order.len();
                (done, squares) = (wave.end, squares + (wave.len() as f64).powi(2));
                for place in wave {
                    let row = &matrix.columns[matrix.span(order[place] as usize)];
                    for &j in if row.len() <= longest { row } else { &[] } {
                        if ranks[j as usize] == UNSEEN {
                            ranks[j as usize] = order.len() as u32;
                            order.push(j);
                        }
                    }
                }
            }
        }
        self.width = squares / n.max(1) as f64;
        Ok(())
    }
}
