//! Josephy's Newton method for a small box problem: each step solves the linearized problem
//! exactly, by pivoting, however far its active set lies from the present one.

use super::lemke::{Affine, Tableau};
use super::tune;
use crate::error::Result;
use crate::memory::refill;
use crate::methods::newton::Watch;
use crate::methods::progress::Flow;
use crate::methods::run::Run;
use crate::vector::add_scaled;

/// Pivoting costs about n³ a step, and cannot be interrupted.
const MOST_UNKNOWNS: usize = 300;

#[derive(Default)]
pub(super) struct Pivoting {
    tableau: Tableau,
    jacobian: Vec<f64>,
    f: Vec<f64>,
}

pub(super) fn applies(run: &Run) -> bool {
    let problem = &run.problem;
    run.is_box
        && problem.n <= MOST_UNKNOWNS
        && problem.matrix().is_some()
        && !problem.reduction.is_distributed()
}

pub(super) fn descend(run: &mut Run, pivoting: &mut Pivoting) -> Flow {
    run.stage = c"pivoting";
    let mut watch = Watch::new(run, tune("pv_pat", 5.0) as u32);
    let mut merits = [run.work.point.merit; 3];
    loop {
        if !pivoting.find_target(run)? {
            return Ok(());
        }
        let reference = merits
            .iter()
            .fold(0.0, |most, &merit| f64::max(most, merit));
        let is_acceptable = |step: f64, merit| merit <= (1.0 - 1e-4 * step) * reference;
        let Some(step) = run.backtrack(1e-3, is_acceptable)? else {
            return Ok(());
        };
        if !run.accept(step)? || watch.sees_no_progress(run) {
            return Ok(());
        }
        merits.rotate_right(1);
        merits[0] = run.work.point.merit;
    }
}

impl Pivoting {
    fn find_target(&mut self, run: &mut Run) -> Flow<bool> {
        self.linearize_at_anchor(run)?;
        for attempt in 0..tune("pv_att", 4.0) as u64 {
            run.begin_iteration()?;
            let work = &mut *run.work;
            let problem = Affine {
                jacobian: &self.jacobian,
                f: &self.f,
                bounds: &work.bounds,
                row_scales: &work.metric.weights,
                column_scales: &work.scratch,
            };
            if self.tableau.solve(&problem, &mut work.target, attempt)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Leaves the anchor in the target, and the scales of the unknowns in the scratch vector.
    fn linearize_at_anchor(&mut self, run: &mut Run) -> Result<()> {
        let (n, work) = (run.problem.n, &mut *run.work);
        refill(&mut self.jacobian, n * n, 0.0, "a tableau")?;
        refill(&mut self.f, n, 0.0, "a tableau")?;
        if let Some(matrix) = run.problem.matrix() {
            matrix.for_each_entry(n, |row, column, value| {
                self.jacobian[row + n * column] = value
            });
            for (u, v) in matrix.low_rank_pairs() {
                for (column, &factor) in self.jacobian.chunks_exact_mut(n).zip(v) {
                    add_scaled(column, factor, u);
                }
            }
        }
        self.f.copy_from_slice(&work.point.f);
        for (i, &x) in work.point.x.iter().enumerate() {
            let bounds = [work.bounds.lower[i], work.bounds.upper[i]];
            let anchor = bounds
                .into_iter()
                .find(|bound| bound.is_finite())
                .unwrap_or(x);
            work.target[i] = anchor;
            add_scaled(&mut self.f, anchor - x, &self.jacobian[n * i..][..n]);
            work.scratch[i] = (work.metric.diagonal[i] * work.metric.weights[i]).recip();
        }
        Ok(())
    }
}
