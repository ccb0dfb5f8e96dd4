//! A problem in Clarabel's form, and its timed solve.

use std::time::Instant;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SupportedConeT};

use crate::Result;

/// The rule by which benches/compare/timing.rs repeats a short solve of ours.
const WARM_SECONDS: f64 = 0.02;
const MOST_REPEATS: usize = 1000;

/// Minimizes xᵀ quadratic x / 2 + linearᵀx, with sides − constraints x in the cones.
pub struct Conic {
    /// The upper triangle.
    pub quadratic: CscMatrix,
    pub linear: Vec<f64>,
    pub constraints: CscMatrix,
    pub sides: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

impl Conic {
    /// The median seconds of set-up and solve, and the solution.
    pub fn solve_warm(
        &self,
        settings: &DefaultSettings<f64>,
    ) -> Result<(f64, DefaultSolution<f64>)> {
        let mut times = Vec::new();
        loop {
            let (settings, began) = (settings.clone(), Instant::now());
            let mut solver = DefaultSolver::new(
                &self.quadratic,
                &self.linear,
                &self.constraints,
                &self.sides,
                &self.cones,
                settings,
            )?;
            solver.solve();
            times.push(began.elapsed().as_secs_f64());
            let enough = WARM_SECONDS * if times.len() < 3 { 10.0 } else { 1.0 };
            if times.len() == MOST_REPEATS || times.iter().sum::<f64>() >= enough {
                times.sort_by(f64::total_cmp);
                return Ok((times[(times.len() - 1) / 2], solver.solution));
            }
        }
    }
}
