//! The factors of the coarsest matrix.

use super::block::{WHAT, apply};
use super::rows::Rows;
use super::smoother::{Node, Smoother};
use crate::error::{Fault, Result};
use crate::linear::Orientation;
use crate::linear::crew::Crew;
use crate::linear::dense::DenseBlocks;
use crate::memory;

#[derive(Default)]
pub(super) struct Coarsest {
    /// They make the diagonal one, as the test of pivots expects. Zero for an idle unknown.
    scales: Vec<f64>,
    factors: DenseBlocks,
    room: Vec<f64>,
}

impl Coarsest {
    /// Says whether the matrix is regular.
    pub(super) fn factor<const D: usize>(
        &mut self,
        matrix: &Rows<D, D>,
        smoother: &Smoother<D>,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let n = D * matrix.rows();
        memory::refill(&mut self.room, n, 0.0, WHAT)?;
        memory::refill(&mut self.scales, n, 0.0, WHAT)?;
        for (i, scale) in self.scales.iter_mut().enumerate() {
            if smoother.moves(i) {
                *scale = smoother.diagonal[i / D][i % D][i % D].sqrt().recip();
            }
        }
        let scales = &self.scales;
        self.factors
            .factor(&[n as u32], false, Crew::alone(crew.watch), |_, entries| {
                for (i, scale) in scales.iter().enumerate() {
                    for (node, block) in matrix.row(i / D) {
                        for (j, value) in (node * D..).zip(block[i % D]) {
                            entries[i + j * n] = scale * value * scales[j];
                        }
                    }
                    entries[i * (n + 1)] = 1.0;
                }
                Ok(())
            })
    }

    pub(super) fn solve<const D: usize>(
        &mut self,
        smoother: &Smoother<D>,
        b: &[Node<D>],
        x: &mut [Node<D>],
    ) {
        let forces =
            (smoother.diagonal.iter().zip(b)).flat_map(|(d, b)| apply(d, &b.map(f64::from)));
        for ((out, force), scale) in self.room.iter_mut().zip(forces).zip(&self.scales) {
            *out = scale * force;
        }
        self.factors.solve(Orientation::Forward, &mut self.room);
        let solution = self.room.iter().zip(&self.scales);
        for (x, (value, scale)) in x.as_flattened_mut().iter_mut().zip(solution) {
            *x = (scale * value) as f32;
        }
    }
}
