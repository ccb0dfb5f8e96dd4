//! Degenerate monotone problems with a planted solution, on terms whose prox is written out here.

use std::f64::consts::SQRT_2;

use fastrand::Rng;
use scdvi::terms::{L1, Polyhedra, Term};

use super::*;

#[derive(Debug, Clone, Copy)]
pub enum Kind {
    Box,
    L1,
    PiecewiseLinear,
    Simplex,
    /// |Σx| ≤ 0.1, stated twice, and x₀ = x₁.
    Slab,
    Norm,
    Ball,
    Cone,
    Coulomb,
    /// Of order 3, in blocks of 6.
    Semidefinite,
}

pub const KINDS: [(Kind, usize); 10] = [
    (Kind::Box, 3),
    (Kind::L1, 3),
    (Kind::PiecewiseLinear, 3),
    (Kind::Simplex, 5),
    (Kind::Slab, 3),
    (Kind::Norm, 3),
    (Kind::Ball, 3),
    (Kind::Cone, 4),
    (Kind::Coulomb, 3),
    (Kind::Semidefinite, 6),
];

const MU: f64 = 0.4;
const TRIANGLE: [(usize, usize); 6] = [(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2)];

fn length(v: &[f64]) -> f64 {
    v.iter().map(|v| v * v).sum::<f64>().sqrt()
}

impl Kind {
    fn term<'a>(self, size: usize) -> Term<'a> {
        let all = |value: f64| vec![value; size];
        match self {
            Self::Box => Term::bounds(&all(0.0), &all(0.5)),
            Self::L1 => {
                let data = L1 {
                    weight: Some(&all(0.5)),
                    center: Some(&all(0.1)),
                    lower: Some(&all(-0.2)),
                    upper: None,
                };
                Term::l1(size, data)
            }
            Self::PiecewiseLinear => {
                let (points, slopes) = ([-0.2, 0.0, 0.3], [-0.5, 0.0, 0.25, INF]);
                Term::piecewise_linear(size, 3, &points.repeat(size), &slopes.repeat(size))
            }
            Self::Simplex => Term::simplex(size, &[1.0]),
            Self::Slab => Term::polyhedron(Polyhedra {
                blocks: 1,
                size,
                rows: 3,
                matrix: &[1.0, 2.0, 1.0, 1.0, 2.0, -1.0, 1.0, 2.0, 0.0],
                row_lower: Some(&[-0.1, -0.2, 0.0]),
                row_upper: Some(&[0.1, 0.2, 0.0]),
                l1: L1::default(),
            }),
            Self::Norm => Term::norm(size, &[1.0], Some(&all(0.1))),
            Self::Ball => Term::ball(size, &[0.8], Some(&all(0.1))),
            Self::Cone => Term::cone(size, &[MU]),
            Self::Coulomb => Term::coulomb(size, &[MU]),
            Self::Semidefinite => Term::psd_cone(1, 3),
        }
        .unwrap()
    }

    /// For friction, the projection on its cone.
    fn prox(self, z: &[f64]) -> Vec<f64> {
        let each = |map: &dyn Fn(f64) -> f64| z.iter().map(|&z| map(z)).collect::<Vec<_>>();
        let distance = length(&each(&|z| z - 0.1));
        match self {
            Self::Box => each(&|z| z.clamp(0.0, 0.5)),
            Self::L1 => each(&|z| (z - (z - 0.1).clamp(-0.5, 0.5)).max(-0.2)),
            Self::PiecewiseLinear => each(&|z| {
                (z + 0.5).min(-0.2) + (z + 0.2).clamp(0.0, 0.2) + (z - 0.25).clamp(0.0, 0.3)
            }),
            Self::Simplex => {
                let mut sorted = z.to_vec();
                sorted.sort_by(|a, b| b.total_cmp(a));
                let level = |k: usize| (sorted[..k].iter().sum::<f64>() - 1.0) / k as f64;
                let level = (1..=z.len()).map(level).fold(-INF, f64::max);
                each(&|z| (z - level).max(0.0))
            }
            Self::Slab => {
                let (sum, mean) = (z.iter().sum::<f64>(), 0.5 * (z[0] + z[1]));
                let excess = (sum - sum.clamp(-0.1, 0.1)) / 3.0;
                vec![mean - excess, mean - excess, z[2] - excess]
            }
            Self::Norm => each(&|z| z - (z - 0.1) / distance.max(1.0)),
            Self::Ball => each(&|z| 0.1 + (z - 0.1) * (0.8 / distance).min(1.0)),
            Self::Cone | Self::Coulomb => {
                let slip = length(&z[1..]);
                let normal = ((z[0] + MU * slip) / (1.0 + MU * MU)).max(z[0]).max(0.0);
                let mut d = each(&|z| z * (MU * normal / slip).min(1.0));
                d[0] = normal;
                d
            }
            Self::Semidefinite => {
                let weight = |(i, j)| if i == j { 1.0 } else { SQRT_2 };
                let mut matrix = faer::Mat::zeros(3, 3);
                for (place, z) in TRIANGLE.into_iter().zip(z) {
                    matrix[place] = z / weight(place);
                }
                let eigen = matrix.self_adjoint_eigen(faer::Side::Lower).unwrap();
                let (u, values) = (eigen.U(), eigen.S());
                let part = |i, j, k| u[(i, k)] * u[(j, k)] * f64::max(values[k], 0.0);
                let entry = |(i, j)| weight((i, j)) * (0..3).map(|k| part(i, j, k)).sum::<f64>();
                TRIANGLE.map(entry).to_vec()
            }
        }
    }

