//! Turns the record of an elimination into an order in which every subtree is a run of steps.

use super::buckets::WHAT;
use crate::error::Result;
use crate::linear::indices::NONE;
use crate::memory;

/// What became of one unknown.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// For a pivot, the one that absorbed its clique. For any other unknown, the one that came to
    /// stand for it. [`NONE`] for a root, and for a dense unknown.
    pub parent: u32,
    /// The weight of the unknowns that were eliminated in its step. Zero unless it was the pivot.
    pub pivots: u32,
    /// The weight of the later unknowns that its step touched. For a dense one, its own weight.
    pub height: u32,
}

impl Member {
    pub(super) const LONE: Self = Self {
        parent: NONE,
        pivots: 1,
        height: 0,
    };

    pub(super) fn size(&self) -> u32 {
        self.pivots + self.height
    }

    fn is_dense(&self) -> bool {
        self.pivots == 0 && self.parent == NONE
    }
}

pub(super) struct Forest(pub Vec<Member>);

impl Forest {
    /// Writes the unknown of each step. A pivot follows those that go with it, and dense ones end.
    pub(super) fn write_order(&mut self, order: &mut Vec<u32>) -> Result<()> {
        let mut steps = self.first_steps()?;
        let mut dense_step: u32 = self.0.iter().map(|member| member.pivots).sum();
        // An unknown that weighs more than one leaves steps empty.
        memory::refill(
            order,
            (dense_step + self.dense_weight()) as usize,
            NONE,
            WHAT,
        )?;
        for unknown in 0..self.0.len() {
            let member = self.0[unknown];
            if member.pivots == 0 {
                let step = match member.parent {
                    NONE => &mut dense_step,
                    _ => &mut steps[self.pivot_of(unknown)],
                };
                order[*step as usize] = unknown as u32;
                *step += 1;
            }
        }
        for (pivot, _) in self.pivots() {
            order[steps[pivot] as usize] = pivot as u32;
        }
        order.retain(|&unknown| unknown != NONE);
        Ok(())
    }

    /// A bound on the multiplications of a Cholesky factorization in that order.
    pub(super) fn work(&self) -> f64 {
        let dense = f64::from(self.dense_weight());
        // A column with k entries below the diagonal takes k (k + 1) / 2.
        let of_triangle = |order: f64| (order - 1.0) * order * (order + 1.0) / 6.0;
        let of_step = |(_, member): (_, Member)| {
            of_triangle(f64::from(member.size()) + dense)
                - of_triangle(f64::from(member.height) + dense)
        };
        self.pivots().map(of_step).sum::<f64>() + of_triangle(dense)
    }

    fn dense_weight(&self) -> u32 {
        let dense = self.0.iter().filter(|member| member.is_dense());
        dense.map(|member| member.height).sum()
    }

    fn pivots(&self) -> impl Iterator<Item = (usize, Member)> {
        (self.0.iter().copied().enumerate()).filter(|(_, member)| member.pivots > 0)
    }

    /// Follows the chain of those that stood for an unknown, and shortens it.
    fn pivot_of(&mut self, unknown: usize) -> usize {
        let mut pivot = unknown;
        while self.0[pivot].pivots == 0 {
            pivot = self.0[pivot].parent as usize;
        }
        let mut link = unknown;
        while link != pivot {
            link = std::mem::replace(&mut self.0[link].parent, pivot as u32) as usize;
        }
        pivot
    }

    /// The step at which each pivot's group begins. The largest child comes last, where a
    /// factorization can merge it with its parent.
    fn first_steps(&self) -> Result<Vec<u32>> {
        let n = self.0.len();
        // The roots are the children of one more node.
        let mut largest = memory::filled(n + 1, NONE, WHAT)?;
        for (pivot, member) in self.pivots().filter(|(_, member)| member.parent != NONE) {
            let rival = &mut largest[member.parent as usize];
            if self
                .0
                .get(*rival as usize)
                .is_none_or(|rival| member.size() >= rival.size())
            {
                *rival = pivot as u32;
            }
        }
        let parent_of = |pivot: usize| n.min(self.0[pivot].parent as usize);
        let mut children = memory::copied(&largest, WHAT)?;
        // A pivot's next sibling, until it has its step.
        let mut steps = memory::filled(n, NONE, WHAT)?;
        for pivot in (0..n).rev().filter(|&pivot| self.0[pivot].pivots > 0) {
            if largest[parent_of(pivot)] != pivot as u32 {
                steps[pivot] = std::mem::replace(&mut children[parent_of(pivot)], pivot as u32);
            }
        }
        let (mut node, mut step) = (n, 0);
        while node < n || children[n] != NONE {
            if children[node] == NONE {
                children[parent_of(node)] = std::mem::replace(&mut steps[node], step);
                step += self.0[node].pivots;
                node = parent_of(node);
            } else {
                node = children[node] as usize;
            }
        }
        Ok(steps)
    }
}
