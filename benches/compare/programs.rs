//! Convex programs with large terms, and their residuals, which are computed without the library.

use std::f64::consts::SQRT_2;

use fastrand::Rng;
use scdvi::Solver;
use scdvi::terms::Term;

use crate::affine::{Affine, norm};
use crate::mesh::boxed;

/// The weight of total variation.
const WEIGHT: f64 = 0.1;

#[derive(Clone, Copy)]
pub enum Shape {
    /// One matrix of this order.
    Semidefinite(usize),
    /// One for each of the data, which are their totals and as many as their entries.
    Simplices,
    /// One for each of the data, which are a square image.
    Discs,
}

/// The term lies on the first unknowns, and any others are multipliers.
pub struct Program {
    pub affine: Affine,
    pub shape: Shape,
    pub data: Vec<f64>,
}

fn triangle(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(move |j| (j..order).map(move |i| (i, j)))
}

impl Program {
    fn new(entries: Vec<(usize, usize, f64)>, c: Vec<f64>, shape: Shape, data: Vec<f64>) -> Self {
        let free = [(); 2].map(|()| vec![None; c.len()]);
        let affine = boxed(entries, c, free);
        Self {
            affine,
            shape,
            data,
        }
    }

    /// The correlation matrix nearest to a random one. The square of the distance in unknown k is
    /// taken `weight(k)` times.
    pub fn correlation(order: usize, mut weight: impl FnMut(usize) -> f64) -> Self {
        let (size, mut random) = (triangle(order).count(), Rng::with_seed(0));
        let (mut entries, mut c) = (Vec::new(), vec![-1.0; size + order]);
        for (k, (i, j)) in triangle(order).enumerate() {
            let weight = weight(k);
            entries.push((k, k, weight));
            c[k] *= weight;
            if i == j {
                entries.extend([(k, size + i, -1.0), (size + i, k, 1.0)]);
            } else {
                c[k] *= SQRT_2 * (2.0 * random.f64() - 1.0);
            }
        }
        Self::new(entries, c, Shape::Semidefinite(order), Vec::new())
    }

    /// The cheapest plan between two clouds of random points, at the square of their distances.
    pub fn transport(points: usize) -> Self {
        let mut random = Rng::with_seed(0);
        let [(supply, from), (demand, to)] = [(); 2].map(|()| {
            let draw = |_| (0.5 + random.f64(), [random.f64(), random.f64()]);
            let (mut masses, places): (Vec<_>, Vec<_>) = (0..points).map(draw).unzip();
            let total: f64 = masses.iter().sum();
            masses.iter_mut().for_each(|mass| *mass /= total);
            (masses, places)
        });
        let (size, mut entries, mut c) = (points * points, Vec::new(), Vec::new());
        for k in 0..size {
            let ([x, y], [u, v]) = (from[k / points], to[k % points]);
            c.push((x - u).powi(2) + (y - v).powi(2));
            entries.extend([(k, size + k % points, -1.0), (size + k % points, k, 1.0)]);
        }
        c.extend(demand.iter().map(|demand| -demand));
        Self::new(entries, c, Shape::Simplices, supply)
    }

    /// The dual of isotropic total variation, min ½‖Dᵀp − g‖² on discs, for a noisy picture of a
    /// ramp, a circle and stripes.
    pub fn denoising(side: usize) -> Self {
        let mut random = Rng::with_seed(0);
        let shade = |i: usize| {
            let [x, y] = [i / side, i % side].map(|at| at as f64 / side as f64);
            let circle = f64::from((x - 0.4).hypot(y - 0.55) < 0.25);
            let stripes = f64::from(x > 0.75) * (40.0 * y).sin();
            let noise = (0..12).map(|_| random.f64() - 0.5).sum::<f64>();
            0.4 * y + 0.4 * circle + 0.2 * stripes + 0.1 * noise
        };
        let image: Vec<_> = (0..side * side).map(shade).collect();
        let (mut entries, mut c) = (Vec::new(), vec![0.0; 2 * image.len()]);
        for (i, value) in image.iter().enumerate() {
            let mut column = Vec::new();
            for (axis, stride) in [side, 1].into_iter().enumerate() {
                let at = i / stride % side;
                column.extend((at + 1 < side).then_some((2 * i + axis, -1.0)));
                column.extend((at > 0).then(|| (2 * (i - stride) + axis, 1.0)));
            }
            for &(row, sign) in &column {
                c[row] -= sign * value;
                entries.extend(column.iter().map(|&(j, other)| (row, j, sign * other)));
            }
        }
        Self::new(entries, c, Shape::Discs, image)
    }

