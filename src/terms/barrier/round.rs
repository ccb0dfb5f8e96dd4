//! How a term makes a Lorentz cone of its block, and the curvature that this gives the block.

use std::ops::Range;

use super::lorentz::{Lorentz, Scaling};
use crate::error::Result;
use crate::terms::ray::{answer_curved, write_complement};
use crate::terms::subspace::{Answer, Subspace};
use crate::vector::{add_scaled, norm};

/// In all of them the subgradient on the tail is minus the tail of the force.
#[derive(Clone, Copy)]
pub(in crate::terms) enum Shape {
    /// The gap is (μ x_N, x_T), and the force (f_N / μ, f_T).
    Cone(f64),
    /// The same gap, and the force (f_N / μ + ‖f_T‖, f_T).
    Friction(f64),
    /// The gap is (radius, x − center).
    Ball(f64),
    /// The tail of the gap is x − center, and the head of the force is the weight.
    Norm(f64),
}

pub(super) struct Round {
    pub shape: Shape,
    /// The unknowns of the block, but for a normal one.
    pub tail: Range<usize>,
    pub scaling: Scaling,
}

impl Round {
    pub(super) fn new(shape: Shape, unknowns: Range<usize>) -> Self {
        let normal = usize::from(matches!(shape, Shape::Cone(_) | Shape::Friction(_)));
        Self {
            shape,
            tail: unknowns.start + normal..unknowns.end,
            scaling: Scaling::default(),
        }
    }

    #[inline]
    pub(super) fn first(&self) -> usize {
        self.tail.start - usize::from(matches!(self.shape, Shape::Cone(_) | Shape::Friction(_)))
    }

    /// The basis follows the eigenvectors of the scaling, so that the curvatures, which differ by
    /// many orders, stay apart.
    pub(super) fn answer(&self, cone: &Lorentz, subspace: &mut Subspace) -> Result<()> {
        let (first, ray) = (self.first(), &*cone.ray);
        let size = self.tail.end - first;
        let mut answer = subspace.answer(first, size);
        let [up, down, across] = self.scaling.eigenvalues(-2);
        match self.shape {
            Shape::Ball(_) => answer_curved(ray, 0.5 * (up + down), across, answer),
            Shape::Norm(_) => answer_curved(ray, 2.0 * up * down / (up + down), across, answer),
            Shape::Cone(mu) if answer.prefers_borders(3) => {
                answer.coordinates()[1..].fill(across);
                write_edge(answer.border(-across.recip())?, 0.0, 1.0, ray);
                write_edge(answer.border(2.0 / up)?, mu, 1.0, ray);
                write_edge(answer.border(2.0 / down)?, mu, -1.0, ray);
                Ok(())
            }
            Shape::Cone(mu) => {
                let (basis, curvatures) = answer.basis(size)?;
                let edge = 2.0 * write_edges(basis, mu, ray).powi(-2);
                curvatures.fill(across);
                curvatures[..2].copy_from_slice(&[edge * up, edge * down]);
                Ok(())
            }
            Shape::Friction(mu) => {
                let edges = write_friction(answer, mu, cone)?;
                let curvatures = &mut subspace.curvature[first..][..size];
                curvatures.fill(across);
                curvatures[..2].copy_from_slice(&[edges[0] * up, edges[1] * down]);
                Ok(())
            }
        }
    }
}

fn write_edge(column: &mut [f64], normal: f64, tangential: f64, ray: &[f64]) {
    column[0] = normal;
    add_scaled(&mut column[1..], tangential, ray);
}

/// Writes (1/μ, ±ray) over their length, which it returns, and then the directions across.
fn write_edges(basis: &mut [f64], mu: f64, ray: &[f64]) -> f64 {
    let (size, length) = (ray.len() + 1, mu.recip().hypot(1.0));
    for (column, side) in basis.chunks_exact_mut(size).zip([1.0, -1.0]) {
        write_edge(column, (mu * length).recip(), side / length, ray);
    }
    write_complement(ray, &mut basis[2 * size..], size);
    length
}

/// The equations of the two edges take in the derivative of the slip ‖f_T‖. Returns the factors
/// that the lengths of the columns put on their curvatures.
fn write_friction(answer: Answer, mu: f64, cone: &Lorentz) -> Result<[f64; 2]> {
    let size = cone.force.len();
    let [right, left, _] = answer.oblique(size)?;
    let length = write_edges(right, mu, cone.ray);
    left.copy_from_slice(right);
    let slip = norm(&cone.force[1..]).max(f64::MIN_POSITIVE);
    Ok([0, 1].map(|edge| {
        let column = &mut left[edge * size..][..size];
        add_scaled(&mut column[1..], (slip * length).recip(), &cone.force[1..]);
        let stretch = norm(column);
        column.iter_mut().for_each(|entry| *entry /= stretch);
        2.0 / (length * length * stretch)
    }))
}
