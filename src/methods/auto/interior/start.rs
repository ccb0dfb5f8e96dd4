//! The first point of the path, where all gaps and all forces are alike and large enough.

use super::state::{Path, matrix};
use crate::iteration::{Flow, Iteration, defined, give_up};
use crate::linear::Setback;
use crate::terms::{Barriers, FIXED, Levels};

/// The first gaps, as a share of a known distance to the solution.
const SHARE_OF_REACH: f64 = 0.3;

/// The factor on both levels of a path that starts anew.
const WIDENING: f64 = 1e3;

impl Path {
    /// Makes the first point the iterate. False where there is none.
    pub(super) fn start(&mut self, it: &mut Iteration, reach: Option<f64>) -> Flow<bool> {
        let renewed = self.renew(it);
        it.agree(renewed)?;
        [self.degree] = (it.problem().reduction).sum([self.barriers.degree() as f64]);
        self.x.copy_from_slice(&it.point().x);
        let guess = match reach {
            Some(reach) => levels_within(it, &self.barriers, reach),
            None => {
                it.begin_iteration()?;
                match self.relax_on_springs(it) {
                    Ok(levels) => levels,
                    Err(Setback::Singular) => return Ok(false),
                    Err(Setback::Fault(fault)) => return give_up(fault),
                }
            }
        };
        let reduction = &it.problem().reduction;
        let measured = self.barriers.measure(&self.x, &it.metric().diagonal);
        let Ok(least) = defined(reduction.agree(measured))? else {
            return Ok(false);
        };
        let [gap, force] = reduction.max([guess.gap.max(least.gap), guess.force.max(least.force)]);
        let levels = if reach.is_some() {
            Levels { force, ..guess }
        } else {
            // The springs stay slack where the step moves only free unknowns.
            let level = Some(gap.max(force)).filter(|&level| level > 0.0);
            let level = level.unwrap_or(it.point().merit);
            Levels {
                gap: level,
                force: level,
            }
        };
        self.enter(it, levels)
    }

    /// Starts anew from the iterate, much farther inside. A path that starts nearer to the
    /// boundary than the solution is to the start can only crawl.
    pub(super) fn widen(&mut self, it: &mut Iteration) -> Flow<bool> {
        self.x.copy_from_slice(&it.point().x);
        let Levels { gap, force } = self.levels;
        let [gap, force] = [gap, force].map(|level| WIDENING * level);
        self.enter(it, Levels { gap, force })
    }

    fn enter(&mut self, it: &mut Iteration, levels: Levels) -> Flow<bool> {
        (self.levels, self.product, self.remainder) = (levels, levels.gap * levels.force, 1.0);
        let reduction = &it.problem().reduction;
        let placed = (self.barriers.push_inside(&mut self.x, levels))
            .and_then(|()| self.barriers.center(&self.x, levels));
        if defined(reduction.agree(placed))?.is_err()
            || !self.product.is_normal()
            || it.move_near(&self.x)?.is_err()
        {
            return Ok(false);
        }
        let tools = it.tools();
        tools.trial.f.copy_from_slice(&tools.point.f);
        let linearized = self.barriers.linearize(&tools.point.x, tools.subspace);
        if defined(tools.problem.reduction.agree(linearized))?.is_err() {
            return Ok(false);
        }
        self.imbalance = self.imbalance_at_trial(it, 0.0);
        Ok(true)
    }

    /// Mehrotra's start: one step with springs in place of q. Their stretch tells the levels.
    fn relax_on_springs(&mut self, it: &mut Iteration) -> Result<Levels, Setback> {
        let tools = it.tools();
        let springs = (self.barriers).write_springs(&tools.metric.diagonal, tools.subspace);
        tools.problem.reduction.agree_on_error(springs)?;
        let matrix = matrix!(tools, self.shift);
        tools.linear.factor(matrix)?;
        (tools.linear).solve(matrix, &tools.point.f, self.tolerance, &mut self.step)?;
        let mut stretch = 0.0_f64;
        for (i, &spring) in tools.subspace.curvature.iter().enumerate() {
            if spring != FIXED {
                stretch =
                    stretch.max((spring / self.barriers.weight(i)).sqrt() * self.step[i].abs());
            }
            if tools.problem.affine_offset().is_some() {
                self.x[i] -= self.step[i];
            }
        }
        Ok(Levels {
            gap: stretch,
            force: stretch,
        })
    }
}

/// On a fine grid, springs as stiff as the metric would hardly stretch, though the way is long.
fn levels_within(it: &Iteration, barriers: &Barriers, reach: f64) -> Levels {
    let mut sums = [0.0; 2];
    for (i, (f, gamma)) in it.point().f.iter().zip(&it.metric().diagonal).enumerate() {
        sums[0] += SHARE_OF_REACH * reach * (gamma / barriers.weight(i)).sqrt();
        sums[1] += f.abs() / (gamma * barriers.weight(i)).sqrt();
    }
    let [gap, force] = (it.problem().reduction.sum(sums)).map(|sum| sum / it.facts().size);
    Levels { gap, force }
}
