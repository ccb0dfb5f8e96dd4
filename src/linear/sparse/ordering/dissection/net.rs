//! A graph with weights on its vertices and edges, and its coarsening.

use std::ops::Range;

use crate::error::{Fault, Result};
use crate::linear::crew::Pace;
use crate::linear::indices::NONE;
use crate::linear::sparse::ordering::buckets::WHAT;
use crate::memory;

#[derive(Default)]
pub(super) struct Net {
    /// The number of unknowns that each vertex stands for.
    pub weights: Vec<u32>,
    pub neighbors: Vec<u32>,
    /// The number of the finest graph's edges that each edge stands for.
    strengths: Vec<u32>,
    starts: Vec<u32>,
    /// The vertex of the next coarser graph that each one is part of.
    pub parents: Vec<u32>,
}

impl Net {
    /// Leaves no vertices, and room for these.
    pub(super) fn start_over(&mut self, vertices: usize, edges: usize) -> Result<()> {
        for (array, len) in [
            (&mut self.weights, vertices),
            (&mut self.starts, vertices + 1),
            (&mut self.neighbors, edges),
            (&mut self.strengths, edges),
        ] {
            array.clear();
            memory::reserve(array, len, WHAT)?;
        }
        self.starts.push(0);
        Ok(())
    }

    /// Its neighbors are those pushed since the last vertex.
    pub(super) fn end_vertex(&mut self, weight: u32) {
        self.weights.push(weight);
        self.starts.push(self.neighbors.len() as u32);
        self.strengths.resize(self.neighbors.len(), 1);
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    fn span(&self, vertex: usize) -> Range<usize> {
        self.starts[vertex] as usize..self.starts[vertex + 1] as usize
    }

    #[inline]
    pub(super) fn around(&self, vertex: usize) -> impl ExactSizeIterator<Item = usize> {
        (self.neighbors[self.span(vertex)].iter()).map(|&other| other as usize)
    }

    #[inline]
    fn edges(&self, vertex: usize) -> impl Iterator<Item = (usize, u32)> {
        let strengths = self.strengths[self.span(vertex)].iter().copied();
        self.around(vertex).zip(strengths)
    }

    /// Merges each vertex with the free neighbor that it is most strongly tied to, up to the weight
    /// `heaviest`.
    pub(super) fn coarsen(
        &mut self,
        heaviest: u32,
        coarse: &mut Self,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let mut parents = std::mem::take(&mut self.parents);
        memory::refill(&mut parents, self.len(), NONE, WHAT)?;
        let mut pairs = Vec::new();
        memory::reserve(&mut pairs, self.len(), WHAT)?;
        for vertex in 0..self.len() {
            if parents[vertex] != NONE {
                continue;
            }
            pace.spend(self.span(vertex).len())?;
            let (mut mate, mut strongest) = (vertex, 0);
            for (other, strength) in self.edges(vertex) {
                if strength > strongest
                    && parents[other] == NONE
                    && self.weights[vertex] + self.weights[other] <= heaviest
                {
                    (mate, strongest) = (other, strength);
                }
            }
            (parents[vertex], parents[mate]) = (pairs.len() as u32, pairs.len() as u32);
            pairs.push([vertex, mate]);
        }
        self.parents = parents;
        self.merge(&pairs, coarse, pace)
    }

    fn merge(&self, pairs: &[[usize; 2]], coarse: &mut Self, pace: &mut Pace) -> Result<(), Fault> {
        coarse.start_over(pairs.len(), self.neighbors.len())?;
        let mut sums = memory::filled(pairs.len(), 0, WHAT)?;
        let mut reached = memory::filled(pairs.len() + 1, 0, WHAT)?;
        for (parent, pair) in pairs.iter().enumerate() {
            let (mut count, mut weight) = (0, 0);
            // A vertex that seems to have been reached does not become its own neighbor.
            sums[parent] = 1;
            for &vertex in &pair[..1 + usize::from(pair[0] != pair[1])] {
                pace.spend(self.span(vertex).len())?;
                weight += self.weights[vertex];
                for (other, strength) in self.edges(vertex) {
                    // A branch here would be mispredicted half of the time.
                    reached[count] = self.parents[other];
                    let sum = &mut sums[self.parents[other] as usize];
                    count += usize::from(*sum == 0);
                    *sum += strength;
                }
            }
            sums[parent] = 0;
            let take = |&other: &u32| std::mem::take(&mut sums[other as usize]);
            coarse.strengths.extend(reached[..count].iter().map(take));
            coarse.neighbors.extend_from_slice(&reached[..count]);
            coarse.end_vertex(weight);
        }
        Ok(())
    }
}
