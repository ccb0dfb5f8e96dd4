//! Tests of the terms by themselves.

mod agreement;
mod edges;
mod known;
mod known_custom;
mod properties;

use super::{Approximation, Derivative, StepInput, Subspace, Term, Terms};
use crate::error::Fault;
use crate::problem::{Bounds, Problem};

/// One term on all unknowns, with a metric.
struct Bench {
    problem: Problem<'static>,
    terms: Terms<'static>,
    metric: Vec<f64>,
    smoothing: f64,
    subspace: Subspace,
}

impl Bench {
    fn new(term: Term<'static>) -> Self {
        let n = term.unknowns();
        let mut terms = Terms::default();
        terms.add(n, 0, term).unwrap();
        Self {
            problem: Problem::new(n).unwrap(),
            terms,
            metric: vec![1.0; n],
            smoothing: 0.0,
            subspace: Subspace::default(),
        }
    }

    /// The approximation step and the query.
    fn step(&mut self, x: &[f64], f: &[f64]) -> Result<Approximation, Fault> {
        let input = StepInput {
            x,
            f,
            metric: &self.metric,
            smoothing: self.smoothing,
            weights: &[],
        };
        let mut step = Approximation::zeros(x.len())?;
        self.terms.approximate(&self.problem, input, &mut step)?;
        self.terms
            .subspace(&self.problem, input, &step, &mut self.subspace)?;
        Ok(step)
    }

    fn prox(&mut self, z: &[f64]) -> Vec<f64> {
        self.step(z, &vec![0.0; z.len()]).unwrap().d
    }

    /// G v at the last step.
    fn slope(&self, v: &[f64]) -> Vec<f64> {
        let (mut derivative, mut out) = (Derivative::default(), v.to_vec());
        derivative.update(&self.subspace, &self.metric).unwrap();
        derivative.apply(v, &mut out);
        out
    }

    fn bounds(&self) -> Bounds {
        let mut bounds = Bounds::default();
        self.terms.bounds(self.metric.len(), &mut bounds).unwrap();
        bounds
    }
}

/// The largest difference, or NaN if there is one.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// a + factor · b.
fn moved(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// How many seeds a property is tried on. `SCDVI_SEEDS` multiplies it, for a longer search.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("SCDVI_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}
