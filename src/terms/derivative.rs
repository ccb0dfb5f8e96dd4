//! G, the derivative of the prox, recovered from a [`Subspace`].

use super::dense::Decomposer;
use super::eigenbasis::Eigenbases;
use super::subspace::{Border, Frame, Subspace};
use crate::error::Result;
use crate::memory;
use crate::vector::{add_scaled, dot};

const WHAT: &str = "the derivative of the prox";

/// G as a diagonal plus, on each block with a frame or borders, a product L R.
#[derive(Default)]
pub(crate) struct Derivative {
    /// Within an eigenbasis it goes by slot.
    diagonal: Vec<f64>,
    eigenbases: Eigenbases,
    /// The first unknown, size and rank of each product.
    shapes: Vec<[usize; 3]>,
    /// L (size × rank) and R (rank × size) of one product after another.
    left: Vec<f64>,
    right: Vec<f64>,
    core: Vec<f64>,
    decomposer: Decomposer,
}

impl Subspace {
    /// Writes the diagonal of G.
    pub(crate) fn write_diagonal(&self, metric: &[f64], out: &mut [f64]) -> Result<()> {
        let mut derivative = Derivative::default();
        derivative.update(self, metric)?;
        out.copy_from_slice(&derivative.diagonal);
        for ([first, size, rank], left, right) in derivative.products() {
            for (j, column) in right.chunks_exact(rank).enumerate() {
                let row = left[j..].iter().step_by(size);
                out[first + j] += row.zip(column).map(|(l, r)| l * r).sum::<f64>();
            }
        }
        (self.eigenbases.iter()).try_for_each(|basis| basis.lift_diagonal(out))
    }
}

impl Derivative {
    /// Becomes the G of this subspace in this metric.
    pub(crate) fn update(&mut self, subspace: &Subspace, metric: &[f64]) -> Result<()> {
        memory::refill(&mut self.diagonal, metric.len(), 0.0, WHAT)?;
        for ((slope, metric), curvature) in self
            .diagonal
            .iter_mut()
            .zip(metric)
            .zip(&subspace.curvature)
        {
            *slope = metric / (metric + curvature);
        }
        self.eigenbases.copy_from(&subspace.eigenbases)?;
        self.shapes.clear();
        self.left.clear();
        self.right.clear();
        for frame in subspace.frames() {
            self.add_frame(
                frame,
                &subspace.curvature[frame.first..],
                &metric[frame.first..],
            )?;
        }
        let mut borders = Vec::new();
        memory::reserve(&mut borders, subspace.borders().len(), WHAT)?;
        borders.extend(subspace.borders());
        let mut blocks = borders.chunk_by(|one, next| one.first == next.first);
        blocks.try_for_each(|block| self.add_borders(block, &metric[block[0].first..]))
    }

    /// out = G v.
    pub(crate) fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.apply_diagonal(v, out);
        for ([first, size, rank], left, right) in self.products() {
            for (k, column) in left.chunks_exact(size).enumerate() {
                let row = right[k..].iter().step_by(rank);
                let factor = row.zip(&v[first..]).map(|(r, v)| r * v).sum();
                add_scaled(&mut out[first..][..size], factor, column);
            }
        }
    }

    /// out = Gᵀ v.
    pub(crate) fn apply_transpose(&self, v: &[f64], out: &mut [f64]) {
        self.apply_diagonal(v, out);
        for ([first, size, rank], left, right) in self.products() {
            for (k, column) in left.chunks_exact(size).enumerate() {
                let (row, factor) = (
                    right[k..].iter().step_by(rank),
                    dot(column, &v[first..][..size]),
                );
                row.zip(&mut out[first..])
                    .for_each(|(r, out)| *out += factor * r);
            }
        }
    }

    fn apply_diagonal(&self, v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(v);
        self.eigenbases.iter().for_each(|basis| basis.restrict(out));
        (out.iter_mut().zip(&self.diagonal)).for_each(|(out, slope)| *out *= slope);
        self.eigenbases.iter().for_each(|basis| basis.lift(out));
    }

    fn products(&self) -> impl Iterator<Item = ([usize; 3], &[f64], &[f64])> {
        self.shapes.iter().scan(0, |offset, &shape| {
            let range = *offset..*offset + shape[1] * shape[2];
            *offset = range.end;
            Some((shape, &self.left[range.clone()], &self.right[range]))
        })
    }

    /// Makes room for one more product, and returns where it begins.
    fn extend(&mut self, first: usize, size: usize, rank: usize) -> Result<usize> {
        let (offset, count) = (self.left.len(), self.shapes.len());
        for factor in [&mut self.left, &mut self.right] {
            memory::reserve(factor, offset + size * rank, WHAT)?;
            factor.resize(offset + size * rank, 0.0);
        }
        memory::refill(&mut self.core, rank * rank, 0.0, WHAT)?;
        memory::reserve(&mut self.shapes, count + 1, WHAT)?;
        self.shapes.push([first, size, rank]);
        Ok(offset)
    }

    /// L = Z and R = (WᵀΓZ + H)⁻¹ WᵀΓ.
    fn add_frame(&mut self, frame: Frame, curvature: &[f64], metric: &[f64]) -> Result<()> {
        let (size, rank) = (frame.size, frame.rank);
        let offset = self.extend(frame.first, size, rank)?;
        self.diagonal[frame.first..][..size].fill(0.0);
        self.left[offset..].copy_from_slice(frame.right);
        let right = &mut self.right[offset..];
        for (k, column) in frame.left.chunks_exact(size).enumerate() {
            (0..size).for_each(|j| right[j * rank + k] = column[j] * metric[j]);
        }
        self.core[..frame.coupling.len()].copy_from_slice(frame.coupling);
        for (k, core) in self.core.chunks_exact_mut(rank).enumerate() {
            core[k] += curvature[k];
            for (column, &factor) in right.chunks_exact(rank).zip(&frame.right[k * size..]) {
                add_scaled(core, factor, column);
            }
        }
        self.decomposer.solve(rank, &mut self.core, right)
    }

    /// Woodbury's formula, with D the diagonal: L = −DΓ⁻¹A and R = (C + AᵀDΓ⁻¹A)⁻¹ AᵀD.
    fn add_borders(&mut self, borders: &[Border], metric: &[f64]) -> Result<()> {
        let (first, size, rank) = (borders[0].first, borders[0].direction.len(), borders.len());
        let offset = self.extend(first, size, rank)?;
        let (left, right) = (&mut self.left[offset..], &mut self.right[offset..]);
        for (k, (border, column)) in borders.iter().zip(left.chunks_exact_mut(size)).enumerate() {
            for (j, entry) in column.iter_mut().enumerate() {
                right[j * rank + k] = border.direction[j] * self.diagonal[first + j];
                *entry = -right[j * rank + k] / metric[j];
            }
            for (i, other) in borders.iter().enumerate() {
                self.core[k * rank + i] = -dot(other.direction, column);
            }
            self.core[k * (rank + 1)] += border.compliance;
        }
        self.decomposer.solve(rank, &mut self.core, right)
    }
}
