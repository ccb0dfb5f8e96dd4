//! The transfer that copies each aggregate of the forest to those members that are free to move.

use super::block::WHAT;
use super::forest::is_dominant;
use super::hierarchy::Transfer;
use super::rows::{Groups, Rows, share};
use super::smoother::{Node, Smoother};
use super::source::Source;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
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
}

impl Transfer<1, 1> for Plain {
    type Next = Self;

    fn seed(&mut self, source: Source) -> Result<()> {
        self.names.clear();
        memory::reserve(&mut self.names, source.leaves.len(), WHAT)?;
        self.names.extend_from_slice(source.leaves);
        Ok(())
    }

    fn coarsen(
        &mut self,
        (matrix, _): (&Rows<1, 1>, &Smoother<1>),
        (coarse, next): (&mut Rows<1, 1>, &mut Self),
        source: Source,
        crew: Crew,
    ) -> Result<(), Fault> {
        let ((parents, count), stride) = (source.forest.parents(self.depth), matrix.stride());
        memory::refill(&mut self.aggregates, matrix.rows(), NONE, WHAT)?;
        let (parts, names) = (self.aggregates.chunks_mut(stride).enumerate(), &self.names);
        share(crew, parts, |(k, aggregates)| {
            for (i, aggregate) in (k * stride..).zip(aggregates) {
                if !is_dominant(matrix, i) {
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
        coarse.sum(matrix, aggregates, &mut self.members, crew)
    }

    fn weigh(&mut self, fine: &Smoother<1>, coarse: &Smoother<1>, _: Crew) -> Result<(), Fault> {
        self.weights.clear();
        memory::reserve(&mut self.weights, self.aggregates.len(), WHAT)?;
        let members = fine.diagonal.iter().zip(&self.aggregates);
        self.weights.extend(members.map(|([[own]], &aggregate)| {
            let inverse = coarse.inverses.get(aggregate as usize);
            inverse.map_or(0.0, |[[inverse]]| (own * inverse) as f32)
        }));
        Ok(())
    }

    fn restrict(&self, r: &[Node<1>], out: &mut [Node<1>], _: Crew) {
        out.fill([0.0]);
        for (([r], weight), &aggregate) in r.iter().zip(&self.weights).zip(&self.aggregates) {
            if let Some([sum]) = out.get_mut(aggregate as usize) {
                *sum += weight * r;
            }
        }
    }

    fn prolong(&self, correction: &[Node<1>], x: &mut [Node<1>], _: Crew) {
        for ([x], &aggregate) in x.iter_mut().zip(&self.aggregates) {
            *x += correction.get(aggregate as usize).unwrap_or(&[0.0])[0];
        }
    }
}
