//! What must hold for every term: its prox meets the optimality condition, and its G is the
//! derivative of its prox.

use super::known::{CATALOG, Draw, Known};
use super::{Bench, distance, moved, seeds};
use crate::terms::MetricKind;
use crate::vector::{dot, max_abs};

struct Case {
    name: &'static str,
    label: String,
    draw: Draw,
    known: Known,
    bench: Bench,
    /// −g, and x + Γ⁻¹g.
    f: Vec<f64>,
    z: Vec<f64>,
}

/// Every term on many seeds, in metrics from 2^−`spread` to 2^`spread`. A few blocks are large
/// enough for borders, for a polyhedron to count as wide, and for an eigenbasis.
fn cases(count: u64, ties: bool, spread: i32) -> impl Iterator<Item = Case> {
    let pairs = CATALOG
        .iter()
        .flat_map(move |kind| seeds(count).map(move |seed| (kind, seed)));
    pairs.map(move |(&(name, generate), seed)| {
        let mut draw = Draw::new(seed, ties);
        let size = draw.rng.usize(if seed % 16 == 15 { 55..65 } else { 2..7 });
        let is_wide = (name == "polyhedron" || name.starts_with("psd")) && seed % 16 == 7;
        let known = generate(&mut draw, if is_wide { 300 } else { size });
        let mut bench = Bench::new((known.term)());
        bench
            .metric
            .fill_with(|| 2_f64.powi(draw.rng.i32(-spread..=spread)));
        bench.terms.for_each_coupled_block(|range, kind| {
            if kind == MetricKind::Scalar {
                let gamma = bench.metric[range.start];
                bench.metric[range].fill(gamma);
            }
        });
        let f: Vec<f64> = known.g.iter().map(|g| -g).collect();
        let z = (0..f.len())
            .map(|i| known.x[i] - f[i] / bench.metric[i])
            .collect();
        let label = format!("{name}, seed {seed}, ties {ties}, spread {spread}");
        Case {
            name,
            label,
            draw,
            known,
            bench,
            f,
            z,
        }
    })
}

impl Case {
    fn direction(&mut self) -> Vec<f64> {
        self.z
            .iter()
            .map(|_| 2.0 * self.draw.rng.f64() - 1.0)
            .collect()
    }

    /// The norm of the metric, in which the prox is nonexpansive.
    fn length(&self, a: &[f64]) -> f64 {
        let squares = a
            .iter()
            .zip(&self.bench.metric)
            .map(|(a, metric)| a * a * metric);
        squares.sum::<f64>().sqrt()
    }

    /// Holds G against a central difference.
    fn check_derivative(&mut self, z: &[f64]) {
        const STEP: f64 = 1e-6;
        let v = self.direction();
        let [ahead, behind] = [STEP, -STEP].map(|step| self.bench.prox(&moved(z, step, &v)));
        let difference: Vec<f64> = ahead
            .iter()
            .zip(behind)
            .map(|(a, b)| (a - b) / (2.0 * STEP))
            .collect();
        self.bench.prox(z);
        let error = distance(&self.bench.slope(&v), &difference);
        assert!(error < 2e-5, "{}: G is off by {error:e}", self.label);
    }
}

#[test]
fn the_prox_meets_the_optimality_condition_from_any_warm_start() {
    for mut case in cases(160, false, 2)
        .chain(cases(160, true, 2))
        .chain(cases(160, false, 16))
    {
        let bounds = case.bench.bounds();
        for reach in [0.0, 1e-9, 0.3, 30.0] {
            if reach > 0.0 {
                let elsewhere = moved(&case.z.clone(), reach, &case.direction());
                case.bench.prox(&elsewhere);
            }
            let (x, label) = (&case.known.x, &case.label);
            let step =
                (case.bench.step(x, &case.f)).unwrap_or_else(|fault| panic!("{label}: {fault:?}"));
            let allowed = 1e-13 * (case.length(&case.z) + case.length(x) + 1.0);
            let error = case.length(&moved(&step.d, -1.0, x));
            assert!(
                error <= allowed,
                "{label}: d is off by {error:e}, beyond {allowed:e}"
            );
            let u: Vec<f64> = step
                .v
                .iter()
                .zip(&case.bench.metric)
                .map(|(v, metric)| v / metric)
                .collect();
            assert!(case.length(&u) <= allowed, "{label}: v is {:?}", step.v);
            let mut entries = step.d.iter().zip(bounds.lower.iter().zip(&bounds.upper));
            assert!(
                entries.all(|(d, (lower, upper))| lower <= d && d <= upper),
                "{label}"
            );
        }
    }
}

