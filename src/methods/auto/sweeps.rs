//! Gauss–Seidel sweeps over the blocks of the linearized problem, alone and after each Newton step.
//!
//! A sweep costs one product with M, a small part of a factorization. Sweeps solve loosely coupled
//! contact problems outright. On the others they mend what a Newton step gets wrong at single
//! contacts, while the step carries the forces across the whole assembly. On a grid they move
//! a free boundary by many cells a step.

use super::recent::RecentMerits;
use super::{energy, pivoting};
use crate::iteration::{Flow, Iteration, LOOSEST_FORCING, Perturbation, Tools, Watch};
use crate::problem::SparseMatrix;

/// Below this a factorization costs no more than a few sweeps.
const FEWEST_UNKNOWNS: usize = 48;

const SWEEPS_IN_A_BATCH: u32 = 10;
const SWEEPS_AFTER_A_STEP: u32 = 20;

/// A Newton step on a grid is longer than the approximation step by about a third of the square of
/// the cells across. The sweeps of a step move a free boundary by some tens of cells, which is
/// too little beyond 700.
const MOST_AMPLIFICATION: f64 = 1.5e5;

/// A step that leaves only this share of the merit has found the active set, and needs no sweeps.
const EXACT: f64 = 0.02;

/// A sweep moves a block with more unknowns than this no better than a plain prox does.
const LARGEST_BLOCK: usize = 48;

/// Steps that are drawn back lower the energy, so this many may pass without a gain in the merit.
const PATIENCE_WITH_A_BEND: u32 = 100;

/// Where a search has left the trial point.
#[derive(Clone, Copy)]
enum Step {
    /// After sweeps from this fraction of the Newton step.
    Swept(f64),
    /// At this fraction of the way there, since f bends.
    DrawnBack(f64),
}

/// How Newton steps and sweeps share the work on one kind of problem.
pub(super) struct Plan {
    first_shift: f64,
    /// The loosest tolerance of an iterative linear solver.
    forcing: f64,
    /// The steps within which the merit must halve.
    patience: u32,
    /// All sweeps but the last two overshoot by this factor. Those smooth what that leaves.
    overrelaxation: f64,
    /// Whether a step on the right active set is exact, so that it is first tried without sweeps.
    steps_may_be_exact: bool,
}

/// Most M of contact are singular, hence the shift.
pub(super) const BLOCKS: Plan = Plan {
    first_shift: 1e-5,
    forcing: LOOSEST_FORCING,
    patience: 8,
    overrelaxation: 1.0,
    steps_may_be_exact: false,
};

/// On a grid the matrix is regular, and a step need be no more accurate than its active set.
pub(super) const GRID: Plan = Plan {
    first_shift: 0.0,
    forcing: 0.2,
    patience: 6,
    overrelaxation: 1.92,
    steps_may_be_exact: true,
};

/// Whether [`BLOCKS`] applies.
pub(super) fn suit_blocks(it: &Iteration) -> bool {
    !it.facts().is_box && it.problem().n >= FEWEST_UNKNOWNS && it.problem().rows().is_some()
}

/// Whether [`BLOCKS`] is worth trying before plain Newton steps.
pub(super) fn open_on_blocks(it: &Iteration) -> bool {
    if !(it.facts().is_affine && suit_blocks(it)) {
        return false;
    }
    let mut largest = 0;
    (it.terms()).for_each_coupled_block(|block, _| largest = largest.max(block.len()));
    largest <= LARGEST_BLOCK
}

/// Whether the Newton step at hand shows a grid so many cells across that the interior path is
/// shorter. Unlike a bandwidth, this does not depend on the numbering.
pub(super) fn is_too_wide(it: &mut Iteration) -> bool {
    let Tools {
        problem,
        point,
        target,
        ..
    } = it.tools();
    let longest = |ends: &[f64]| {
        (ends.iter().zip(&point.x)).fold(0.0, |most, (end, x)| f64::max(most, (end - x).abs()))
    };
    let [newton, approximation] = problem
        .reduction
        .max([longest(target), longest(&point.step.d)]);
    newton > MOST_AMPLIFICATION * approximation
}

/// Whether [`GRID`] applies.
pub(super) fn suit_grid(it: &Iteration) -> bool {
    let n = it.problem().n;
    // A sweep cannot balance a row by an unknown that does not appear in it.
    let has_diagonal = |matrix: &SparseMatrix| (0..n).all(|i| matrix.entry(i, i) > 0.0);
    // Pivots need fewer values of an f that may have no energy.
    let is_for_pivots =
        || !(it.facts().is_affine || it.problem().is_symmetric()) && pivoting::applies(it);
    it.facts().is_box
        && n >= FEWEST_UNKNOWNS
        && !is_for_pivots()
        && it.problem().rows().is_some_and(has_diagonal)
}

/// Whether f at the trial point is what its Jacobian at the iterate foretold.
pub(super) fn is_linear(it: &Iteration) -> bool {
    let (point, trial) = (it.point(), it.trial());
    let follows = |matrix: &SparseMatrix| {
        let (mut error, mut size) = (0.0, 0.0);
        for (i, gamma) in it.metric().diagonal.iter().enumerate() {
            let terms = (matrix.row(i)).map(|(j, value)| value * (trial.x[j] - point.x[j]));
            let change = trial.f[i] - point.f[i];
            error += (change - terms.sum::<f64>()).powi(2) / gamma;
            size += change.powi(2) / gamma;
        }
        error <= 1e-12 * size
    };
    it.facts().is_affine || it.problem().rows().is_some_and(follows)
}

