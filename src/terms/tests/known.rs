//! Terms built backward from a point x and a subgradient g there, straight from the definition of
//! each subdifferential. Whatever the metric, the prox of x + Γ⁻¹g must then be x.

use std::f64::consts::SQRT_2;

use super::known_custom::{dense, half_space, normals, orthant, pair};
use crate::terms::{ActiveSet, L1, Polyhedra, Term};
use crate::vector::{add_scaled, dot, norm};

const INF: f64 = f64::INFINITY;

/// One block.
pub(super) struct Known {
    pub term: Box<dyn Fn() -> Term<'static>>,
    pub x: Vec<f64>,
    pub g: Vec<f64>,
}

type Generator = fn(&mut Draw, usize) -> Known;

/// Every kind of term. Each takes a size of at least 2 as a wish.
pub(super) const CATALOG: &[(&str, Generator)] = &[
    ("box", bounds),
    ("l1", l1),
    ("piecewise linear", piecewise_linear),
    ("cone", cone),
    ("coulomb", coulomb),
    ("norm", euclidean_norm),
    ("ball", ball),
    ("simplex", simplex),
    ("psd cone", psd_cone),
    ("polyhedron", polyhedron),
    ("custom diagonal", orthant),
    ("custom dense", |draw, size| half_space(draw, size, dense)),
    ("custom normals", |draw, size| {
        half_space(draw, size, normals)
    }),
    ("custom pair", |draw, size| half_space(draw, size, pair)),
    ("custom differences", |draw, size| {
        half_space(draw, size, |_| ActiveSet::differences())
    }),
];

/// Seeded numbers. With `ties` they lie on a binary grid and margins may vanish, so that points
/// fall exactly on kinks.
pub(super) struct Draw {
    pub rng: fastrand::Rng,
    pub ties: bool,
}

impl Draw {
    pub(super) fn new(seed: u64, ties: bool) -> Self {
        Self {
            rng: fastrand::Rng::with_seed(seed),
            ties,
        }
    }

    pub(super) fn between(&mut self, low: f64, high: f64) -> f64 {
        let value = low + (high - low) * self.rng.f64();
        if self.ties {
            (4.0 * value).round() / 4.0
        } else {
            value
        }
    }

    pub(super) fn vector(&mut self, size: usize) -> Vec<f64> {
        (0..size).map(|_| self.between(-2.0, 2.0)).collect()
    }

    pub(super) fn positive(&mut self) -> f64 {
        self.between(0.25, 2.0)
    }

    /// A multiplier or a gap.
    pub(super) fn margin(&mut self) -> f64 {
        if self.ties && self.rng.bool() {
            0.0
        } else {
            self.positive()
        }
    }

    /// A point of (−1, 1), or with ties an end of it.
    fn inside(&mut self) -> f64 {
        self.between(-1.0, 1.0) * if self.ties { 1.0 } else { 0.8 }
    }

    fn unit(&mut self, size: usize) -> Vec<f64> {
        let mut unit = self.vector(size);
        if self.ties {
            unit.fill(0.0);
            unit[self.rng.usize(..size)] = if self.rng.bool() { 1.0 } else { -1.0 };
        }
        scaled(norm(&unit).recip(), &unit)
    }

    /// Bounds around `t`, and a normal to them there.
    fn interval(&mut self, t: f64) -> (f64, f64, f64) {
        let mut gap = || {
            if self.rng.bool() {
                INF
            } else {
                self.positive()
            }
        };
        let (lower, upper) = (t - gap(), t + gap());
        match self.rng.u8(..10) {
            0..2 => (t, upper, -self.margin()),
            2..4 => (lower, t, self.margin()),
            4 => (t, t, self.inside()),
            _ => (lower, upper, 0.0),
        }
    }
}

pub(super) fn scaled(factor: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}

pub(super) fn known(
    x: Vec<f64>,
    g: Vec<f64>,
    term: impl Fn() -> crate::Result<Term<'static>> + 'static,
) -> Known {
    let term = Box::new(move || term().unwrap());
    Known { term, x, g }
}

fn bounds(draw: &mut Draw, size: usize) -> Known {
    let x = draw.vector(size);
    let (lower, upper, g): (Vec<_>, Vec<_>, _) = x.iter().map(|&x| draw.interval(x)).collect();
    known(x, g, move || Term::bounds(&lower, &upper))
}

