//! The barriers of semidefinite blocks: the gap is the block's matrix, and the force that of f.

use super::family::{Family, Levels, WHAT, product_after};
use super::matrix_pair::{MATRICES, MatrixPair};
use crate::error::{Fault, Result};
use crate::memory::{push, reserve};
use crate::terms::dense::Decomposer;
use crate::terms::subspace::Subspace;
use crate::terms::triangle::{places, unpack, weight};
use crate::vector::add_scaled;

#[derive(Default)]
pub(super) struct Semidefinite {
    blocks: Blocks,
    eigen: Decomposer,
}

#[derive(Default)]
struct Blocks {
    /// The first unknown and the order of each.
    shapes: Vec<(usize, usize)>,
    matrices: Vec<f64>,
}

impl Blocks {
    fn iter(&mut self) -> impl Iterator<Item = (usize, MatrixPair<'_>)> {
        let mut room = &mut self.matrices[..];
        (self.shapes.iter()).map(move |&(first, order)| (first, MatrixPair::take(&mut room, order)))
    }
}

impl Semidefinite {
    pub(super) fn clear(&mut self) {
        self.blocks.shapes.clear();
        self.blocks.matrices.clear();
    }

    pub(super) fn add(&mut self, first: usize, order: usize) -> Result<()> {
        let Blocks { shapes, matrices } = &mut self.blocks;
        let end = matrices.len() + MATRICES * order * order;
        reserve(matrices, end, WHAT)?;
        matrices.resize(end, 0.0);
        push(shapes, (first, order), WHAT)
    }
}

/// Makes the gap the matrix of the block that `x` begins with, and returns its least eigenvalue.
fn place(pair: &mut MatrixPair, x: &[f64], eigen: &mut Decomposer) -> Result<f64, Fault> {
    unpack(pair.order, x.iter().copied(), pair.gap);
    eigen.eigen(pair.order, pair.gap)?;
    Ok(eigen.values[0])
}

impl Family for Semidefinite {
    fn degree(&self) -> usize {
        self.blocks.shapes.iter().map(|shape| shape.1).sum()
    }

    fn measure(&mut self, x: &[f64], metric: &[f64], levels: &mut Levels) -> Result<(), Fault> {
        for (first, mut pair) in self.blocks.iter() {
            let least = place(&mut pair, &x[first..], &mut self.eigen)?;
            levels.gap = levels.gap.max(-least * metric[first].sqrt());
        }
        Ok(())
    }

    fn push_inside(&mut self, x: &mut [f64], metric: &[f64], levels: Levels) -> Result<(), Fault> {
        for (first, mut pair) in self.blocks.iter() {
            let least = place(&mut pair, &x[first..], &mut self.eigen)?;
            let lift = (levels.gap / metric[first].sqrt() - least).max(0.0);
            for ((row, column), x) in places(pair.order).zip(&mut x[first..]) {
                *x += if row == column { lift } else { 0.0 };
            }
        }
        Ok(())
    }

    fn center(&mut self, x: &[f64], _: &[f64], levels: Levels) -> Result<(), Fault> {
        self.blocks.iter().try_for_each(|(first, mut pair)| {
            unpack(pair.order, x[first..].iter().copied(), pair.gap);
            pair.center_force(levels.product(), &mut self.eigen)
        })
    }

    /// The curvature is diagonal in the products of the scaling's eigenvectors.
    fn linearize(&mut self, _: &mut [f64], subspace: &mut Subspace) -> Result<(), Fault> {
        for (first, mut pair) in self.blocks.iter() {
            pair.scale(&mut self.eigen)?;
            let (order, values) = (pair.order, &self.eigen.values);
            let size = order * (order + 1) / 2;
            let bend = |(i, j): (usize, usize)| (values[i] * values[j]).abs().min(f64::MAX);
            (subspace.answer(first, size)).eigenbasis(order, &self.eigen.vectors, bend)?;
        }
        Ok(())
    }

    fn follow(&mut self, x: &[f64], step: &[f64]) {
        for (first, mut pair) in self.blocks.iter() {
            let order = pair.order;
            let changes = (first..).zip(places(order)).map(|(i, (row, column))| {
                x[i] - pair.gap[column * order + row] / weight((row, column)) + step[i]
            });
            unpack(order, changes, pair.gap_change);
            pair.change_force();
        }
    }

    fn add_subgradient(&mut self, length: f64, out: &mut [f64]) {
        for (first, pair) in self.blocks.iter() {
            for ((row, column), out) in places(pair.order).zip(&mut out[first..]) {
                let k = column * pair.order + row;
                *out -= (pair.force[k] + length * pair.force_change[k]) / weight((row, column));
            }
        }
    }

    fn steepest_fall(&mut self) -> f64 {
        let falls = (self.blocks.iter()).map(|(_, mut pair)| pair.fall(&mut self.eigen));
        falls.fold(0.0, |steepest, fall| {
            fall.map_or(f64::INFINITY, |fall| fall.max(steepest))
        })
    }

    fn products_after(&mut self, length: f64) -> f64 {
        let products = self.blocks.iter().map(|(_, pair)| {
            product_after(
                length,
                [pair.gap, pair.gap_change],
                [pair.force, pair.force_change],
            )
        });
        products.sum()
    }

    fn aim(&mut self, product: f64, foresight: f64) {
        self.blocks
            .iter()
            .for_each(|(_, mut pair)| pair.aim_at(product, foresight));
    }

    fn advance(&mut self, length: f64) {
        for (_, pair) in self.blocks.iter() {
            add_scaled(pair.gap, length, pair.gap_change);
            add_scaled(pair.force, length, pair.force_change);
        }
    }
}
