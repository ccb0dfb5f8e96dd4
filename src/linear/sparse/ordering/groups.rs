//! Unknowns with the same neighbors, such as those of one node of a mesh, are ordered as one.

use super::buckets::WHAT;
use crate::error::{Fault, Result};
use crate::hash::mix;
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;
use crate::problem::SparseMatrix;

pub(super) struct Groups {
    /// The pattern between the groups, with no values and in no order.
    pub graph: SparseMatrix,
    pub sizes: Vec<u32>,
    /// The group of each unknown, or [`NONE`] for one that is left out.
    groups: Vec<u32>,
}

impl Groups {
    /// Of the unknowns that `counts`, among which the pattern is symmetric.
    pub(super) fn find(
        matrix: &SparseMatrix,
        counts: impl Fn(usize) -> bool,
        crew: Crew,
    ) -> Result<Self, Fault> {
        let (n, mut pace) = (matrix.rows(), crew.pace());
        let around = |row: usize| matrix.columns[matrix.span(row)].iter().map(|&j| j as usize);
        let (mut names, mut sums) = (memory::filled(n, 0, WHAT)?, memory::filled(n, 0, WHAT)?);
        for unknown in (0..n).filter(|&unknown| counts(unknown)) {
            names[unknown] = mix(mix(0, unknown as u64), 0);
        }
        for (row, sum) in sums.iter_mut().enumerate() {
            pace.spend(matrix.span(row).len())?;
            *sum = around(row).fold(0_u64, |sum, other| sum.wrapping_add(names[other]));
        }

        let mut groups = memory::filled(n, NONE, WHAT)?;
        let (mut leaders, mut sizes) = (Vec::new(), Vec::new());
        for leader in (0..n).filter(|&unknown| counts(unknown)) {
            if groups[leader] == NONE {
                pace.spend(matrix.span(leader).len())?;
                let mut size = 0;
                for twin in around(leader).filter(|&j| sums[j] == sums[leader] && counts(j)) {
                    groups[twin] = leaders.len() as u32;
                    size += 1;
                }
                memory::push(&mut leaders, leader, WHAT)?;
                memory::push(&mut sizes, size, WHAT)?;
            }
        }

        let mut graph = SparseMatrix::default();
        graph.start_over(leaders.len(), 0, WHAT)?;
        for &leader in &leaders {
            pace.spend(matrix.span(leader).len())?;
            let room = graph.columns.len() + matrix.span(leader).len();
            memory::reserve(&mut graph.columns, room, WHAT)?;
            let led = around(leader).filter(|&j| leaders.get(groups[j] as usize) == Some(&j));
            graph.columns.extend(led.map(|other| groups[other]));
            graph.end_row();
        }
        Ok(Self {
            graph,
            sizes,
            groups,
        })
    }

    /// Turns an order of the groups into one of the unknowns. Those left out come last.
    pub(super) fn expand(mut self, order: &[u32], out: &mut Vec<u32>) -> Result<()> {
        memory::refill(out, self.groups.len(), 0, WHAT)?;
        let (steps, mut end) = (&mut self.sizes, 0);
        for &group in order {
            end += std::mem::replace(&mut steps[group as usize], end);
        }
        for (unknown, &group) in (0..).zip(&self.groups) {
            let step = steps.get_mut(group as usize).unwrap_or(&mut end);
            out[*step as usize] = unknown;
            *step += 1;
        }
        Ok(())
    }
}