#[test]
fn g_is_the_derivative_of_the_prox() {
    for mut case in cases(96, false, 2) {
        case.check_derivative(&case.z.clone());
    }
}

#[test]
fn g_is_the_derivative_of_the_smoothed_prox() {
    let all = cases(64, false, 2).chain(cases(64, true, 2));
    for mut case in all.filter(|case| case.bench.terms.smooths()) {
        // A cone without aperture keeps its kinks.
        if case.name == "cone" && case.bench.bounds().upper[1] == 0.0 {
            continue;
        }
        for smoothing in [1.0, 0.03] {
            case.bench.smoothing = smoothing;
            case.check_derivative(&case.z.clone());
        }
    }
}

#[test]
fn smoothing_fades_with_its_parameter_and_the_residual_follows_it() {
    for mut case in cases(48, true, 2) {
        for smoothing in [0.1, 1e-5, 1e-10, 1e-100, 1e-200] {
            case.bench.smoothing = smoothing;
            let (x, label) = (&case.known.x, &case.label);
            let step = case.bench.step(x, &case.f).unwrap();
            assert!(
                distance(&step.d, x) <= 20.0 * smoothing + 1e-11,
                "{label}, {smoothing:e}"
            );
            let plain: Vec<f64> = (0..x.len())
                .map(|i| case.bench.metric[i] * (x[i] - step.d[i]))
                .collect();
            assert!(distance(&step.v, &plain) < 1e-11, "{label}, {smoothing:e}");
            assert!(
                max_abs(&case.bench.slope(&plain)).is_finite(),
                "{label}, {smoothing:e}"
            );
        }
    }
}

/// Semismoothness, which the superlinear rate rests on: G at a nearby point predicts the way back.
#[test]
fn near_a_kink_g_leads_back_to_it() {
    const STEP: f64 = 1e-6;
    for mut case in cases(96, true, 1).filter(|case| case.name != "custom differences") {
        let v = case.direction();
        let d = case.bench.prox(&moved(&case.z, STEP, &v));
        let error = distance(&moved(&d, -STEP, &case.bench.slope(&v)), &case.known.x);
        assert!(error < 1e-3 * STEP, "{}: off by {error:e}", case.label);
    }
}

#[test]
fn at_a_kink_g_is_that_of_an_adjoining_piece() {
    for mut case in
        cases(64, true, 1).filter(|case| case.z.len() <= 4 && case.name != "custom differences")
    {
        let v = case.direction();
        case.bench.prox(&case.z);
        let slope = case.bench.slope(&v);
        if case.name == "polyhedron" {
            // Among dependent rows with zero multipliers, the working set may name a face that
            // no neighbor has. G is still the projector on it.
            let rest = moved(&v, -1.0, &slope);
            let weighted: Vec<f64> = rest
                .iter()
                .zip(&case.bench.metric)
                .map(|(a, b)| a * b)
                .collect();
            assert!(dot(&weighted, &slope).abs() < 1e-12, "{}", case.label);
            continue;
        }
        let is_limit = (0..5000).any(|_| {
            let nearby = moved(&case.z.clone(), 1e-7, &case.direction());
            case.bench.prox(&nearby);
            distance(&case.bench.slope(&v), &slope) < 0.02
        });
        assert!(is_limit, "{}", case.label);
    }
}

#[test]
fn the_diagonal_is_that_of_g() {
    for mut case in cases(32, false, 2) {
        case.bench.prox(&case.z);
        let (bench, n) = (&case.bench, case.z.len());
        let mut diagonal = vec![0.0; n];
        bench
            .subspace
            .write_diagonal(&bench.metric, &mut diagonal)
            .unwrap();
        let j = case.draw.rng.usize(..n);
        let axis: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
        assert!(
            (bench.slope(&axis)[j] - diagonal[j]).abs() < 1e-12,
            "{}",
            case.label
        );
    }
}
