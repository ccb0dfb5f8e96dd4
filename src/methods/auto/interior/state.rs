//! Where the path is, beside the iterate, and the linear systems that it solves there.

use crate::error::Result;
use crate::iteration::Iteration;
use crate::memory::refill;
use crate::terms::{Barriers, Levels};

/// The shift, as a multiple of the metric. It is in the matrix alone, so each step is a proximal
/// one, and empty or dependent equations do no harm.
const FIRST_SHIFT: f64 = 1e-7;

/// A step gains about one digit, so at first an iterative solver need give no more.
const FIRST_TOLERANCE: f64 = 0.1;

#[derive(Default)]
pub(in crate::methods::auto) struct Path {
    pub(super) barriers: Barriers,
    pub(super) step: Vec<f64>,
    /// The path's point, while Newton steps move the iterate.
    pub(super) x: Vec<f64>,
    /// Those of the first point.
    pub(super) levels: Levels,
    /// The number of products gap · force on all processes, and their mean.
    pub(super) degree: f64,
    pub(super) product: f64,
    /// The norm of what the forces leave of f, in the units of the metric.
    pub(super) imbalance: f64,
    /// The share that is left of the first residual, if the equations are linear.
    pub(super) remainder: f64,
    pub(super) shift: f64,
    /// The relative residual at which an iterative linear solver stops.
    pub(super) tolerance: f64,
    /// Whether no step has shown f not to be monotone.
    pub(super) seems_monotone: bool,
}

impl Path {
    pub(super) fn renew(&mut self, it: &Iteration) -> Result<()> {
        let n = it.problem().n;
        for vector in [&mut self.x, &mut self.step] {
            refill(vector, n, 0.0, "the interior path")?;
        }
        (self.shift, self.remainder, self.seems_monotone) = (FIRST_SHIFT, 1.0, true);
        self.tolerance = FIRST_TOLERANCE;
        it.terms().describe(n, &mut self.barriers)?;
        // Where a row and its unknown have units apart, so has their product.
        if it.facts().is_box {
            let (metric, merit) = (&it.metric().diagonal, &it.metric().weights);
            (self.barriers).weigh(|i| (metric[i] * merit[i] * merit[i]).recip())?;
        }
        Ok(())
    }

    /// Whether the path may turn back on itself, as that of a monotone problem cannot.
    pub(super) fn may_fold(&self, it: &Iteration) -> bool {
        !self.seems_monotone || it.problem().reduction.any(!it.terms().is_convex())
    }

    /// The path's own residual, squared: zero at a solution and nowhere else.
    pub(super) fn distance(&self) -> f64 {
        self.imbalance.powi(2) + self.degree * self.product
    }
}

/// The matrix of a step, borrowed apart from the tools that a solve writes to.
macro_rules! matrix {
    ($tools:ident, $shift:expr) => {
        crate::linear::NewtonMatrix {
            problem: $tools.problem,
            x: &$tools.point.x,
            subspace: $tools.subspace,
            metric: &$tools.metric.diagonal,
            units: &$tools.units.unknowns,
            shift: $shift,
        }
    };
}
pub(super) use matrix;
