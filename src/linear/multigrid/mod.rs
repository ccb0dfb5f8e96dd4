//! Algebraic multigrid by plain aggregation, with two Krylov steps on each coarse level (Notay's
//! K-cycle). Its set-up costs about three cycles, so every matrix gets aggregates that fit it.

mod coarsening;
mod smoother;

use faer::Par;

use super::Orientation;
use super::dense::DenseBlocks;
use crate::error::Result;
use crate::memory;
use crate::problem::SparseMatrix;
use crate::vector::{add_scaled, dot};
use coarsening::Coarsener;
use smoother::Smoother;

/// A level of up to this many unknowns is factored.
const COARSEST: usize = 100;

/// Whether the matrix is like a discretized diffusion, on which this multigrid is at its best:
/// hardly a positive entry off the diagonal, rows that do not sum to less than zero, and a band too
/// wide for elimination to be cheaper still.
pub(super) fn suits(matrix: &SparseMatrix) -> bool {
    let mut band = 0;
    let is_diffusion = (0..matrix.rows()).all(|i| {
        let (mut diagonal, mut sum, mut size) = (0.0, 0.0, 0.0);
        for (j, value) in matrix.row(i) {
            if j == i {
                diagonal = value;
            } else {
                sum += value;
                size += value.abs();
            }
        }
        band += i - matrix.columns[matrix.span(i).start] as usize;
        diagonal > 0.0 && diagonal + sum >= -0.01 * diagonal && size + sum <= 0.5 * diagonal
    });
    is_diffusion && band > 20 * matrix.rows()
}

/// The step from a matrix to the next coarser one.
#[derive(Default)]
struct Level {
    smoother: Smoother,
    aggregates: Vec<u32>,
    coarse: SparseMatrix,
    /// Whether the coarse problem gets two Krylov steps, and not one cycle.
    is_accelerated: bool,
    /// Five vectors of the coarse size.
    vectors: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Multigrid {
    /// Those from `depth` on only keep their memory.
    levels: Vec<Level>,
    depth: usize,
    coarsener: Coarsener,
    coarsest: DenseBlocks,
}

impl Multigrid {
    /// Says whether there is a hierarchy. It takes a positive diagonal.
    pub(super) fn build(&mut self, matrix: &SparseMatrix, symmetric: bool) -> Result<bool> {
        // What one visit of the current level may cost, so that the levels' work is a geometric sum.
        let mut allowance = matrix.values.len() as f64;
        self.depth = 0;
        loop {
            if self.levels.len() == self.depth {
                self.levels.push(Level::default());
            }
            let (done, rest) = self.levels.split_at_mut(self.depth);
            let (fine, level) = (
                done.last().map_or(matrix, |level| &level.coarse),
                &mut rest[0],
            );
            let n = fine.rows();
            if n <= COARSEST {
                return self
                    .coarsest
                    .factor(&[n as u32], false, Par::Seq, |_, entries| {
                        // A positive diagonal of any size becomes one, as the test of pivots expects.
                        for i in 0..n {
                            let scale = row_scale(fine, i);
                            fine.row(i)
                                .for_each(|(j, value)| entries[i + j * n] = value * scale);
                        }
                    });
            }
            if !level.smoother.prepare(fine)? {
                return Ok(false);
            }
            self.coarsener
                .coarsen(fine, symmetric, &mut level.aggregates, &mut level.coarse)?;
            if level.coarse.rows() > n / 5 * 4 {
                // Coarsening has stalled: this level is left to the smoother.
                level.coarse.start_over(0, 0, "the multigrid hierarchy")?;
            }
            allowance *= 0.8;
            level.is_accelerated = level.coarse.rows() > COARSEST
                && 2.0 * level.coarse.values.len() as f64 <= allowance;
            if level.is_accelerated {
                allowance /= 2.0;
            }
            memory::refill(
                &mut level.vectors,
                5 * level.coarse.rows(),
                0.0,
                "the multigrid hierarchy",
            )?;
            self.depth += 1;
        }
    }

    /// x ≈ A⁻¹ b for the matrix that the hierarchy was built on.
    pub(super) fn apply(&mut self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64]) {
        cycle(matrix, &mut self.levels[..self.depth], &self.coarsest, b, x);
    }
}

fn row_scale(matrix: &SparseMatrix, row: usize) -> f64 {
    crate::vector::max_abs(&matrix.values[matrix.span(row)]).recip()
}

fn cycle(
    matrix: &SparseMatrix,
    levels: &mut [Level],
    coarsest: &DenseBlocks,
    b: &[f64],
    x: &mut [f64],
) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        for (row, (x, b)) in x.iter_mut().zip(b).enumerate() {
            *x = b * row_scale(matrix, row);
        }
        return coarsest.solve(Orientation::Forward, x);
    };
    let Level {
        smoother,
        aggregates,
        coarse,
        ..
    } = level;
    let (r, rest) = level.vectors.split_at_mut(coarse.rows());
    let (correction, rest) = rest.split_at_mut(coarse.rows());
    smoother.forward(matrix, b, x);
    smoother.restrict(matrix, x, aggregates, r);
    cycle(coarse, coarser, coarsest, r, correction);
    if level.is_accelerated {
        accelerate(coarse, r, correction, rest, |r, out| {
            cycle(coarse, coarser, coarsest, r, out)
        });
    }
    for (x, &aggregate) in x.iter_mut().zip(&*aggregates) {
        *x += correction.get(aggregate as usize).unwrap_or(&0.0);
    }
    smoother.backward(matrix, b, x);
}

/// Replaces `first` by the combination of it and a second cycle that leaves a residual orthogonal
/// to both. This makes up for what piecewise constant corrections fall short by.
fn accelerate(
    matrix: &SparseMatrix,
    r: &mut [f64],
    first: &mut [f64],
    room: &mut [f64],
    cycle: impl FnOnce(&[f64], &mut [f64]),
) {
    let (first_image, rest) = room.split_at_mut(r.len());
    let (second, second_image) = rest.split_at_mut(r.len());
    matrix.apply(first, first_image);
    let energy = dot(first, first_image);
    let step = dot(first, r) / energy;
    if !(energy > 0.0 && step.is_finite()) {
        return;
    }
    add_scaled(r, -step, first_image);
    cycle(r, second);
    matrix.apply(second, second_image);
    let overlap = dot(first, second_image) / energy;
    let second_energy = dot(second, second_image) - overlap * dot(second, first_image);
    let second_step = if second_energy > 0.0 {
        dot(second, r) / second_energy
    } else {
        0.0
    };
    let step = step - overlap * second_step;
    for (first, second) in first.iter_mut().zip(&*second) {
        *first = step * *first + second_step * second;
    }
}
