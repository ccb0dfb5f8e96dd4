//! How open equations depend on open unknowns by way of the unknowns that are paired already.
//!
//! A constraint does not hold its multiplier. But where the columns Aᵀ mirror the rows A, the Schur
//! complement A D Aᵀ is semidefinite for every positive D, so its diagonal has the largest product.

use super::colors::Colors;
use super::graph::Graph;
use super::matching::Matching;
use super::pairing::{Pairing, WHAT};
use crate::error::Result;
use crate::memory::{refill, reserve};
use crate::problem::SparseMatrix;

/// The products that may be formed: so many for each entry of the Jacobian, and so many besides.
const WORK: (usize, usize) = (4, 200_000);

#[derive(Default)]
pub(super) struct Coupling {
    /// The row of each paired unknown, in the open columns, with its sign and times D.
    links: SparseMatrix,
    /// The number of products that each unknown's link brings.
    work: Vec<usize>,
    sums: Vec<Option<f64>>,
    touched: Vec<usize>,
}

impl Coupling {
    /// Offers the Schur complement's entries to `matching`.
    pub(super) fn offer(
        &mut self,
        graph: &Graph,
        pairing: &Pairing,
        colors: &Colors,
        matching: &mut Matching,
    ) -> Result<()> {
        let n = pairing.rows.len();
        self.gather_links(graph, pairing)?;
        let (limit, total) = self.affordable(WORK.0 * graph.rows.values.len() + WORK.1);
        matching.start_over(n, total)?;
        refill(&mut self.sums, n, None, WHAT)?;
        reserve(&mut self.touched, n, WHAT)?;
        let equations = graph.equations.iter().map(|&row| row as usize);
        for row in equations.filter(|&row| !pairing.has_unknown(row)) {
            for (via, entry) in (graph.rows.row(row)).filter(|entry| self.work[entry.0] <= limit) {
                for (column, link) in self.links.row(via) {
                    if self.sums[column].is_none() {
                        self.touched.push(column);
                    }
                    *self.sums[column].get_or_insert(0.0) += entry * link;
                }
            }
            let sums = self.touched.drain(..);
            let sums = sums.filter_map(|column| Some((column, self.sums[column].take()?)));
            matching.offer(row, sums.filter(|sum| colors.agree(row, sum.0)));
        }
        Ok(())
    }

    fn gather_links(&mut self, graph: &Graph, pairing: &Pairing) -> Result<()> {
        let n = pairing.rows.len();
        self.links.start_over(n, graph.rows.values.len(), WHAT)?;
        refill(&mut self.work, n, 0, WHAT)?;
        for via in 0..n {
            if pairing.has_row(via) {
                let outward = graph.rows.row(pairing.row(via));
                let outward = outward.filter(|entry| !pairing.has_row(entry.0));
                let inward = graph.columns.row(via);
                let inward = inward.filter(|entry| !pairing.has_unknown(entry.0));
                let ((width, out), (height, into)) = (extent(outward.clone()), extent(inward));
                self.work[via] = width * height;
                for (column, value) in outward {
                    self.links.columns.push(column as u32);
                    (self.links.values).push(pairing.signs[via] * value / out / into);
                }
            }
            self.links.end_row();
        }
        Ok(())
    }

    /// Leaves out the densest links, which say least. Returns the most work of one that stays, and
    /// the work of them all.
    fn affordable(&self, budget: usize) -> (usize, usize) {
        let mut limit = budget;
        loop {
            let total = self.work.iter().filter(|&&work| work <= limit).sum();
            if total <= budget {
                return (limit, total);
            }
            limit /= 4;
        }
    }
}

/// The number of entries, and a positive size for them.
fn extent(entries: impl Iterator<Item = (usize, f64)>) -> (usize, f64) {
    entries.fold((0, 1e-150), |(count, most), (_, value)| {
        (count + 1, value.abs().max(most))
    })
}
