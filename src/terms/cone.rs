//! The second-order cone: q is the indicator of ‖x_T‖ ≤ μ x_N, with the normal entry first.

use std::ops::RangeInclusive;

use super::Term;
use super::barrier::{Barriers, Shape};
use super::block::{Block, MetricKind, Site};
use super::check::{self, Data};
use super::outline::Outline;
use super::radial::room;
use super::ray::{normalize, write_complement};
use super::smoothing::{Rounding, curvature};
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result};
use crate::vector::norm;

/// A cone that is thinner or flatter than this keeps its kinks: rounding them would lose too many
/// digits between two faces that are nearly parallel.
const ROUNDED_APERTURES: RangeInclusive<f64> = 1e-3..=1e3;

impl Term<'_> {
    /// Second-order cones ‖x_T‖ ≤ μ x_N on blocks of `size` ≥ 2, one for each `mu`. The normal
    /// entry x_N comes first.
    pub fn cone(size: usize, mu: &[f64]) -> Result<Self> {
        let count = mu.len();
        check::unknowns(count, size, 2)?;
        let mu = Data::new("mu", mu, count)?;
        Self::built_in(count, |i| mu.nonnegative(i).map(|mu| Cone { size, mu }))
    }
}

/// Writes the projection of z on the cone.
#[inline]
pub(super) fn project(mu: f64, z: &[f64], d: &mut [f64]) {
    let distance = norm(&z[1..]);
    if mu * distance <= -z[0] {
        d.fill(0.0);
    } else if distance <= mu * z[0] {
        d.copy_from_slice(z);
    } else {
        d[0] = (z[0] + mu * distance) / (1.0 + mu * mu);
        let scale = mu * d[0] / distance;
        for (d, z) in d[1..].iter_mut().zip(&z[1..]) {
            *d = scale * z;
        }
    }
}

/// The cone lies in x_N ≥ 0, and without friction on the normal axis.
pub(super) fn bounds(mu: f64, lower: &mut [f64], upper: &mut [f64]) {
    lower[0] = 0.0;
    if mu == 0.0 {
        lower[1..].fill(0.0);
        upper[1..].fill(0.0);
    }
}

struct Cone {
    size: usize,
    mu: f64,
}

/// The prox near the boundary. The plane through the axis and z cuts the cone in a wedge, whose
/// faces are listed with the one on the side of z first.
struct Wedge {
    /// d_N.
    height: f64,
    /// d_T / z_T, which is also the derivative across the plane.
    scale: f64,
    /// Each face's distance over its multiplier: zero for a face that holds d.
    compliance: [f64; 2],
}

impl Cone {
    /// The rounded prox, which minimizes ½‖d − z‖² − ε² Σ log(distance of d from a face). Each
    /// face's distance and multiplier then multiply to ε², as for a bound.
    fn rounded(&self, site: Site) -> Option<Wedge> {
        let rounding = Rounding::new(site.smoothing, site.metric[0])?;
        let mu = ROUNDED_APERTURES.contains(&self.mu).then_some(self.mu)?;
        let (length, distance) = ((1.0 + mu * mu).sqrt(), norm(&site.z[1..]));
        let near = (mu * site.z[0] - distance) / length;
        let far = (mu * site.z[0] + distance) / length;
        let cosine = (mu * mu - 1.0) / (mu * mu + 1.0);
        let push = |gap: f64| rounding.positive_part(-gap);

        // The far face's multiplier is the fixed point of a contraction. Newton's method finds
        // it, and halves the bracket where a step would leave it.
        let (mut far_force, mut low, mut high) = (0.0, 0.0, f64::INFINITY);
        for _ in 0..100 {
            let (near_force, near_slope) = push(near + cosine * far_force);
            let (reply, far_slope) = push(far + cosine * near_force);
            *(if reply > far_force {
                &mut low
            } else {
                &mut high
            }) = far_force;
            let step = (reply - far_force) / (1.0 - cosine * cosine * near_slope * far_slope);
            far_force += step;
            if step.abs() <= 1e-9 * far_force {
                break;
            } else if !(low < far_force && far_force < high) {
                far_force = 0.5 * (low + high);
            }
        }
        let near = near + cosine * far_force;
        let far = far + cosine * push(near).0;
        let gaps = [near, far].map(|gap| rounding.positive_part(gap).0);
        let forces = [near, far].map(|gap| push(gap).0);
        let wedge = Wedge {
            height: (gaps[0] + gaps[1]) * length / (2.0 * mu),
            scale: (1.0 + 2.0 * forces[0] / (length * length * gaps[1])).recip(),
            compliance: [gaps[0] / forces[0], gaps[1] / forces[1]],
        };
        Some(wedge)
    }