/// Weight, center, lower and upper of an ℓ1 norm on a box, and a subgradient at x.
fn l1_arrays(draw: &mut Draw, x: &[f64]) -> ([Vec<f64>; 4], Vec<f64>) {
    let entry = |&x: &f64| {
        let (lower, upper, normal) = draw.interval(x);
        let weight = if draw.rng.u8(..4) == 0 {
            0.0
        } else {
            draw.positive()
        };
        let (center, sign) = match draw.rng.u8(..3) {
            0 => (x - draw.positive(), 1.0),
            1 => (x + draw.positive(), -1.0),
            _ => (x, draw.inside()),
        };
        (weight, center, lower, upper, normal + weight * sign)
    };
    let (weight, center, lower, upper, g) = x.iter().map(entry).collect();
    ([weight, center, lower, upper], g)
}

fn l1_of(arrays: &[Vec<f64>; 4]) -> L1<'_> {
    let [weight, center, lower, upper] = arrays.each_ref().map(|array| Some(&array[..]));
    L1 {
        weight,
        center,
        lower,
        upper,
    }
}

fn l1(draw: &mut Draw, size: usize) -> Known {
    let x = draw.vector(size);
    let (arrays, g) = l1_arrays(draw, &x);
    known(x, g, move || Term::l1(size, l1_of(&arrays)))
}

fn piecewise_linear(draw: &mut Draw, size: usize) -> Known {
    let kinks = draw.rng.usize(2..6);
    let (mut points, mut slopes, mut x, mut g) = (vec![], vec![], vec![], vec![]);
    for _ in 0..size {
        let [at, mut rates] = [kinks, kinks + 1].map(|len| {
            let sums = (0..len).scan(-2.0, |sum, _| {
                *sum += draw.margin();
                Some(*sum)
            });
            sums.collect::<Vec<f64>>()
        });
        let (k, share) = (draw.rng.usize(..kinks), 0.5 + 0.5 * draw.inside());
        if k > 0 && draw.rng.bool() {
            x.push(at[k - 1] + share * (at[k] - at[k - 1]));
            g.push(rates[k]);
        } else {
            x.push(at[k]);
            g.push(rates[k] + share * (rates[k + 1] - rates[k]));
        }
        for (end, wall) in [(0, -INF), (kinks, INF)] {
            rates[end] = if draw.rng.bool() { wall } else { rates[end] };
        }
        points.extend(at);
        slopes.extend(rates);
    }
    known(x, g, move || {
        Term::piecewise_linear(size, kinks, &points, &slopes)
    })
}

/// μ, a point of the cone and a normal there, and whether the point is on a side.
fn cone_pair(draw: &mut Draw, size: usize) -> (f64, Vec<f64>, Vec<f64>, bool) {
    let mu = [0.0, 0.25, 0.5, 1.0, 2.0][draw.rng.usize(..5)];
    let unit = draw.unit(size - 1);
    let vector = |normal: f64, tangential: f64| [vec![normal], scaled(tangential, &unit)].concat();
    let (height, force, inside) = (draw.margin(), draw.margin(), draw.inside());
    let (x, g, slides) = match draw.rng.u8(..4) {
        0 => (
            vector(height, mu * height * inside),
            vector(0.0, 0.0),
            false,
        ),
        1 => (
            vector(0.0, 0.0),
            vector(-force * (mu + 0.25), force * inside),
            false,
        ),
        _ => (
            vector(height, mu * height),
            vector(-mu * force, force),
            true,
        ),
    };
    (mu, x, g, slides)
}

fn cone(draw: &mut Draw, size: usize) -> Known {
    let (mu, x, g, _) = cone_pair(draw, size);
    known(x, g, move || Term::cone(size, &[mu]))
}

/// Here −g is the velocity: a contact that slides has none in the normal direction.
fn coulomb(draw: &mut Draw, size: usize) -> Known {
    let size = 2 + size % 2;
    let (mu, x, mut g, slides) = cone_pair(draw, size);
    g[0] = if slides { 0.0 } else { g[0] };
    known(x, g, move || Term::coulomb(size, &[mu]))
}

