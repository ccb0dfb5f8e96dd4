//! Obstacle problems on triangles, as a finite-element code would pose them.

use std::collections::HashMap;

use crate::affine::{Affine, Csc, Kind};

type Point = [f64; 2];

/// The a of −div(a ∇u).
#[derive(Clone, Copy, PartialEq)]
pub enum Coefficient {
    One,
    /// 1 or 10⁴, on 8 × 8 random cells.
    Jumps,
    /// 1 at 30 degrees to the first axis, and 10⁻³ across that.
    Anisotropic,
}

pub struct Mesh {
    points: Vec<Point>,
    triangles: Vec<[usize; 3]>,
}

fn middle(a: Point, b: Point) -> Point {
    [0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])]
}

/// Twice the signed area.
fn spanned([a, b, c]: [Point; 3]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

impl Mesh {
    /// The square (−1, 1)², with the points of a grid moved at random by up to 0.4 cells along each
    /// axis. Each cell is cut along the diagonal that gives the rounder triangles.
    pub fn unstructured(nodes: usize) -> Self {
        let (side, mut random) = (nodes.isqrt(), fastrand::Rng::with_seed(1));
        let place = |i: usize| {
            let at = [i % side, i / side];
            let is_inner = at.iter().all(|at| (1..side - 1).contains(at));
            let at = at.map(|at| at as f64 + f64::from(is_inner) * 0.8 * (random.f64() - 0.5));
            at.map(|at| 2.0 * at / (side - 1) as f64 - 1.0)
        };
        let points: Vec<_> = (0..side * side).map(place).collect();
        let roundness = |corners: [usize; 3]| {
            let [a, b, c] = corners.map(|i| points[i]);
            spanned([a, b, c]) / (distance(a, b) + distance(b, c) + distance(c, a)).powi(2)
        };
        let cut = |i: usize| {
            let [a, b, c, d] = [i, i + 1, i + side + 1, i + side];
            let cuts = [[[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]];
            let [first, second] = cuts.map(|[one, other]| roundness(one).min(roundness(other)));
            cuts[usize::from(second > first)]
        };
        let cells = (0..side * (side - 1)).filter(|i| i % side < side - 1);
        let triangles = cells.flat_map(cut).collect();
        Self { points, triangles }
    }

    /// That square less a quarter, bisected toward the inner corner and toward a circle.
    pub fn graded(nodes: usize) -> Self {
        // The width changes so slowly that neighbors agree on which edges are cut.
        let width = |at: Point| {
            let to_circle = (distance(at, [-0.4, -0.3]) - 0.3).abs() + 0.02;
            let far = to_circle.min(distance(at, [0.0; 2]) + 1e-3);
            10.2 / (nodes as f64).sqrt() * far.powf(0.7)
        };
        let rim = [[0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1], [1, 0]];
        let rim = rim.map(|at| at.map(f64::from));
        // The right angle comes first.
        let mut open: Vec<_> = (0..6)
            .map(|k| [rim[k + k % 2], rim[k + 1 - k % 2], [0.0; 2]])
            .collect();
        let (mut points, mut triangles, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
        while let Some([a, b, c]) = open.pop() {
            let half = middle(b, c);
            if distance(b, c) > width(half) {
                open.extend([[half, a, b], [half, c, a]]);
                continue;
            }
            triangles.push([a, b, c].map(|at| {
                *numbers.entry(at.map(f64::to_bits)).or_insert_with(|| {
                    points.push(at);
                    points.len() - 1
                })
            }));
        }
        Self { points, triangles }
    }

    /// −div(a ∇u) ≥ −8 over a bumpy obstacle, with u = 0 on the rim, by elements of `degree` 1 or 2.
    pub fn obstacle(&self, degree: usize, coefficient: Coefficient) -> Affine {
        let (mut points, mut edges) = (self.points.clone(), HashMap::new());
        let mut elements = Vec::new();
        for &corners in &self.triangles {
            let across = [0, 1, 2].map(|k| {
                let (a, b) = (corners[(k + 1) % 3], corners[(k + 2) % 3]);
                let edge = edges.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                    points.push(middle(points[a], points[b]));
                    (points.len() - 1, 0)
                });
                edge.1 += 1;
                edge.0
            });
            elements.push([corners, across].concat());
        }
        let mut is_free = vec![true; points.len()];
        is_free[self.points.len()..].fill(degree == 2);
        for (&[a, b], &(half, _)) in edges.iter().filter(|edge| edge.1.1 == 1) {
            (is_free[a], is_free[b], is_free[half]) = (false, false, false);
        }
        let free: Vec<_> = (0..points.len()).filter(|&i| is_free[i]).collect();
        let number = |node: usize| free.binary_search(&node).ok();

        let mut random = fastrand::Rng::with_seed(3);
        let is_stiff = [(); 64].map(|()| random.f64() < 0.3);
        let (mut entries, mut c) = (Vec::new(), vec![0.0; free.len()]);
        for nodes in elements {
            let corners = [0, 1, 2].map(|k| points[nodes[k]]);
            let [x, y] = middle(corners[0], middle(corners[1], corners[2]));
            let cell = 8 * (4.0 * (x + 1.0)) as usize + (4.0 * (y + 1.0)) as usize;
            let form = |u: Point, v: Point| {
                let along = |u: Point| 0.75_f64.sqrt() * u[0] + 0.5 * u[1];
                let plain = u[0] * v[0] + u[1] * v[1];
                match coefficient {
                    Coefficient::Jumps if is_stiff[cell] => 1e4 * plain,
                    Coefficient::Anisotropic => along(u) * along(v) + 1e-3 * plain,
                    _ => plain,
                }
            };
            let (weight, slopes) = (spanned(corners).abs() / 6.0, gradients(corners, degree));
            let unknowns: Vec<_> = (0..3 * degree)
                .filter_map(|k| Some((k, number(nodes[k])?)))
                .collect();
            for &(k, i) in &unknowns {
                // The corners of a quadratic element take none of an even load.
                c[i] += 8.0 * weight * f64::from(k >= 3 * (degree - 1));
                for &(l, j) in &unknowns {
                    let sum: f64 = slopes.iter().map(|at| form(at[k], at[l])).sum();
                    entries.push((i, j, weight * sum));
                }
            }
        }
        let height = |[x, y]: Point| -0.25 + 0.15 * (5.0 * x).sin() * (4.0 * y).cos();
        let lower = free.iter().map(|&i| Some(height(points[i]))).collect();
        boxed(entries, c, [lower, vec![None; free.len()]])
    }
}

/// Those of the shape functions, at the middle of each edge. That rule integrates both degrees exactly.
fn gradients(corners: [Point; 3], degree: usize) -> [[Point; 6]; 3] {
    let linear = [0, 1, 2].map(|k| {
        let (a, b) = (corners[(k + 1) % 3], corners[(k + 2) % 3]);
        [a[1] - b[1], b[0] - a[0]].map(|entry| entry / spanned(corners))
    });
    [0, 1, 2].map(|edge| {
        let share = |k: usize| if k == edge { 0.0 } else { 0.5 };
        std::array::from_fn(|k| {
            let (a, b) = ((k + 1) % 3, (k + 2) % 3);
            [0, 1].map(|axis| match (degree, k) {
                (1, _) => linear[k % 3][axis],
                (_, ..3) => (4.0 * share(k) - 1.0) * linear[k][axis],
                _ => 4.0 * (share(a) * linear[b][axis] + share(b) * linear[a][axis]),
            })
        })
    })
}

/// The problem whose M is the sum of these (row, column, value).
pub fn boxed(
    mut entries: Vec<(usize, usize, f64)>,
    c: Vec<f64>,
    [lower, upper]: [Vec<Option<f64>>; 2],
) -> Affine {
    entries.sort_by_key(|&(i, j, _)| (j, i));
    let (mut colptr, mut rowidx, mut values) = (vec![0; c.len() + 1], Vec::new(), Vec::new());
    for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let sum: f64 = same.iter().map(|entry| entry.2).sum();
        if sum != 0.0 {
            colptr[same[0].1 + 1] += 1;
            rowidx.push(same[0].0 as i64);
            values.push(sum);
        }
    }
    (0..c.len()).for_each(|j| colptr[j + 1] += colptr[j]);
    Affine {
        name: String::new(),
        kind: Kind::Box,
        n: c.len(),
        matrix: Csc {
            colptr,
            rowidx,
            values,
        },
        c,
        lower,
        upper,
        mu: Vec::new(),
        free: 0,
    }
}

/// The same box problem with its unknowns in a random order.
pub fn shuffled(problem: &Affine) -> Affine {
    let mut order: Vec<_> = (0..problem.n).collect();
    fastrand::Rng::with_seed(2).shuffle(&mut order);
    let (mut ranks, mut entries) = (vec![0; problem.n], Vec::new());
    (0..problem.n).for_each(|rank| ranks[order[rank]] = rank);
    let matrix = &problem.matrix;
    for (j, span) in matrix.colptr.windows(2).enumerate() {
        let entry = |k: usize| (ranks[matrix.rowidx[k] as usize], ranks[j], matrix.values[k]);
        entries.extend((span[0] as usize..span[1] as usize).map(entry));
    }
    let bounds = [&problem.lower, &problem.upper].map(|b| order.iter().map(|&i| b[i]).collect());
    let c = order.iter().map(|&i| problem.c[i]).collect();
    boxed(entries, c, bounds)
}
