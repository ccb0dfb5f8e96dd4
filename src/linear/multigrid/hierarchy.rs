//! The levels, their set-up, and the cycle over them.

use super::coarsening::Coarsener;
use super::smoother::Smoother;
use crate::error::{Fault, Result};
use crate::linear::Orientation;
use crate::linear::crew::Crew;
use crate::linear::dense::DenseBlocks;
use crate::memory;
use crate::problem::SparseMatrix;
use crate::vector::{add_scaled, dot, max_abs};

const WHAT: &str = "the multigrid hierarchy";

/// A level of up to this many unknowns is factored.
const COARSEST: usize = 100;

/// Whether the matrix is like a discretized diffusion, on which this multigrid is at its best:
/// hardly a positive entry off the diagonal, rows that do not sum to less than zero, and a band too
/// wide for elimination to be cheaper still.
pub(in crate::linear) fn suits(matrix: &SparseMatrix) -> bool {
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

/// A matrix, and the step to the next coarser one.
#[derive(Default)]
struct Level {
    smoother: Smoother,
    aggregates: Vec<u32>,
    /// The result of the first sweep.
    smoothed: Vec<f64>,
    /// Whether the coarse problem gets two Krylov steps, and not one cycle.
    is_accelerated: bool,
    /// Five vectors of the coarse size.
    vectors: Vec<f64>,
}

/// The factors of the coarsest matrix, with its rows scaled as the test of pivots expects.
#[derive(Default)]
struct Coarsest {
    scales: Vec<f64>,
    factors: DenseBlocks,
}

#[derive(Default)]
pub(in crate::linear) struct Multigrid {
    /// Those from `depth` on only keep their memory.
    levels: Vec<Level>,
    depth: usize,
    coarsest: Coarsest,
    coarsener: Coarsener,
    /// The last coarse matrix, and room for the next.
    matrices: [SparseMatrix; 2],
}

impl Multigrid {
    /// Says whether there is a hierarchy. It takes a positive diagonal.
    pub(in crate::linear) fn build(
        &mut self,
        matrix: &SparseMatrix,
        symmetric: bool,
        crew: Crew,
    ) -> Result<bool, Fault> {
        // What one visit of the current level may cost, so that the levels' work is a geometric sum.
        let mut allowance = matrix.values.len() as f64;
        self.depth = 0;
        loop {
            self.matrices.swap(0, 1);
            let [last, coarse] = &mut self.matrices;
            let fine = if self.depth == 0 { matrix } else { last };
            let n = fine.rows();
            if n <= COARSEST {
                return self.coarsest.factor(fine, crew);
            }
            if self.levels.len() == self.depth {
                self.levels.push(Level::default());
            }
            let level = &mut self.levels[self.depth];
            if !level.smoother.prepare(fine, crew)? {
                return Ok(false);
            }
            self.coarsener
                .coarsen(fine, symmetric, &mut level.aggregates, coarse, crew)?;
            if coarse.rows() > n / 5 * 4 {
                // Coarsening has stalled: this level is left to the smoother.
                coarse.start_over(0, 0, WHAT)?;
            }
            allowance *= 0.8;
            level.is_accelerated =
                coarse.rows() > COARSEST && 2.0 * coarse.values.len() as f64 <= allowance;
            if level.is_accelerated {
                allowance /= 2.0;
            }
            memory::refill(&mut level.smoothed, n, 0.0, WHAT)?;
            memory::refill(&mut level.vectors, 5 * coarse.rows(), 0.0, WHAT)?;
            self.depth += 1;
        }
    }

    /// x ≈ A⁻¹ b for the matrix that the hierarchy was built on.
    pub(in crate::linear) fn apply(&mut self, b: &[f64], x: &mut [f64]) {
        cycle(&mut self.levels[..self.depth], &self.coarsest, b, x, None);
    }
}

impl Coarsest {
    fn factor(&mut self, matrix: &SparseMatrix, crew: Crew) -> Result<bool, Fault> {
        let n = matrix.rows();
        self.scales.clear();
        self.scales
            .extend((0..n).map(|row| max_abs(&matrix.values[matrix.span(row)]).recip()));
        self.factors
            .factor(&[n as u32], false, Crew::alone(crew.watch), |_, entries| {
                for (i, scale) in self.scales.iter().enumerate() {
                    matrix
                        .row(i)
                        .for_each(|(j, value)| entries[i + j * n] = value * scale);
                }
                Ok(())
            })
    }

    fn solve(&self, b: &[f64], x: &mut [f64]) {
        for ((x, b), scale) in x.iter_mut().zip(b).zip(&self.scales) {
            *x = b * scale;
        }
        self.factors.solve(Orientation::Forward, x);
    }
}

/// Writes x ≈ A⁻¹ b and, if asked, its image A x.
fn cycle(
    levels: &mut [Level],
    coarsest: &Coarsest,
    b: &[f64],
    x: &mut [f64],
    image: Option<&mut [f64]>,
) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return coarsest.solve(b, x);
    };
    let Level {
        smoother,
        aggregates,
        smoothed,
        vectors,
        ..
    } = level;
    let size = vectors.len() / 5;
    let (r, rest) = vectors.split_at_mut(size);
    let (correction, room) = rest.split_at_mut(size);
    smoother.forward(b, smoothed, aggregates, r);
    if level.is_accelerated {
        accelerate(coarser, coarsest, r, correction, room);
    } else {
        cycle(coarser, coarsest, r, correction, None);
    }
    for (x, &aggregate) in smoothed.iter_mut().zip(&*aggregates) {
        *x += correction.get(aggregate as usize).unwrap_or(&0.0);
    }
    smoother.backward(b, smoothed, x, image);
}

/// Combines two cycles so that the residual is orthogonal to both, and writes that to `first`.
/// This makes up for what piecewise constant corrections fall short by.
fn accelerate(
    levels: &mut [Level],
    coarsest: &Coarsest,
    r: &mut [f64],
    first: &mut [f64],
    room: &mut [f64],
) {
    let (first_image, rest) = room.split_at_mut(r.len());
    let (second, second_image) = rest.split_at_mut(r.len());
    cycle(levels, coarsest, r, first, Some(first_image));
    let energy = dot(first, first_image);
    let step = dot(first, r) / energy;
    if !(energy > 0.0 && step.is_finite()) {
        return;
    }
    add_scaled(r, -step, first_image);
    cycle(levels, coarsest, r, second, Some(second_image));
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