    /// The basis is the wedge's two edges, each of which moves off one face only, and the
    /// directions across its plane.
    fn answer(&self, wedge: &Wedge, ray: &[f64], metric: f64, mut answer: Answer) -> Result<()> {
        let (size, mu) = (self.size, self.mu);
        let length = (1.0 + mu * mu).sqrt();
        let write = |column: &mut [f64], normal: f64, tangential: f64| {
            column[0] = normal / length;
            for (entry, ray) in column[1..].iter_mut().zip(ray) {
                *entry = tangential / length * ray;
            }
        };
        let faces = wedge.compliance.into_iter().zip([-1.0, 1.0]);
        let across = curvature(wedge.scale, metric);
        if across != FIXED && answer.prefers_borders(3) {
            answer.coordinates()[1..].fill(across);
            if across > 0.0 {
                write(answer.border(-across.recip())?, 0.0, length);
            }
            for (compliance, side) in faces.filter(|face| (face.0 / metric).is_finite()) {
                write(answer.border(compliance / metric)?, mu, side);
            }
            return Ok(());
        }
        let opening = (2.0 * mu / (length * length)).powi(2);
        let slope = |compliance: f64| (1.0 + opening / compliance).recip();
        let edges = faces.map(|(compliance, side)| (curvature(slope(compliance), metric), side));
        let edges = edges.filter(|edge| edge.0 != FIXED);
        let in_plane = edges.clone().count();
        let off_plane = if across == FIXED { 0 } else { size - 2 };
        let (basis, curvatures) = answer.basis(in_plane + off_plane)?;
        curvatures.fill(across);
        for (k, (along, side)) in edges.enumerate() {
            write(&mut basis[k * size..][..size], 1.0, side * mu);
            curvatures[k] = along;
        }
        write_complement(ray, &mut basis[in_plane * size..], size);
        Ok(())
    }
}

impl Block for Cone {
    type Scratch = Vec<f64>;
    const SMOOTHS: bool = true;

    #[inline]
    fn size(&self) -> usize {
        self.size
    }

    fn metric_kind(&self) -> MetricKind {
        MetricKind::Scalar
    }

    #[inline]
    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut Vec<f64>) -> Result<(), Fault> {
        if let Some(wedge) = self.rounded(site) {
            for (d, z) in d.iter_mut().zip(site.z) {
                *d = wedge.scale * z;
            }
            d[0] = wedge.height;
        } else {
            project(self.mu, site.z, d);
        }
        Ok(())
    }

    fn subspace(
        &mut self,
        site: Site,
        d: &[f64],
        mut answer: Answer,
        scratch: &mut Vec<f64>,
    ) -> Result<(), Fault> {
        let distance = norm(&site.z[1..]);
        let wedge = match self.rounded(site) {
            Some(wedge) => wedge,
            None if self.mu * d[0] == 0.0 => {
                answer.coordinates()[usize::from(d[0] > 0.0)..].fill(FIXED);
                return Ok(());
            }
            None if distance < self.mu * site.z[0] => return Ok(()),
            None => Wedge {
                height: d[0],
                scale: (self.mu * d[0] / distance).min(1.0),
                compliance: [0.0, f64::INFINITY],
            },
        };
        let ray = room(scratch, self.size - 1)?;
        ray.copy_from_slice(&site.z[1..]);
        normalize(ray);
        Ok(self.answer(&wedge, ray, site.metric[0], answer)?)
    }

    fn outline(&self) -> Option<Outline<'_>> {
        Some(Outline::Cone(self.mu))
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.round(first..first + self.size, Shape::Cone(self.mu), &[])
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        bounds(self.mu, lower, upper);
    }
}