/// A point of a ball around the origin, and a normal there. Swapped, they suit the norm.
fn ball_pair(draw: &mut Draw, size: usize) -> (f64, Vec<f64>, Vec<f64>) {
    let (radius, unit) = (draw.margin(), draw.unit(size));
    let (share, force) = if draw.rng.bool() {
        (1.0, draw.margin())
    } else {
        (draw.inside(), 0.0)
    };
    (radius, scaled(share * radius, &unit), scaled(force, &unit))
}

fn ball(draw: &mut Draw, size: usize) -> Known {
    let ((radius, mut x, g), center) = (ball_pair(draw, size - 1), draw.vector(size - 1));
    add_scaled(&mut x, 1.0, &center);
    known(x, g, move || Term::ball(size - 1, &[radius], Some(&center)))
}

fn euclidean_norm(draw: &mut Draw, size: usize) -> Known {
    let ((weight, g, mut x), center) = (ball_pair(draw, size - 1), draw.vector(size - 1));
    add_scaled(&mut x, 1.0, &center);
    known(x, g, move || Term::norm(size - 1, &[weight], Some(&center)))
}

/// A point of the orthant, and a normal there.
pub(super) fn orthant_pair(draw: &mut Draw, size: usize) -> (Vec<f64>, Vec<f64>) {
    let entry = |_| {
        if draw.rng.bool() {
            (draw.margin(), 0.0)
        } else {
            (0.0, -draw.margin())
        }
    };
    (0..size).map(entry).collect()
}

fn simplex(draw: &mut Draw, size: usize) -> Known {
    let ((x, normal), level) = (orthant_pair(draw, size), draw.inside());
    let (total, g) = (x.iter().sum(), normal.iter().map(|normal| normal + level));
    known(x, g.collect(), move || Term::simplex(size, &[total]))
}

/// Complementary eigenvalues on the columns of a reflection.
fn psd_cone(draw: &mut Draw, size: usize) -> Known {
    let order = (2 * size).isqrt() + size % 2;
    let ((mut values, mut normals), unit) = (orthant_pair(draw, order), draw.unit(order));
    if order > 10 && draw.rng.bool() {
        // Nearly definite, which is where borders serve.
        values[1..].fill_with(|| draw.positive());
        normals[1..].fill(0.0);
    }
    let vector = |i: usize, k: usize| f64::from(i == k) - 2.0 * unit[i] * unit[k];
    let packed = |values: Vec<f64>| {
        let triangle = (0..order).flat_map(|j| (j..order).map(move |i| (i, j)));
        let entry = |(i, j)| {
            let sum: f64 = (0..order)
                .map(|k| values[k] * vector(i, k) * vector(j, k))
                .sum();
            if i == j { sum } else { SQRT_2 * sum }
        };
        triangle.map(entry).collect()
    };
    known(packed(values), packed(normals), move || {
        Term::psd_cone(1, order)
    })
}

/// Rows may repeat or sum earlier ones, be zero, and outnumber the unknowns.
fn polyhedron(draw: &mut Draw, size: usize) -> Known {
    let x = draw.vector(size);
    let (arrays, mut g) = l1_arrays(draw, &x);
    let most = if size < 100 && draw.rng.bool() {
        3 * size
    } else {
        1 + size / 8
    };
    let rows = draw.rng.usize(..=most);
    let (mut normals, mut lower, mut upper) = (Vec::<Vec<f64>>::new(), vec![], vec![]);
    for row in 0..rows {
        let mut normal = draw.vector(size);
        match draw.rng.u8(..8) {
            0 if row > 0 => normal = scaled(-2.0, &normals[draw.rng.usize(..row)]),
            1 if row > 1 => {
                normal.copy_from_slice(&normals[row - 1]);
                add_scaled(&mut normal, 1.0, &normals[row - 2]);
            }
            2 => normal
                .iter_mut()
                .for_each(|entry| *entry *= f64::from(draw.rng.u8(..3) == 0)),
            _ => {}
        }
        let (low, high, multiplier) = draw.interval(dot(&normal, &x));
        add_scaled(&mut g, multiplier, &normal);
        lower.push(low);
        upper.push(high);
        normals.push(normal);
    }
    let matrix: Vec<f64> = (0..size * rows)
        .map(|k| normals[k % rows][k / rows])
        .collect();
    known(x, g, move || {
        Term::polyhedron(Polyhedra {
            blocks: 1,
            size,
            rows,
            matrix: &matrix,
            row_lower: Some(&lower),
            row_upper: Some(&upper),
            l1: l1_of(&arrays),
        })
    })
}
