//! An assembled K, and a way to apply its inverse more or less exactly.

use super::crew::Crew;
use super::direct::Direct;
use super::krylov::System;
use super::multigrid::Multigrid;
use super::scaling::Scaling;
use super::{Orientation, Setback};
use crate::problem::Matrix;

pub(super) struct Inverse {
    /// Equilibrated, unless multigrid is in use, which needs the constants as they are. That may
    /// do without it.
    pub matrix: Matrix,
    pub orientation: Orientation,
    pub scaling: Scaling,
    pub direct: Direct,
    pub uses_multigrid: bool,
    pub multigrid: Multigrid,
    /// Whether the hierarchy is that of Kᵀ.
    pub is_transposed: bool,
}

impl Default for Inverse {
    fn default() -> Self {
        Self {
            matrix: Matrix::Dense(Vec::new()),
            orientation: Orientation::Forward,
            scaling: Scaling::default(),
            direct: Direct::default(),
            uses_multigrid: false,
            multigrid: Multigrid::default(),
            is_transposed: false,
        }
    }
}

impl Inverse {
    pub(super) fn system<'s>(&'s mut self, crew: Crew<'s>) -> InverseSystem<'s> {
        InverseSystem {
            inverse: self,
            crew,
        }
    }

    pub(super) fn scale_equations(&self, b: &mut [f64]) {
        self.scale(
            self.orientation
                .arrange(&self.scaling.rows, &self.scaling.columns)
                .0,
            b,
        );
    }

    pub(super) fn scale_unknowns(&self, w: &mut [f64]) {
        self.scale(
            self.orientation
                .arrange(&self.scaling.rows, &self.scaling.columns)
                .1,
            w,
        );
    }

    fn scale(&self, scales: &[f64], vector: &mut [f64]) {
        if !self.uses_multigrid {
            vector
                .iter_mut()
                .zip(scales)
                .for_each(|(entry, scale)| *entry *= scale);
        }
    }
}

/// K with its inverse for a preconditioner, as a Krylov method sees them.
pub(super) struct InverseSystem<'s> {
    inverse: &'s mut Inverse,
    crew: Crew<'s>,
}

impl System for InverseSystem<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        match self.inverse.orientation {
            Orientation::Forward => self.inverse.matrix.apply(v, out),
            Orientation::Adjoint => self.inverse.matrix.apply_transpose(v, out),
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        let inverse = &mut *self.inverse;
        if inverse.uses_multigrid {
            inverse.multigrid.precondition(r, out, self.crew);
            return Ok(());
        }
        out.copy_from_slice(r);
        Ok((inverse.direct).solve(&inverse.matrix, inverse.orientation, out, self.crew)?)
    }

    fn is_late(&self) -> bool {
        self.crew.check().is_err()
    }
}
