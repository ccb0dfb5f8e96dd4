//! What the finest level reads: a matrix in the host's order, and what is known of its unknowns.

use super::forest::Forest;
use super::rows::Rows;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::problem::SparseMatrix;

/// A place is the number of a node times the size of a node, plus that of a component.
#[derive(Clone, Copy)]
pub(super) struct Source<'s> {
    /// The unknown of K in each place, if it has one.
    pub unknowns: &'s [u32],
    /// For plain aggregates: the forest, whose leaves are the places.
    pub forest: &'s Forest,
    /// For smoothed ones: the near-null space by place, one vector after another.
    pub modes: &'s [f64],
}

impl<const D: usize> Rows<D, D> {
    /// Becomes `matrix`, given the place of each of its rows and the row in each place, if any.
    /// Each node's own block comes first.
    pub(super) fn renumber(
        &mut self,
        matrix: &SparseMatrix,
        [places, unknowns]: [&[u32]; 2],
        crew: Crew,
    ) -> Result<(), Fault> {
        let nodes = unknowns.len() / D;
        let shape = [nodes, nodes, matrix.values.len() / (D * D)];
        self.fill(shape, crew, |node, row| {
            fetch(matrix, unknowns, node * D..(node + 1) * D);
            row.at(node);
            for (c, &unknown) in unknowns[node * D..][..D].iter().enumerate() {
                if unknown as usize >= places.len() {
                    continue;
                }
                for (j, value) in matrix.row(unknown as usize) {
                    let place = places[j] as usize;
                    if D == 1 && place != node {
                        row.push(place, [[value; D]; D]);
                    } else {
                        row.at(place / D)[c][place % D] = value;
                    }
                }
            }
        })
    }
}

/// A loop over the `rows` of a shuffled matrix would wait for memory at each. So when its `turns`
/// reach a new batch, this touches all rows of that, and the waits overlap.
#[inline]
pub(super) fn fetch(matrix: &SparseMatrix, rows: &[u32], turns: std::ops::Range<usize>) {
    const BATCH: usize = 96;
    if turns.start % BATCH >= turns.len() {
        return;
    }
    let batch = rows[turns.start..].iter().take(BATCH);
    let spans = batch
        .filter(|&&i| (i as usize) < matrix.rows())
        .map(|&i| matrix.span(i as usize));
    let touch = |k: usize| u64::from(matrix.columns[k]) ^ matrix.values[k].to_bits();
    std::hint::black_box(spans.fold(0, |bits, span| {
        bits ^ touch(span.start) ^ touch(span.end - 1)
    }));
}
