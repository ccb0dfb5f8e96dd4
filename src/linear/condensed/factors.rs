//! The factors of the interior and of the step, in one precision.

use super::split::{Split, WHAT};
use super::step::{Schur, Step};
use crate::error::{Fault, Result};
use crate::linear::Orientation;
use crate::linear::assembly::Parts;
use crate::linear::crew::Crew;
use crate::linear::real::Real;
use crate::linear::sparse::{Frontal, Tree};
use crate::memory;
use crate::problem::SparseMatrix;
use crate::terms::{Side, Subspace};
use crate::vector::max_abs;

/// What factors of any precision rest on. The kept unknowns are the last steps of the tree.
#[derive(Default)]
pub(super) struct Plan {
    pub split: Split,
    pub tree: Tree,
}

pub(super) trait Factors: Send {
    /// Says whether the step's matrix is regular, and counts any factorization.
    fn factor_step(
        &mut self,
        plan: &Plan,
        jacobian: &SparseMatrix,
        parts: Parts,
        count: &mut u64,
        crew: Crew,
    ) -> Result<bool, Fault>;

    /// Overwrites a vector by slot with a guess at K⁻¹ times it.
    fn precondition(
        &mut self,
        plan: &Plan,
        subspace: &Subspace,
        orientation: Orientation,
        slots: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault>;
}

#[derive(Default)]
struct FactorsIn<T> {
    interior: Frontal<T>,
    update: Vec<T>,
    step: Step<T>,
    /// By step of the tree, and room for the substitution.
    steps: Vec<T>,
    /// By unknown, and by slot.
    full: Vec<f64>,
    restricted: Vec<f64>,
}

/// `None` unless the interior is definite in this precision.
pub(super) fn eliminate<T: Real>(
    plan: &Plan,
    jacobian: &SparseMatrix,
    crew: Crew,
) -> Result<Option<Box<dyn Factors>>, Fault> {
    let n = jacobian.rows();
    let mut factors = FactorsIn::<T> {
        steps: memory::filled(2 * n, T::default(), WHAT)?,
        full: memory::zeros(n, WHAT)?,
        restricted: memory::zeros(n, WHAT)?,
        ..FactorsIn::default()
    };
    let FactorsIn {
        interior, update, ..
    } = &mut factors;
    let is_definite = interior.condense(&plan.tree, jacobian, &plan.split.scales, update, crew)?;
    Ok(is_definite.then(|| Box::new(factors) as _))
}

impl<T: Real> Factors for FactorsIn<T> {
    fn factor_step(
        &mut self,
        plan: &Plan,
        jacobian: &SparseMatrix,
        parts: Parts,
        count: &mut u64,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let schur = Schur {
            jacobian,
            split: &plan.split,
            update: &self.update,
        };
        self.step.factor(schur, parts, count, crew)
    }

    fn precondition(
        &mut self,
        Plan { split, tree }: &Plan,
        subspace: &Subspace,
        orientation: Orientation,
        slots: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let (equations, steps) = orientation.arrange(Side::Left, Side::Right);
        let (y, room) = self.steps.split_at_mut(slots.len());
        let (first, end) = (tree.eliminated.start, tree.eliminated.end);
        let interior = || {
            tree.order[first..end]
                .iter()
                .map(|&unknown| unknown as usize)
        };
        // For each kept unknown, the factors that D puts on its equation and on its value.
        let kept = || {
            let pair = |(&unknown, &d)| (unknown as usize, orientation.arrange(d, 1.0));
            split.kept.iter().zip(&split.mirror).map(pair)
        };

        // Single precision has a narrow range, so vectors are brought near one.
        let scaled = || interior().map(|i| slots[i] * split.scales[i]);
        let size = scaled().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
        y.fill(T::default());
        (y[first..].iter_mut().zip(scaled())).for_each(|(y, entry)| *y = T::of(entry / size));
        self.interior
            .descend(tree, Orientation::Forward, y, room, crew)?;
        self.full.fill(0.0);
        for (y, (i, (d, _))) in y[end..].iter().zip(kept()) {
            self.full[i] = d * size * y.wide() / split.scales[i];
        }
        subspace.restrict(equations, &self.full, &mut self.restricted);
        kept().for_each(|(i, _)| slots[i] += self.restricted[i]);

        self.step.solve(orientation, slots);

        subspace.lift(steps, slots, &mut self.full);
        let values = &mut self.restricted[..split.kept.len()];
        for (value, (i, (_, d))) in values.iter_mut().zip(kept()) {
            *value = d * self.full[i] / split.scales[i];
        }
        let larger = size.max(max_abs(values));
        y[first..end]
            .iter_mut()
            .for_each(|y| *y *= T::of(size / larger));
        (y[end..].iter_mut().zip(values)).for_each(|(y, value)| *y = T::of(*value / larger));
        self.interior
            .ascend(tree, Orientation::Forward, y, room, crew)?;
        for (y, i) in y[first..].iter().zip(interior()) {
            slots[i] = larger * y.wide() * split.scales[i];
        }
        Ok(())
    }
}
