//! The transfer that copies each aggregate of the forest to those members that are free to move.

use super::block::WHAT;
use super::hierarchy::Transfer;
use super::rows::{Groups, Rows};
use super::smoother::{Node, Smoother};
use super::source::Source;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::linear::sharing::{share, stride};
use crate::memory;

#[derive(Default)]
pub(super) struct Plain {
    depth: usize,
    /// The number that each unknown has in the forest.
    names: Vec<u32>,
    /// The coarse unknown of each, or [`NONE`].
    aggregates: Vec<u32>,
    /// The share of its diagonal entry in the coarse one.
    weights: Vec<f32>,
    /// The coarse unknown of each aggregate of the forest.
    numbers: Vec<u32>,
    members: Groups<u32>,
    /// For each coarse unknown: where its members and those of all before it end. They are numbered
    /// by their first members, so a thread's share of them lies in a short range.
    ends: Vec<u32>,
}

impl Transfer<1, 1> for Plain {
    type Next = Self;

    fn seed(&mut self, source: Source) -> Result<()> {
        self.names.clear();
        memory::reserve(&mut self.names, source.unknowns.len(), WHAT)?;
        self.names.extend(0..source.unknowns.len() as u32);
        Ok(())
    }

    fn coarsen(
        &mut self,
        (matrix, smoother): (&Rows<1, 1>, &Smoother<1>),
        (coarse, next): (&mut Rows<1, 1>, &mut Self),
        source: Source,
        crew: Crew,
    ) -> Result<(), Fault> {
        let ((parents, count), stride) = (source.forest.parents(self.depth), matrix.stride());
        memory::refill(&mut self.aggregates, matrix.rows(), NONE, WHAT)?;
        let (parts, names) = (self.aggregates.chunks_mut(stride).enumerate(), &self.names);
        share(crew, parts, |(k, aggregates)| {
            for (i, aggregate) in (k * stride..).zip(aggregates) {
                if smoother.needs_coarse[i] {
                    *aggregate = *parents.get(names[i] as usize).unwrap_or(&NONE);
                }
            }
        });
        memory::refill(&mut self.numbers, count, NONE, WHAT)?;
        next.depth = self.depth + 1;
        next.names.clear();
        memory::reserve(&mut next.names, count, WHAT)?;
        for aggregate in &mut self.aggregates {
            if let Some(number) = self.numbers.get_mut(*aggregate as usize) {
                if *number == NONE {
                    *number = next.names.len() as u32;
                    next.names.push(*aggregate);
                }
                *aggregate = *number;
            }
        }
        let aggregates = (&self.aggregates[..], next.names.len());
        coarse.sum(matrix, aggregates, &mut self.members, crew)?;
        memory::refill(&mut self.ends, next.names.len(), 0, WHAT)?;
        let mut farthest = 0;
        for (aggregate, end) in self.ends.iter_mut().enumerate() {
            farthest = (self.members.of(aggregate).last())
                .map_or(0, |last| last + 1)
                .max(farthest);
            *end = farthest;
        }
        Ok(())
    }

    fn weigh(&mut self, fine: &Smoother<1>, coarse: &Smoother<1>, crew: Crew) -> Result<(), Fault> {
        crew.resize(&mut self.weights, self.aggregates.len(), WHAT)?;
        let stride = stride(crew.par, self.weights.len());
        let members = fine
            .diagonal
            .chunks(stride)
            .zip(self.aggregates.chunks(stride));
        let parts = self.weights.chunks_mut(stride).zip(members);
        share(crew, parts, |(weights, (diagonal, aggregates))| {
            for (weight, ([[own]], &aggregate)) in
                weights.iter_mut().zip(diagonal.iter().zip(aggregates))
            {
                let inverse = coarse.inverses.get(aggregate as usize);
                *weight = inverse.map_or(0.0, |[[inverse]]| (own * inverse) as f32);
            }
        });
        Ok(())
    }

    fn restrict(&self, r: &[Node<1>], out: &mut [Node<1>], crew: Crew) {
        let stride = stride(crew.par, out.len());
        share(crew, out.chunks_mut(stride).enumerate(), |(k, out)| {
            out.fill([0.0]);
            let [first, last] = [k * stride, k * stride + out.len() - 1];
            let span = self.members.of(first)[0] as usize..self.ends[last] as usize;
            let members = self.weights[span.clone()]
                .iter()
                .zip(&self.aggregates[span.clone()]);
            for ([r], (weight, &aggregate)) in r[span].iter().zip(members) {
                if let Some([sum]) = out.get_mut((aggregate as usize).wrapping_sub(k * stride)) {
                    *sum += weight * r;
                }
            }
        });
    }

    fn prolong(&self, correction: &[Node<1>], x: &mut [Node<1>], crew: Crew) {
        let stride = stride(crew.par, x.len());
        let parts = x.chunks_mut(stride).zip(self.aggregates.chunks(stride));
        share(crew, parts, |(x, aggregates)| {
            for ([x], &aggregate) in x.iter_mut().zip(aggregates) {
                *x += correction.get(aggregate as usize).unwrap_or(&[0.0])[0];
            }
        });
    }
}
