//! The algebra of the Lorentz cone ‖tail‖ ≤ head, and a gap and a force that both lie in it.

use crate::terms::ray::normalize;
use crate::vector::{add_scaled, dot, norm};

/// The number of vectors of a [`Lorentz`].
pub(super) const VECTORS: usize = 7;

/// head² − ‖tail‖².
pub(super) fn determinant(v: &[f64]) -> f64 {
    let tail = norm(&v[1..]);
    (v[0] - tail) * (v[0] + tail)
}

/// The inverse of the share of `change` that takes `v` to the boundary.
pub(super) fn fall(v: &[f64], change: &[f64]) -> f64 {
    let size = determinant(v).sqrt();
    let head = (v[0] * change[0] - dot(&v[1..], &change[1..])) / size;
    let along = (head + change[0]) / (v[0] + size);
    let tail = change[1..].iter().zip(&v[1..]);
    let squares: f64 = tail.map(|(change, v)| (change - along * v).powi(2)).sum();
    (squares.sqrt() - head) / size
}

/// Nesterov and Todd's scaling W, for which W force = W⁻¹ gap. Its eigenvalues are `size` times
/// `stretch` on (1, ray), over `stretch` on (1, −ray), and times one across.
#[derive(Clone, Copy, Default)]
pub(super) struct Scaling {
    size: f64,
    stretch: f64,
}

impl Scaling {
    /// The eigenvalues of a power of W, in the order above.
    #[inline]
    pub(super) fn eigenvalues(self, power: i32) -> [f64; 3] {
        let (size, stretch) = (self.size.powi(power), self.stretch.powi(power));
        [size * stretch, size / stretch, size]
    }

    #[inline]
    fn apply(self, power: i32, ray: &[f64], v: &mut [f64]) {
        let [up, down, across] = self.eigenvalues(power);
        let along = dot(ray, &v[1..]);
        let (up, down) = (0.5 * up * (v[0] + along), 0.5 * down * (v[0] - along));
        v[0] = up + down;
        for (v, ray) in v[1..].iter_mut().zip(ray) {
            *v = across * (*v - along * ray) + (up - down) * ray;
        }
    }
}

pub(super) struct Lorentz<'v> {
    pub gap: &'v mut [f64],
    pub force: &'v mut [f64],
    pub gap_change: &'v mut [f64],
    pub force_change: &'v mut [f64],
    /// What the step makes of the force if the gap stays.
    pub aim: &'v mut [f64],
    /// A unit vector like a tail.
    pub ray: &'v mut [f64],
    /// What the tail of the gap is measured from.
    pub center: &'v mut [f64],
}

impl<'v> Lorentz<'v> {
    /// Takes its vectors, of `len` entries, from the front of `room`.
    #[inline]
    pub(super) fn take(room: &mut &'v mut [f64], len: usize) -> Self {
        let mut next = || room.split_off_mut(..len).unwrap_or_default();
        Self {
            gap: next(),
            force: next(),
            gap_change: next(),
            force_change: next(),
            aim: next(),
            ray: &mut next()[1..],
            center: &mut next()[1..],
        }
    }

    /// Makes the force this multiple of the inverse of the gap.
    pub(super) fn center_force(&mut self, product: f64) {
        let factor = product / determinant(self.gap);
        for (force, gap) in self.force.iter_mut().zip(&*self.gap) {
            *force = -factor * gap;
        }
        self.force[0] = -self.force[0];
    }

    /// Writes the ray, and returns the rest of the scaling.
    pub(super) fn scale(&mut self) -> Scaling {
        let [gap, force] = [&*self.gap, &*self.force].map(|v| determinant(v).sqrt());
        let length = (2.0 + 2.0 * dot(self.gap, self.force) / (gap * force)).sqrt();
        for (i, ray) in (1..).zip(self.ray.iter_mut()) {
            *ray = self.gap[i] / gap - self.force[i] / force;
        }
        let stretch = (self.gap[0] / gap + self.force[0] / force + norm(self.ray)) / length;
        normalize(self.ray);
        let size = (gap / force).sqrt();
        Scaling { size, stretch }
    }

    /// Finds the change of the force from that of the gap.
    #[inline]
    pub(super) fn change_force(&mut self, scaling: Scaling) {
        self.force_change.copy_from_slice(self.gap_change);
        scaling.apply(-2, self.ray, self.force_change);
        for (i, change) in self.force_change.iter_mut().enumerate() {
            *change = self.aim[i] - self.force[i] - *change;
        }
    }

    /// With λ = W force, the aim is W⁻¹ λ⁻¹∘(product − foresight · W⁻¹Δgap ∘ W Δforce). It uses up the changes.
    pub(super) fn aim_at(&mut self, product: f64, foresight: f64, scaling: Scaling) {
        let (a, b, aim) = (
            &mut *self.gap_change,
            &mut *self.force_change,
            &mut *self.aim,
        );
        scaling.apply(-1, self.ray, a);
        scaling.apply(1, self.ray, b);
        aim[0] = product - foresight * dot(a, b);
        for i in 1..aim.len() {
            aim[i] = -foresight * (a[0] * b[i] + b[0] * a[i]);
        }
        let point = a;
        point.copy_from_slice(self.force);
        scaling.apply(1, self.ray, point);
        let head = (point[0] * aim[0] - dot(&point[1..], &aim[1..])) / determinant(point);
        add_scaled(aim, -head, point);
        aim.iter_mut().for_each(|entry| *entry /= point[0]);
        aim[0] = head;
        scaling.apply(-1, self.ray, aim);
    }
}