impl Plan {
    /// Sweeps for as long as each batch halves the merit.
    pub(super) fn relax(&self, it: &mut Iteration) -> Flow {
        it.announce(c"sweeps");
        loop {
            it.begin_iteration()?;
            let before = it.point().merit;
            let after = self.try_sweeps(it, 0.0, SWEEPS_IN_A_BATCH)?;
            if !(after < before && it.accept(1.0, Perturbation::NONE)? && after < 0.5 * before) {
                return Ok(());
            }
        }
    }

    /// Shifted Newton steps, each followed by sweeps.
    pub(super) fn relax_newton_steps(&self, it: &mut Iteration) -> Flow {
        self.go_on(it, false)
    }

    /// A Newton step from which this plan may take over.
    pub(super) fn take_first_step(&self, it: &mut Iteration) -> Flow<bool> {
        it.damped_newton_step(Perturbation::NONE, self.first_shift, self.forcing)
    }

    /// [`Self::relax_newton_steps`], where the first of them has been tried alone.
    pub(super) fn take_over(&self, it: &mut Iteration) -> Flow {
        self.go_on(it, true)
    }

    fn go_on(&self, it: &mut Iteration, mut has_step: bool) -> Flow {
        it.announce(c"newton+sweeps");
        let mut shift = self.first_shift;
        let mut recent = RecentMerits::new(it);
        let mut watch = Watch::new(it, self.patience, 0.5);
        let mut bend_watch = Watch::new(it, PATIENCE_WITH_A_BEND, 0.9);
        loop {
            let before = it.point().merit;
            let is_tried = std::mem::take(&mut has_step);
            if !(is_tried || self.aim(it, shift)?) {
                return Ok(());
            }
            let is_first = self.steps_may_be_exact && it.iterations() == 1;
            if is_first && is_too_wide(it) {
                return Ok(());
            }
            let is_exact = self.steps_may_be_exact
                && !is_tried
                && it.try_step(1.0, Perturbation::NONE)?
                    < it.sufficient_gain().clamp(EXACT, 0.5) * before;
            let found = match is_exact {
                true => Some(Step::Swept(1.0)),
                false => self.search(it, recent.largest(), is_first)?,
            };
            let Some(found @ (Step::Swept(step) | Step::DrawnBack(step))) = found else {
                return Ok(());
            };
            let is_bent = matches!(found, Step::DrawnBack(_));
            if !recent.accept(it, step, Perturbation::NONE)?
                || (is_bent && (bend_watch.sees_no_progress(it) || it.has_met_rounding()?))
            {
                return Ok(());
            } else if is_first || is_bent {
                watch = Watch::new(it, self.patience, 0.5);
            } else if watch.sees_no_progress(it) {
                return Ok(());
            }
            let gain = it.point().merit / before;
            // A shift would pin down a stiff region that only soft ones hold.
            if step < 1.0 && !self.has_energy(it) {
                shift = (3.0 * shift).clamp(1e-4, 0.1);
            } else if gain < 1.0 {
                // A shift that falls with the residual keeps the superlinear rate.
                shift *= gain.min(0.3);
            }
        }
    }

    fn aim(&self, it: &mut Iteration, shift: f64) -> Flow<bool> {
        if !(it.facts().is_affine || it.problem().has_same_jacobian()) {
            it.set_metric();
            it.merit_in(Perturbation::NONE)?;
        }
        it.damped_newton_step(Perturbation::NONE, shift, self.forcing)
    }

    fn has_energy(&self, it: &Iteration) -> bool {
        self.steps_may_be_exact && it.problem().is_symmetric()
    }

    /// The longest step after whose sweeps the merit is below `allowed`. That rises wherever a step
    /// meets an obstacle, however much it has gained. So a fall of the energy counts too, and the
    /// first step, which finds the obstacles, need gain nothing.
    fn search(&self, it: &mut Iteration, allowed: f64, is_first: bool) -> Flow<Option<Step>> {
        // On a grid, a step that has only kept the merit in bounds may have gone far too far.
        let plain = match self.steps_may_be_exact {
            true => 0.5 * it.point().merit,
            false => allowed,
        };
        for fraction in [1.0, 0.5, 0.2, 0.0] {
            let merit = self.try_sweeps(it, fraction, SWEEPS_AFTER_A_STEP)?;
            let is_taken = if merit < plain {
                true
            } else if it.facts().is_affine || (merit.is_finite() && is_linear(it)) {
                let may_rise = merit.is_finite() && self.has_energy(it);
                merit < allowed || (may_rise && (is_first || energy::has_fallen(it)))
            } else {
                match energy::search(it)? {
                    Some(length @ ..1.0) => return Ok(Some(Step::DrawnBack(length))),
                    whole => whole.is_some(),
                }
            };
            if is_taken {
                return Ok(Some(Step::Swept(fraction)));
            }
        }
        // Sweeps diverge where ∇f is far from symmetric and definite, but the step may still serve.
        if it.facts().is_affine
            || (it.try_step(1.0, Perturbation::NONE)?.is_finite() && is_linear(it))
        {
            return Ok(None);
        }
        Ok(energy::search(it)?.map(Step::DrawnBack))
    }

    /// Tries the point that sweeps reach from this fraction of the way to the target.
    fn try_sweeps(&self, it: &mut Iteration, fraction: f64, sweeps: u32) -> Flow<f64> {
        it.place_trial(fraction);
        let relaxation = |k| {
            if k + 2 < sweeps {
                self.overrelaxation
            } else {
                1.0
            }
        };
        if !it.sweep_trial((0..sweeps).map(relaxation))? {
            return Ok(f64::INFINITY);
        }
        it.try_trial(Perturbation::NONE)
    }
}
