//! The entries of a Jacobian give ratios of units only among unknowns that share a row, or a chain
//! of rows. Flows and prices in a network share none, and neither do the two sides of a linear
//! program. What x and f amount to in each such part settles the rest.

use crate::error::Result;
use crate::memory::refill;
use crate::problem::Matrix;

#[derive(Default)]
pub(super) struct Parts {
    /// A forest on the unknowns, followed by the rows, with one tree for each part.
    parents: Vec<usize>,
    /// At each root, the sum of the squares of the sizes in its part, and their number.
    sizes: Vec<[f64; 2]>,
}

impl Parts {
    /// Gives the `units` of each part the factor with which all parts are of like size.
    /// `size` is that of an unknown so far.
    pub(super) fn level(
        &mut self,
        matrix: &Matrix,
        (size, f): (impl Fn(usize) -> f64, &[f64]),
        units: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let n = units.len();
        self.find(matrix, n)?;
        refill(&mut self.sizes, n, [0.0; 2], "the units")?;
        matrix.apply_magnitudes(|j| units[j], scratch);
        let of_unknowns = (0..n).map(|j| size(j) / units[j]);
        let of_rows = f.iter().zip(&*scratch).map(|(f, row)| f / row);
        for (node, size) in of_unknowns.chain(of_rows).enumerate() {
            let root = self.root(node);
            if root < n && (size * size).is_normal() {
                let [squares, count] = self.sizes[root];
                self.sizes[root] = [squares + size * size, count + 1.0];
            }
        }
        let known = || self.sizes.iter().filter(|size| size[0].is_normal());
        let logs = known().map(|[squares, count]| count * (squares / count).ln());
        let mean = (logs.sum::<f64>() / known().map(|size| size[1]).sum::<f64>()).exp();
        for (j, unit) in units.iter_mut().enumerate() {
            let root = self.root(j);
            let [squares, count] = self.sizes[root];
            let factor = (squares / count / mean).sqrt();
            if factor.is_normal() {
                *unit = (*unit * factor).clamp(1e-100, 1e100);
            }
        }
        Ok(())
    }

    /// The root of a part is its first node, and so an unknown if it has any.
    fn find(&mut self, matrix: &Matrix, n: usize) -> Result<()> {
        refill(&mut self.parents, 2 * n, 0, "the units")?;
        (0..2 * n).for_each(|node| self.parents[node] = node);
        matrix.for_each_entry(n, |i, j, value| {
            if value != 0.0 {
                let (a, b) = (self.root(n + i), self.root(j));
                self.parents[a.max(b)] = a.min(b);
            }
        });
        Ok(())
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }
}
