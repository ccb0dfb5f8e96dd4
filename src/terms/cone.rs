//! The second-order cone: q is the indicator of ‖x_T‖ ≤ μ x_N, with the normal entry first.

use crate::vector::norm;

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
