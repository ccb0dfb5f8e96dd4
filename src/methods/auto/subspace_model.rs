//! The linearized residual on a subspace of steps, reduced to its singular values, so that the best
//! step of any length costs next to nothing.

use faer::diag::DiagMut;
use faer::dyn_stack::MemBuffer;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{MatMut, MatRef, Par};

use crate::error::Result;
use crate::memory::{area, refill, stack};
use crate::problem::{Combine, Reduction};
use crate::threads::claim_kernel_memory;
use crate::vector::{add_scaled, all_finite, dot, max_abs};

const WHAT: &str = "the trust region";

/// A vector that keeps less than this share of its length lies in the span of those before it.
const DEPENDENT: f64 = 1e-13;

#[derive(Default)]
pub(super) struct SubspaceModel {
    n: usize,
    most: usize,
    /// The number of directions so far.
    count: usize,
    /// Orthonormal steps, and orthonormal images: A · steps = images · triangle.
    steps: Vec<f64>,
    images: Vec<f64>,
    triangle: Vec<f64>,
    /// The singular value decomposition of the triangle, and the residual along its left vectors.
    left: Vec<f64>,
    right: Vec<f64>,
    values: Vec<f64>,
    residual: Vec<f64>,
    coefficients: Vec<f64>,
    buffer: Option<MemBuffer>,
}

impl SubspaceModel {
    /// Empties the model, with room for `most` directions of n entries.
    pub(super) fn renew(&mut self, n: usize, most: usize) -> Result<()> {
        (self.n, self.most, self.count) = (n, most, 0);
        for basis in [&mut self.steps, &mut self.images] {
            refill(basis, area(n, most, WHAT)?, 0.0, WHAT)?;
        }
        for square in [&mut self.triangle, &mut self.left, &mut self.right] {
            refill(square, most * most, 0.0, WHAT)?;
        }
        [&mut self.values, &mut self.residual, &mut self.coefficients]
            .into_iter()
            .try_for_each(|vector| refill(vector, most, 0.0, WHAT))
    }

    pub(super) fn room(&self) -> usize {
        self.most - self.count
    }

    /// Makes `step` orthonormal to the directions so far. False where nothing is left of it.
    pub(super) fn admit(&mut self, reduction: &Reduction, step: &mut [f64]) -> bool {
        let (basis, shares) = (
            &self.steps[..self.count * self.n],
            &mut self.values[..self.count],
        );
        orthonormalize(reduction, basis, step, shares, &mut self.coefficients) > 0.0
    }

    /// Adds a step that was admitted. Its `image` comes back orthonormal to the earlier ones.
    pub(super) fn push(&mut self, reduction: &Reduction, step: &[f64], image: &mut [f64]) {
        let (n, k) = (self.n, self.count);
        let column = &mut self.triangle[k * self.most..][..=k];
        column[k] = orthonormalize(
            reduction,
            &self.images[..k * n],
            image,
            &mut column[..k],
            &mut self.coefficients,
        );
        self.steps[k * n..][..n].copy_from_slice(step);
        self.images[k * n..][..n].copy_from_slice(image);
        self.count += 1;
    }

    /// Readies the model for steps that reduce this residual. False where it has none.
    pub(super) fn decompose(&mut self, reduction: &Reduction, residual: &[f64]) -> Result<bool> {
        let (n, m) = (self.n, self.count);
        let along = &mut self.coefficients[..m];
        for (k, along) in along.iter_mut().enumerate() {
            *along = dot(&self.images[k * n..][..n], residual);
        }
        reduction.combine(Combine::Sum, along);
        // faer's decomposition panics where squares of the entries overflow or vanish.
        let scale = max_abs(&self.triangle);
        self.triangle.iter_mut().for_each(|entry| *entry /= scale);
        let triangle = MatRef::from_column_major_slice(&self.triangle, self.most, self.most);
        let vectors = ComputeSvdVectors::Full;
        let need = svd_scratch::<f64>(m, m, vectors, vectors, Par::Seq, Default::default());
        let room = claim_kernel_memory().and(stack(&mut self.buffer, need));
        let stack = reduction.agree_on_error(room)?;
        let is_done = m > 0
            && all_finite(&self.triangle)
            && svd(
                triangle.submatrix(0, 0, m, m),
                DiagMut::from_slice_mut(&mut self.values[..m]),
                Some(MatMut::from_column_major_slice_mut(
                    &mut self.left[..m * m],
                    m,
                    m,
                )),
                Some(MatMut::from_column_major_slice_mut(
                    &mut self.right[..m * m],
                    m,
                    m,
                )),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok();
        for (k, residual) in self.residual[..m].iter_mut().enumerate() {
            *residual = dot(&self.left[k * m..][..m], along);
            self.values[k] *= scale;
        }
        Ok(reduction.all(is_done && self.values[0] > 0.0))
    }

    /// Writes the step of at most this length that leaves the least residual. Returns its length,
    /// and what it takes off the squared residual.
    pub(super) fn best_step(&mut self, radius: f64, step: &mut [f64]) -> [f64; 2] {
        let (m, damping) = (self.count, self.damping(radius));
        self.coefficients.fill(0.0);
        let mut gain = 0.0;
        for k in 0..m {
            let along = self.along(k, damping);
            gain += self.values[k] * along * (2.0 * self.residual[k] - self.values[k] * along);
            add_scaled(
                &mut self.coefficients[..m],
                -along,
                &self.right[k * m..][..m],
            );
        }
        step.fill(0.0);
        for (k, &coefficient) in self.coefficients[..m].iter().enumerate() {
            add_scaled(step, coefficient, &self.steps[k * self.n..][..self.n]);
        }
        [self.length(damping), gain]
    }

    fn along(&self, k: usize, damping: f64) -> f64 {
        self.values[k] * self.residual[k] / (self.values[k].powi(2) + damping.powi(2))
    }

    fn length(&self, damping: f64) -> f64 {
        (0..self.count)
            .map(|k| self.along(k, damping).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The root of Levenberg's parameter, by bisection of its logarithm. It is sought as a share of
    /// the largest singular value, whose multiples might overflow.
    fn damping(&self, radius: f64) -> f64 {
        let (mut low, mut high) = (1e-15_f64, 1e100_f64);
        let is_too_long = |share: f64| self.length(share * self.values[0]) > radius;
        if !is_too_long(low) {
            return low * self.values[0];
        }
        while high > 1.02 * low {
            let middle = (low * high).sqrt();
            if is_too_long(middle) {
                low = middle;
            } else {
                high = middle;
            }
        }
        high * self.values[0]
    }
}

/// Gram and Schmidt's method, twice. Writes the `shares` of the basis in `vector`, and returns the
/// length of the rest. Where that is zero, so is the vector.
fn orthonormalize(
    reduction: &Reduction,
    basis: &[f64],
    vector: &mut [f64],
    shares: &mut [f64],
    room: &mut [f64],
) -> f64 {
    let (n, before) = (vector.len(), reduction.norm(vector));
    let room = &mut room[..shares.len()];
    shares.fill(0.0);
    for _ in 0..2 {
        for (k, share) in room.iter_mut().enumerate() {
            *share = dot(&basis[k * n..][..n], vector);
        }
        reduction.combine(Combine::Sum, room);
        for (k, &share) in room.iter().enumerate() {
            add_scaled(vector, -share, &basis[k * n..][..n]);
            shares[k] += share;
        }
    }
    let length = reduction.norm(vector);
    if !(length > DEPENDENT * before && length.is_normal()) {
        vector.fill(0.0);
        return 0.0;
    }
    vector.iter_mut().for_each(|entry| *entry /= length);
    length
}