    /// With default options but for the tolerance.
    pub fn solver(&self) -> scdvi::Result<Solver<'static>> {
        let term = match self.shape {
            Shape::Semidefinite(order) => Term::psd_cone(1, order),
            Shape::Simplices => Term::simplex(self.data.len(), &self.data),
            Shape::Discs => Term::ball(2, &vec![WEIGHT; self.data.len()], None),
        };
        let mut solver = self.affine.solver()?;
        solver.clear_terms();
        solver.add(0, term?)?;
        Ok(solver)
    }

    /// ‖x − prox(x − f(x))‖₂, as a multiple of its tolerance.
    pub fn error(&self, x: &[f64]) -> f64 {
        let mut z = vec![0.0; x.len()];
        self.affine.f(x, &mut z);
        z.iter_mut().zip(x).for_each(|(z, x)| *z = x - *z);
        match self.shape {
            Shape::Semidefinite(order) => project_on_cone(order, &mut z),
            Shape::Simplices => (z.chunks_mut(self.data.len()).zip(&self.data))
                .for_each(|(z, &total)| project_on_simplex(total, z)),
            Shape::Discs => z.chunks_mut(2).for_each(|z| {
                let shrink = WEIGHT / norm(z).max(WEIGHT);
                z.iter_mut().for_each(|z| *z *= shrink);
            }),
        }
        z.iter_mut().zip(x).for_each(|(z, x)| *z -= x);
        norm(&z) / self.affine.tolerance()
    }
}

fn project_on_simplex(total: f64, z: &mut [f64]) {
    let mut sorted = z.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let (mut excess, mut level) = (-total, f64::MIN);
    for (count, entry) in (1..).zip(sorted) {
        excess += entry;
        level = level.max(excess / f64::from(count));
    }
    z.iter_mut().for_each(|z| *z = (*z - level).max(0.0));
}

/// The projection is (Z + |Z|) / 2. Rotations make the rows of Z orthogonal, and then
/// |Z| = Σ r rᵀ / ‖r‖ over its rows r.
fn project_on_cone(order: usize, z: &mut [f64]) {
    let weight = |i, j| if i == j { 1.0 } else { SQRT_2 };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut rows = vec![vec![0.0; order]; order];
    for ((i, j), z) in triangle(order).zip(&*z) {
        (rows[i][j], rows[j][i]) = (z / weight(i, j), z / weight(i, j));
    }
    for (i, j) in (0..20).flat_map(|_| triangle(order)) {
        let Ok([a, b]) = rows.get_disjoint_mut([i, j]) else {
            continue;
        };
        let twice = (2.0 * dot(a, b) / (dot(a, a) - dot(b, b))).atan();
        let (sin, cos) = if twice.is_nan() { 0.0 } else { 0.5 * twice }.sin_cos();
        for (a, b) in a.iter_mut().zip(b) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
    }
    (z.iter_mut().zip(triangle(order))).for_each(|(z, _)| *z *= 0.5);
    for row in &rows {
        let scale = 0.5 / norm(row).max(f64::MIN_POSITIVE);
        for ((i, j), z) in triangle(order).zip(&mut *z) {
            *z += weight(i, j) * row[i] * row[j] * scale;
        }
    }
}
