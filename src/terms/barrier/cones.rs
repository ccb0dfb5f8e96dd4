//! The barriers of cones, friction, balls and norms, each of which is one Lorentz cone.

use super::family::{Family, Levels, WHAT, product_after};
use super::lorentz::{Lorentz, VECTORS, fall};
use super::round::{Round, Shape};
use crate::error::{Fault, Result};
use crate::memory::{push, reserve};
use crate::terms::subspace::Subspace;
use crate::vector::{add_scaled, dot, norm};

#[derive(Default)]
pub(super) struct Cones {
    blocks: Vec<Round>,
    vectors: Vec<f64>,
}

impl Cones {
    pub(super) fn clear(&mut self) {
        self.blocks.clear();
        self.vectors.clear();
    }

    /// An empty `center` is the origin.
    pub(super) fn add(&mut self, block: Round, center: &[f64]) -> Result<()> {
        let (start, len) = (self.vectors.len(), block.tail.len() + 1);
        reserve(&mut self.vectors, start + VECTORS * len, WHAT)?;
        self.vectors.resize(start + VECTORS * len, 0.0);
        let cone = Lorentz::take(&mut &mut self.vectors[start..], len);
        add_scaled(cone.center, 1.0, center);
        push(&mut self.blocks, block, WHAT)
    }

    fn iter(&mut self) -> impl Iterator<Item = (&mut Round, Lorentz<'_>)> {
        let mut room = &mut self.vectors[..];
        self.blocks.iter_mut().map(move |block| {
            let cone = Lorentz::take(&mut room, block.tail.len() + 1);
            (block, cone)
        })
    }
}

/// Writes the tail of the gap at `x`, and returns its length.
fn place_tail(block: &Round, cone: &mut Lorentz, x: &[f64]) -> f64 {
    cone.gap[1..].copy_from_slice(&x[block.tail.clone()]);
    add_scaled(&mut cone.gap[1..], -1.0, cone.center);
    norm(&cone.gap[1..])
}

impl Family for Cones {
    fn degree(&self) -> usize {
        self.blocks.len()
    }

    fn measure(&mut self, x: &[f64], metric: &[f64], levels: &mut Levels) -> Result<(), Fault> {
        for (block, mut cone) in self.iter() {
            let (length, unit) = (
                place_tail(block, &mut cone, x),
                metric[block.first()].sqrt(),
            );
            let (outside, force) = match block.shape {
                Shape::Cone(mu) | Shape::Friction(mu) => {
                    ((length - mu * x[block.first()]) / mu.hypot(1.0), 0.0)
                }
                Shape::Ball(radius) => (length - radius, 0.0),
                Shape::Norm(weight) => (0.0, weight),
            };
            levels.gap = levels.gap.max(outside * unit);
            levels.force = levels.force.max(force / unit);
        }
        Ok(())
    }

    fn push_inside(&mut self, x: &mut [f64], metric: &[f64], levels: Levels) -> Result<(), Fault> {
        for (block, mut cone) in self.iter() {
            let least = levels.gap / metric[block.first()].sqrt();
            let longest = match block.shape {
                Shape::Cone(mu) | Shape::Friction(mu) => {
                    x[block.first()] = x[block.first()].max(least);
                    0.5 * mu * x[block.first()]
                }
                Shape::Ball(radius) => (radius - least).max(0.0),
                Shape::Norm(_) => continue,
            };
            let length = place_tail(block, &mut cone, x);
            if length > longest {
                let tail = &mut x[block.tail.clone()];
                tail.copy_from_slice(cone.center);
                add_scaled(tail, longest / length, &cone.gap[1..]);
            }
        }
        Ok(())
    }

    fn center(&mut self, x: &[f64], _: &[f64], levels: Levels) -> Result<(), Fault> {
        for (block, mut cone) in self.iter() {
            let length = place_tail(block, &mut cone, x);
            cone.gap[0] = match block.shape {
                Shape::Cone(mu) | Shape::Friction(mu) => mu * x[block.first()],
                Shape::Ball(radius) => radius,
                Shape::Norm(weight) => {
                    let width = 0.5 * levels.product() / weight;
                    width + width.hypot(length)
                }
            };
            cone.center_force(levels.product());
        }
        Ok(())
    }

    fn linearize(&mut self, _: &mut [f64], subspace: &mut Subspace) -> Result<(), Fault> {
        for (block, mut cone) in self.iter() {
            block.scaling = cone.scale();
            cone.aim.fill(0.0);
            block.answer(&cone, subspace)?;
        }
        Ok(())
    }

    fn follow(&mut self, x: &[f64], step: &[f64]) {
        for (block, mut cone) in self.iter() {
            for (k, i) in block.tail.clone().enumerate() {
                cone.gap_change[k + 1] = x[i] - cone.center[k] - cone.gap[k + 1] + step[i];
            }
            cone.gap_change[0] = match block.shape {
                Shape::Cone(mu) | Shape::Friction(mu) => {
                    mu * x[block.first()] - cone.gap[0] + mu * step[block.first()]
                }
                Shape::Ball(radius) => radius - cone.gap[0],
                // The head of the gap is free, and holds that of the force at the weight.
                Shape::Norm(weight) => {
                    let [up, down, _] = block.scaling.eigenvalues(-2);
                    let along = dot(cone.ray, &cone.gap_change[1..]);
                    (2.0 * (cone.aim[0] - weight) - (up - down) * along) / (up + down)
                }
            };
            cone.change_force(block.scaling);
        }
    }

    fn add_subgradient(&mut self, length: f64, out: &mut [f64]) {
        for (block, cone) in self.iter() {
            let (tail, tail_change) = (&cone.force[1..], &cone.force_change[1..]);
            add_scaled(&mut out[block.tail.clone()], -1.0, tail);
            add_scaled(&mut out[block.tail.clone()], -length, tail_change);
            let head = cone.force[0] + length * cone.force_change[0];
            match block.shape {
                Shape::Cone(mu) => out[block.first()] -= mu * head,
                Shape::Friction(mu) => {
                    let slip = norm(tail);
                    let rise = dot(tail, tail_change) / slip.max(f64::MIN_POSITIVE);
                    out[block.first()] -= mu * (head - slip - length * rise);
                }
                Shape::Ball(_) | Shape::Norm(_) => {}
            }
        }
    }

    fn steepest_fall(&mut self) -> f64 {
        self.iter().fold(0.0, |steepest, (_, cone)| {
            (steepest.max(fall(cone.gap, cone.gap_change))).max(fall(cone.force, cone.force_change))
        })
    }

    fn products_after(&mut self, length: f64) -> f64 {
        let products = self.iter().map(|(_, cone)| {
            product_after(
                length,
                [cone.gap, cone.gap_change],
                [cone.force, cone.force_change],
            )
        });
        products.sum()
    }

    fn aim(&mut self, product: f64, foresight: f64) {
        for (block, mut cone) in self.iter() {
            cone.aim_at(product, foresight, block.scaling);
        }
    }

    fn advance(&mut self, length: f64) {
        for (_, cone) in self.iter() {
            add_scaled(cone.gap, length, cone.gap_change);
            add_scaled(cone.force, length, cone.force_change);
        }
    }
}
