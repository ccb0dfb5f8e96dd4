//! The small problem within GMRES.

use crate::vector::add_scaled;

/// min ‖norm · e₁ − H y‖ for a growing Hessenberg matrix H, which rotations keep triangular.
pub(super) struct LeastSquares<'s> {
    columns: usize,
    /// Column k begins at k (k + 1) / 2.
    triangle: &'s mut [f64],
    rotations: &'s mut [[f64; 2]],
    rhs: &'s mut [f64],
    sums: &'s mut [f64],
}

impl<'s> LeastSquares<'s> {
    pub(super) fn new(room: &'s mut Vec<f64>, most: usize, norm: f64) -> Self {
        let side = most + 2;
        room.clear();
        room.resize(side * (side + 9) / 2, 0.0);
        let (rhs, rest) = room.split_at_mut(side);
        let (sums, rest) = rest.split_at_mut(side);
        let (rotations, triangle) = rest.split_at_mut(2 * side);
        rhs[0] = norm;
        Self {
            columns: 0,
            triangle,
            rotations: rotations.as_chunks_mut().0,
            rhs,
            sums,
        }
    }

    /// The next column, zeroed, and room for its inner products.
    pub(super) fn next_column(&mut self) -> (&mut [f64], &mut [f64]) {
        let k = self.columns;
        let column = &mut self.triangle[k * (k + 1) / 2..][..k + 2];
        column.fill(0.0);
        (column, &mut self.sums[..k + 3])
    }

    /// Returns the least residual so far, or `None` if the column adds nothing.
    pub(super) fn accept_column(&mut self) -> Option<f64> {
        let k = self.columns;
        let column = &mut self.triangle[k * (k + 1) / 2..][..k + 2];
        let rotate = |[cos, sin]: [f64; 2], pair: &mut [f64]| {
            (pair[0], pair[1]) = (cos * pair[0] + sin * pair[1], cos * pair[1] - sin * pair[0]);
        };
        for (i, &rotation) in self.rotations[..k].iter().enumerate() {
            rotate(rotation, &mut column[i..]);
        }
        let length = column[k].hypot(column[k + 1]);
        (length > f64::EPSILON * crate::vector::norm(column)).then(|| {
            self.rotations[k] = [column[k] / length, column[k + 1] / length];
            rotate(self.rotations[k], &mut column[k..]);
            rotate(self.rotations[k], &mut self.rhs[k..]);
            self.columns += 1;
            self.rhs[k + 1].abs()
        })
    }

    pub(super) fn solution(self) -> &'s [f64] {
        for k in (0..self.columns).rev() {
            let column = &self.triangle[k * (k + 1) / 2..];
            self.rhs[k] /= column[k];
            let known = -self.rhs[k];
            add_scaled(&mut self.rhs[..k], known, column);
        }
        &self.rhs[..self.columns]
    }
}