    /// What De Saxcé adds to the first entry of f.
    fn lift(self, f: &[f64]) -> f64 {
        f64::from(matches!(self, Self::Coulomb)) * MU * length(&f[1..])
    }
}

pub struct Planted {
    /// The kind and the unknowns of each block.
    blocks: Vec<(Kind, std::ops::Range<usize>)>,
    pub matrix: Vec<f64>,
    pub offset: Vec<f64>,
}

impl Planted {
    /// M is a sum of products of a third as many vectors as there are unknowns, of lengths over two
    /// orders, and skew but for a tenth unless it is to be symmetric.
    pub fn new(seed: u64, kinds: &[(Kind, usize)], is_symmetric: bool) -> Self {
        let (rng, mut n, mut blocks) = (&mut Rng::with_seed(seed), 0, Vec::new());
        for &(kind, size) in kinds {
            blocks.push((kind, n..n + size));
            n += size;
        }
        let mut matrix = vec![0.0; n * n];
        for _ in 0..n / 6 {
            let (a, b, size) = (draw(rng, n), draw(rng, n), 100f64.powf(rng.f64()));
            for (k, entry) in matrix.iter_mut().enumerate() {
                let (i, j) = (k % n, k / n);
                let skew = f64::from(!is_symmetric) * (a[i] * b[j] - b[i] * a[j]);
                *entry += size * (skew + 0.1 * (a[i] * a[j] + b[i] * b[j]));
            }
        }
        let (mut x, mut f) = (Vec::new(), Vec::new());
        for &(kind, size) in kinds {
            let mut z = draw(rng, size);
            // Most cones would else be at their apex, which is easy.
            z[0] += f64::from(matches!(kind, Kind::Cone));
            let d = kind.prox(&z);
            let mut force: Vec<_> = d.iter().zip(&z).map(|(d, z)| d - z).collect();
            force[0] -= kind.lift(&force);
            x.extend(d);
            f.extend(force.iter().map(|force| -force));
        }
        let offset = affine(&matrix, &f, &x).iter().map(|c| -c).collect();
        Self {
            blocks,
            matrix,
            offset,
        }
    }

    pub fn solver<'a>(&self) -> Solver<'a> {
        let mut solver = Solver::new(self.offset.len()).unwrap();
        solver.set_affine_dense(&self.matrix, &self.offset).unwrap();
        for (kind, unknowns) in &self.blocks {
            solver
                .add(unknowns.start, kind.term(unknowns.len()))
                .unwrap();
        }
        solver
    }

    /// The largest entry of the natural residual.
    pub fn error(&self, x: &[f64]) -> f64 {
        let f = affine(&self.matrix, &self.offset, x);
        let errors = self.blocks.iter().map(|(kind, unknowns)| {
            let mut z: Vec<_> = unknowns.clone().map(|i| x[i] - f[i]).collect();
            z[0] -= kind.lift(&f[unknowns.clone()]);
            distance(&kind.prox(&z), &x[unknowns.clone()])
        });
        errors.fold(0.0, f64::max)
    }
}
