//! Josephy's Newton method for a small box problem: each step solves the linearized problem
//! exactly, by pivoting, however far its active set lies from the present one.

use super::lemke::{Affine, Tableau};
use super::recent::RecentMerits;
use crate::error::Result;
use crate::iteration::{Flow, Iteration, Perturbation, Watch};
use crate::memory::refill;
use crate::problem::Watch as _;
use crate::vector::add_scaled;

/// A path of pivots on the dense tableau takes about n³ multiplications, and may take this many.
const MOST_WORK: f64 = 2.7e7;

/// Where a path of pivots ends on a ray, another may not. A linearization may also have no solution
/// though f has one, so the later attempts add these multiples of Γ to it.
const SHIFTS: [f64; 4] = [0.0, 0.0, 0.1, 1.0];

const SHORTEST_STEP: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Pivoting {
    tableau: Tableau,
    jacobian: Vec<f64>,
    f: Vec<f64>,
}

pub(super) fn applies(it: &Iteration) -> bool {
    let problem = it.problem();
    it.facts().is_box
        && it.facts().size.powi(3) <= MOST_WORK
        && problem.matrix().is_some()
        && !problem.reduction.is_distributed()
}

pub(super) fn descend(it: &mut Iteration, pivoting: &mut Pivoting) -> Flow {
    it.announce(c"pivoting");
    let mut watch = Watch::new(it, 5, 0.9);
    let mut recent = RecentMerits::new(it);
    while pivoting.find_target(it)?
        && recent.search(it, Perturbation::NONE, 1.0, SHORTEST_STEP)?
        && !watch.sees_no_progress(it)
    {}
    Ok(())
}

impl Pivoting {
    fn find_target(&mut self, it: &mut Iteration) -> Flow<bool> {
        self.linearize_at_anchor(it, 0.0)?;
        for (attempt, shift) in (0..).zip(SHIFTS) {
            if shift > 0.0 && !it.facts().is_affine {
                self.linearize_at_anchor(it, shift)?;
            }
            it.begin_iteration()?;
            let work = it.tools();
            let problem = Affine {
                jacobian: &self.jacobian,
                f: &self.f,
                bounds: work.bounds,
                row_scales: &work.metric.weights,
                column_scales: work.scratch,
            };
            if self.tableau.solve(&problem, work.target, attempt, || {
                work.problem.clock.check().is_err()
            })? {
                return Ok(true);
            }
        }
        it.check_time().map(|()| false)
    }

    /// Leaves the anchor in the target, and the scales of the unknowns in the scratch vector.
    fn linearize_at_anchor(&mut self, it: &mut Iteration, shift: f64) -> Result<()> {
        let (n, work) = (it.problem().n, it.tools());
        refill(&mut self.jacobian, n * n, 0.0, "a tableau")?;
        refill(&mut self.f, n, 0.0, "a tableau")?;
        if let Some(matrix) = work.problem.matrix() {
            matrix.write_dense(n, &mut self.jacobian);
        }
        self.f.copy_from_slice(&work.point.f);
        for (i, &x) in work.point.x.iter().enumerate() {
            let bounds = [work.bounds.lower[i], work.bounds.upper[i]];
            let anchor = bounds
                .into_iter()
                .find(|bound| bound.is_finite())
                .unwrap_or(x);
            work.target[i] = anchor;
            self.jacobian[n * i + i] += shift * work.metric.diagonal[i];
            add_scaled(&mut self.f, anchor - x, &self.jacobian[n * i..][..n]);
            work.scratch[i] = (work.metric.diagonal[i] * work.metric.weights[i]).recip();
        }
        Ok(())
    }
}
