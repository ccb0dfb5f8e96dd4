//! Puts the host's linear solver, which knows x alone, to work on a problem with a map.
//!
//! Where outputs have replaced unknowns, the system is carried over to x = T w. That is exact for
//! outputs that only pick. Multipliers take one step of substitution after the host's solve, with
//! Γ for their Schur complement. The Krylov method mends what either leaves.

use std::rc::Rc;

use crate::error::Result;
use crate::memory::{refill, zeros};
use crate::problem::Substitution;
use crate::terms::Derivative;

const WHAT: &str = "the host's linear solver";

pub(super) struct Relay {
    substitution: Rc<Substitution>,
    /// The point and the diagonals of G and Γ, as the host sees them.
    pub x: Vec<f64>,
    pub g: Vec<f64>,
    pub metric: Vec<f64>,
}

impl Relay {
    pub(super) fn new(substitution: Rc<Substitution>) -> Self {
        Self {
            substitution,
            x: Vec::new(),
            g: Vec::new(),
            metric: Vec::new(),
        }
    }

    /// The entries of T⁻¹.
    fn inverse(substitution: &Substitution) -> impl Iterator<Item = (usize, usize, f64)> {
        let rows = (0..substitution.size()).filter(|&i| substitution.moves_x(i));
        rows.flat_map(|i| (substitution.start.matrix.row(i)).map(move |(j, value)| (i, j, value)))
    }

    /// Takes in the Newton system at `w`.
    pub(super) fn prepare(&mut self, w: &[f64], g: &[f64], metric: &[f64]) -> Result<()> {
        let basis = &self.substitution.basis;
        for vector in [&mut self.x, &mut self.g, &mut self.metric] {
            refill(vector, basis.rows(), 0.0, WHAT)?;
        }
        basis.apply(w, &mut self.x);
        for (i, j, value) in Self::inverse(&self.substitution) {
            let stiffness = value * value * metric[i];
            self.metric[j] += stiffness;
            self.g[j] += stiffness * g[i];
        }
        (self.g.iter_mut().zip(&self.metric)).for_each(|(g, metric)| *g /= metric);
        Ok(())
    }

    pub(super) fn write_host_rhs(&self, rhs: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        Self::inverse(&self.substitution).for_each(|(i, j, value)| out[j] += value * rhs[i]);
    }

    /// Completes the host's `answer`. `rhs` is spent.
    pub(super) fn write_step(
        &self,
        answer: &[f64],
        (derivative, metric): (&Derivative, &[f64]),
        rhs: &mut [f64],
        out: &mut [f64],
    ) {
        let substitution = &*self.substitution;
        let add_answer = |out: &mut [f64]| {
            Self::inverse(substitution).for_each(|(i, j, value)| out[i] += value * answer[j]);
        };
        out.fill(0.0);
        add_answer(out);
        for (i, rhs) in rhs.iter_mut().enumerate() {
            *rhs = match substitution.moves_x(i) {
                true => 0.0,
                false => (*rhs - substitution.coupling.row_dot(i, out)) / metric[i],
            };
        }
        derivative.apply(rhs, out);
        add_answer(out);
    }

    /// out = T G T⁻¹ v.
    pub(super) fn apply_active_set(
        &self,
        derivative: &Derivative,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let size = self.substitution.size();
        let (mut step, mut image) = (zeros(size, WHAT)?, zeros(size, WHAT)?);
        self.substitution.start.matrix.apply(v, &mut step);
        derivative.apply(&step, &mut image);
        self.substitution.basis.apply(&image, out);
        Ok(())
    }
}
