//! A gap and a force that are both positive definite matrices. All matrices are column-major.

use crate::error::Fault;
use crate::terms::dense::{self, Decomposer, transpose};
use crate::terms::eigenbasis::LEAST_ORDER;
use crate::vector::add_scaled;

/// The number of matrices of a [`MatrixPair`].
pub(super) const MATRICES: usize = 11;

pub(super) struct MatrixPair<'v> {
    pub order: usize,
    pub gap: &'v mut [f64],
    pub force: &'v mut [f64],
    pub gap_change: &'v mut [f64],
    pub force_change: &'v mut [f64],
    /// Nesterov and Todd's scaling P, for which Pᵀ gap P = P⁻¹ force P⁻ᵀ is diagonal.
    scaling: &'v mut [f64],
    diagonal: &'v mut [f64],
    /// The changes under that scaling, and what the step makes of the force if the gap stays.
    scaled_changes: [&'v mut [f64]; 2],
    aim: &'v mut [f64],
    spare: [&'v mut [f64]; 2],
}

/// out = a b.
fn multiply(order: usize, a: &[f64], b: &[f64], out: &mut [f64]) {
    if order >= LEAST_ORDER {
        return dense::multiply(order, (a, false), (b, false), out);
    }
    out.fill(0.0);
    for (out, b) in out.chunks_exact_mut(order).zip(b.chunks_exact(order)) {
        for (a, &b) in a.chunks_exact(order).zip(b) {
            add_scaled(out, b, a);
        }
    }
}

/// out = a m aᵀ, for a symmetric m.
fn turn(order: usize, a: &[f64], m: &[f64], spare: &mut [f64], out: &mut [f64]) {
    multiply(order, a, m, spare);
    transpose(order, spare);
    multiply(order, a, spare, out);
    // A skew part would be hidden from the eigenvalues, and could grow from step to step.
    for column in 0..order {
        for row in 0..column {
            out[column * order + row] = out[row * order + column];
        }
    }
}

/// Multiplies each eigenvector by a power of its value.
fn stretch_vectors(eigen: &mut Decomposer, power: f64) {
    let columns = eigen.vectors.chunks_exact_mut(eigen.values.len());
    for (column, value) in columns.zip(&eigen.values) {
        let factor = value.powf(power);
        column.iter_mut().for_each(|entry| *entry *= factor);
    }
}

/// out = a aᵀ.
fn square(order: usize, a: &[f64], spare: &mut [f64], out: &mut [f64]) {
    spare.copy_from_slice(a);
    transpose(order, spare);
    multiply(order, a, spare, out);
}

impl<'v> MatrixPair<'v> {
    /// Takes its matrices from the front of `room`.
    pub(super) fn take(room: &mut &'v mut [f64], order: usize) -> Self {
        let mut next = || room.split_off_mut(..order * order).unwrap_or_default();
        Self {
            order,
            gap: next(),
            force: next(),
            gap_change: next(),
            force_change: next(),
            scaling: next(),
            diagonal: &mut next()[..order],
            scaled_changes: [next(), next()],
            aim: next(),
            spare: [next(), next()],
        }
    }

    /// Makes the force this multiple of the inverse of the gap.
    pub(super) fn center_force(
        &mut self,
        product: f64,
        eigen: &mut Decomposer,
    ) -> Result<(), Fault> {
        eigen.eigen(self.order, self.gap)?;
        eigen.values.iter_mut().for_each(|value| *value /= product);
        stretch_vectors(eigen, -0.5);
        square(self.order, &eigen.vectors, self.spare[0], self.force);
        Ok(())
    }

    /// Finds the scaling and aims at zero. Leaves in `eigen` the decomposition of W = P Pᵀ, by
    /// which the force changes by −W Δgap W.
    pub(super) fn scale(&mut self, eigen: &mut Decomposer) -> Result<(), Fault> {
        let (order, [root, spare]) = (self.order, &mut self.spare);
        eigen.eigen(order, self.force)?;
        stretch_vectors(eigen, 0.5);
        root.copy_from_slice(&eigen.vectors);
        transpose(order, &mut eigen.vectors);
        turn(order, &eigen.vectors, self.gap, spare, self.aim);
        eigen.eigen(order, self.aim)?;
        for (entry, value) in self.diagonal.iter_mut().zip(&eigen.values) {
            *entry = value.sqrt();
        }
        stretch_vectors(eigen, -0.25);
        multiply(order, root, &eigen.vectors, self.scaling);
        square(order, self.scaling, spare, root);
        self.aim.fill(0.0);
        if !crate::vector::all_finite(root) {
            return Err(Fault::Undefined("the barrier of a semidefinite block"));
        }
        eigen.eigen(order, root)
    }

    /// Finds the change of the force from that of the gap.
    pub(super) fn change_force(&mut self) {
        let (order, [turned, spare], [gap, force]) =
            (self.order, &mut self.spare, &mut self.scaled_changes);
        turned.copy_from_slice(self.scaling);
        transpose(order, turned);
        turn(order, turned, self.gap_change, spare, gap);
        force.copy_from_slice(self.aim);
        add_scaled(force, -1.0, gap);
        for (entry, diagonal) in force.iter_mut().step_by(order + 1).zip(&*self.diagonal) {
            *entry -= diagonal;
        }
        turn(order, self.scaling, force, spare, self.force_change);
    }

    /// The inverse of the share of the changes that makes the gap or the force singular.
    pub(super) fn fall(&mut self, eigen: &mut Decomposer) -> Result<f64, Fault> {
        let (order, mut steepest) = (self.order, 0.0_f64);
        for change in &self.scaled_changes {
            for (k, relative) in self.spare[0].iter_mut().enumerate() {
                *relative =
                    change[k] / (self.diagonal[k % order] * self.diagonal[k / order]).sqrt();
            }
            eigen.eigen(order, self.spare[0])?;
            steepest = steepest.max(-eigen.values[0]);
        }
        Ok(steepest)
    }

    pub(super) fn aim_at(&mut self, product: f64, foresight: f64) {
        let (order, [gap, force]) = (self.order, &self.scaled_changes);
        multiply(order, gap, force, self.spare[0]);
        for (k, aim) in self.aim.iter_mut().enumerate() {
            let (row, column) = (k % order, k / order);
            let error = self.spare[0][k] + self.spare[0][row * order + column];
            let twice = if row == column { 2.0 * product } else { 0.0 };
            *aim = (twice - foresight * error) / (self.diagonal[row] + self.diagonal[column]);
        }
    }
}
