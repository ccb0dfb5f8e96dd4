//! K by products with ∇f, and its condensed factors for a preconditioner. Vectors are by slot.

use super::factors::{Factors, Plan};
use crate::linear::assembly::Parts;
use crate::linear::crew::Crew;
use crate::linear::krylov::System;
use crate::linear::{Orientation, Setback};
use crate::terms::{FIXED, Side};

pub(super) struct CondensedSystem<'s> {
    pub parts: Parts<'s>,
    pub orientation: Orientation,
    pub plan: &'s Plan,
    pub factors: &'s mut dyn Factors,
    pub spare: &'s mut [Vec<f64>; 2],
    pub crew: Crew<'s>,
}

impl System for CondensedSystem<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        let (parts, subspace) = (self.parts, self.parts.subspace);
        let (equations, steps) = self.orientation.arrange(Side::Left, Side::Right);
        let [step, image] = &mut *self.spare;
        subspace.lift(steps, v, step);
        match self.orientation {
            Orientation::Forward => parts.jacobian.apply(step, image),
            Orientation::Adjoint => parts.jacobian.apply_transpose(step, image),
        }
        for ((image, step), gamma) in image.iter_mut().zip(&*step).zip(parts.metric) {
            *image += parts.shift * gamma * step;
        }
        subspace.restrict(equations, image, out);
        for ((out, v), &curvature) in out.iter_mut().zip(v).zip(&subspace.curvature) {
            *out += if curvature == FIXED {
                0.0
            } else {
                curvature * v
            };
        }
        for frame in subspace.frames() {
            for (at, entry) in frame.coupling.iter().enumerate() {
                let (i, j) = self.orientation.arrange(at % frame.rank, at / frame.rank);
                out[frame.first + i] += entry * v[frame.first + j];
            }
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        out.copy_from_slice(r);
        let (plan, subspace) = (self.plan, self.parts.subspace);
        Ok((self.factors).precondition(plan, subspace, self.orientation, out, self.crew)?)
    }

    fn is_late(&self) -> bool {
        self.crew.check().is_err()
    }
}
