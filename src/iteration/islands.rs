//! The entries of a Jacobian give ratios of units only among unknowns that share a row, or a chain
//! of rows. Flows and prices in a network share none, and neither do the two sides of a linear
//! program. What x and f amount to in each such island settles the rest.

use crate::error::Result;
use crate::memory::refill;
use crate::problem::Matrix;

const WHAT: &str = "the units";

#[derive(Clone, Copy, Default)]
struct Island {
    unknowns: f64,
    rows: f64,
    /// The sum of the squares of the sizes that are known in it, and their number.
    squares: f64,
    known: f64,
}

#[derive(Default)]
pub(super) struct Islands {
    /// For each unknown, and then for each row: the first unknown of its island, if that has any.
    roots: Vec<usize>,
    /// By root.
    islands: Vec<Island>,
}

impl Islands {
    pub(super) fn find(&mut self, matrix: &Matrix, n: usize) -> Result<()> {
        refill(&mut self.roots, 2 * n, 0, WHAT)?;
        refill(&mut self.islands, n, Island::default(), WHAT)?;
        (0..2 * n).for_each(|node| self.roots[node] = node);
        matrix.for_each_entry(n, |i, j, value| {
            if value != 0.0 {
                let (a, b) = (self.climb(n + i), self.climb(j));
                self.roots[a.max(b)] = a.min(b);
            }
        });
        for node in 0..2 * n {
            self.roots[node] = self.climb(node);
            match self.islands.get_mut(self.roots[node]) {
                Some(island) if node < n => island.unknowns += 1.0,
                Some(island) => island.rows += 1.0,
                None => {}
            }
        }
        Ok(())
    }

    fn climb(&mut self, mut node: usize) -> usize {
        while self.roots[node] != node {
            self.roots[node] = self.roots[self.roots[node]];
            node = self.roots[node];
        }
        node
    }

    /// The number of rows in the island of this unknown, over that of its unknowns.
    pub(super) fn rows_per_unknown(&self, unknown: usize) -> f64 {
        let island = self.islands[self.roots[unknown]];
        island.rows / island.unknowns
    }

    /// Gives the `units` of each island the factor with which all islands are of like size.
    /// `size` is that of an unknown so far.
    pub(super) fn level(
        &mut self,
        matrix: &Matrix,
        (size, f): (impl Fn(usize) -> f64, &[f64]),
        units: &mut [f64],
        scratch: &mut [f64],
    ) {
        (self.islands.iter_mut()).for_each(|island| (island.squares, island.known) = (0.0, 0.0));
        matrix.apply_magnitudes(|j| units[j], scratch);
        let of_unknowns = units.iter().enumerate().map(|(j, unit)| size(j) / unit);
        let of_rows = f.iter().zip(&*scratch).map(|(f, row)| f / row);
        for (size, &root) in of_unknowns.chain(of_rows).zip(&self.roots) {
            if let Some(island) = self.islands.get_mut(root)
                && (size * size).is_normal()
            {
                island.squares += size * size;
                island.known += 1.0;
            }
        }
        let sized = || {
            self.islands
                .iter()
                .filter(|island| island.squares.is_normal())
        };
        let logs = sized().map(|island| island.known * (island.squares / island.known).ln());
        let mean = (logs.sum::<f64>() / sized().map(|island| island.known).sum::<f64>()).exp();
        for (unit, &root) in units.iter_mut().zip(&self.roots) {
            let factor = (self.islands[root].squares / self.islands[root].known / mean).sqrt();
            if factor.is_normal() {
                *unit = (*unit * factor).clamp(1e-100, 1e100);
            }
        }
    }
}
