//! Membranes over an obstacle whose f bends so much that full Newton steps go astray.

use scdvi::Pattern;
use scdvi::terms::L1;

use super::*;

const SIDE: usize = 60;
const CELL: f64 = 1.0 / (SIDE + 1) as f64;

/// −div(a(|∇x|²) ∇x) + wind · ∂₁x + load on linear triangles, with x = 0 on the unit square's edge.
#[derive(Clone, Copy)]
struct Membrane {
    /// a(s) = (floor + s)^power.
    floor: f64,
    power: f64,
    wind: f64,
    load: f64,
}

const SOAP_FILM: Membrane = Membrane {
    floor: 1.0,
    power: -0.5,
    wind: 0.0,
    load: 0.0,
};

/// The p-Laplacian for p = 4, which has hardly any stiffness where it is flat.
const STIFFENING: Membrane = Membrane {
    floor: 1e-3,
    power: 1.0,
    wind: 0.0,
    load: 20.0,
};

/// The corners of a triangle that are unknowns, each with the gradient of its shape function.
type Triangle = Vec<(usize, [f64; 2])>;

fn triangles() -> Vec<Triangle> {
    let unknown = |i: usize, j: usize| {
        ((1..=SIDE).contains(&i) && (1..=SIDE).contains(&j)).then(|| (i - 1) * SIDE + j - 1)
    };
    let mut triangles = Vec::new();
    for (i, j) in (0..=SIDE).flat_map(|i| (0..=SIDE).map(move |j| (i, j))) {
        for (corner, h) in [(unknown(i, j), CELL), (unknown(i + 1, j + 1), -CELL)] {
            let (first, second) = (unknown(i + 1, j), unknown(i, j + 1));
            let ends = if h > 0.0 {
                [first, second]
            } else {
                [second, first]
            };
            let gradients = [[-1.0 / h; 2], [1.0 / h, 0.0], [0.0, 1.0 / h]];
            let corners = [corner, ends[0], ends[1]].into_iter().zip(gradients);
            triangles.push(corners.filter_map(|(at, g)| Some((at?, g))).collect());
        }
    }
    triangles
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// A table with a flat top.
fn obstacle() -> Vec<f64> {
    let is_under = |i: usize| (SIDE / 5..SIDE / 2).contains(&i);
    let height = |k: usize| {
        if is_under(k / SIDE) && is_under(k % SIDE) {
            0.2
        } else {
            -1.0
        }
    };
    (0..SIDE * SIDE).map(height).collect()
}

impl Membrane {
    /// ∇x, a and 2a′.
    fn state(self, triangle: &Triangle, x: &[f64]) -> ([f64; 2], f64, f64) {
        let slope = [0, 1].map(|axis| triangle.iter().map(|(k, g)| x[*k] * g[axis]).sum());
        let base = self.floor + dot(slope, slope);
        let a = base.powf(self.power);
        (slope, a, 2.0 * self.power * a / base)
    }

    fn f(self, triangles: &[Triangle], x: &[f64]) -> Vec<f64> {
        let mut f = vec![self.load; x.len()];
        for triangle in triangles {
            let (slope, a, _) = self.state(triangle, x);
            for &(k, g) in triangle {
                f[k] += 0.5 * (a * dot(slope, g) + self.wind * slope[0] / 3.0);
            }
        }
        f
    }

    fn entries(self, triangles: &[Triangle], x: &[f64]) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::new();
        for triangle in triangles {
            let (slope, a, bend) = self.state(triangle, x);
            for (&(i, g), &(j, h)) in triangle
                .iter()
                .flat_map(|i| triangle.iter().map(move |j| (i, j)))
            {
                let stiffness = a * dot(g, h) + bend * (dot(slope, g) * dot(slope, h));
                entries.push((i, j, 0.5 * (stiffness + self.wind * h[0] / 3.0)));
            }
        }
        entries
    }

    /// Solves from zero under an ℓ1 norm of this `weight`, and returns the number of iterations.
    fn solve(self, weight: f64, has_jacobian: bool) -> u64 {
        let (triangles, lower, start) = (triangles(), obstacle(), vec![0.0; SIDE * SIDE]);
        let places = self.entries(&triangles, &start);
        let (rows, columns): (Vec<_>, Vec<_>) = places.iter().map(|&(i, j, _)| (i, j)).unzip();
        let mut solver = on_box(&lower, |x| self.f(&triangles, x));
        (solver.set_pattern(Pattern::triplets(&rows, &columns))).unwrap();
        if has_jacobian {
            solver.set_jacobian_sparse(|x, out| {
                let values = self.entries(&triangles, x).into_iter().map(|entry| entry.2);
                out.iter_mut()
                    .zip(values)
                    .for_each(|(out, value)| *out = value);
                Ok(())
            });
        }
        if weight > 0.0 {
            let data = L1 {
                weight: Some(&vec![weight; start.len()]),
                lower: Some(&lower),
                ..L1::default()
            };
            solver.add(0, Term::l1(start.len(), data).unwrap()).unwrap();
        }
        let (outcome, x) = solve_from(&mut solver, &start);
        assert_eq!(outcome, Outcome::Converged, "{}", solver.message());
        let f = self.f(&triangles, &x);
        let prox = |k: usize| {
            let z = x[k] - f[k];
            (z - z.clamp(-weight, weight)).max(lower[k])
        };
        assert!(distance(&x, &Vec::from_iter((0..x.len()).map(prox))) < 1e-5);
        solver.statistics().iterations
    }
}

#[test]
fn a_soap_film_over_a_table_takes_few_steps_with_or_without_an_energy() {
    for (wind, has_jacobian) in [(0.0, true), (0.0, false), (0.02, true)] {
        let iterations = Membrane { wind, ..SOAP_FILM }.solve(0.0, has_jacobian);
        assert!(iterations <= 12, "{wind} {has_jacobian}: {iterations}");
    }
}

#[test]
fn a_membrane_that_starts_without_stiffness_takes_few_steps_under_any_term() {
    for (wind, weight) in [(0.0, 0.0), (0.0, 3.0), (2.0, 0.0)] {
        let iterations = Membrane { wind, ..STIFFENING }.solve(weight, true);
        assert!(iterations <= 60, "{wind} {weight}: {iterations}");
    }
}
