//! Takes vectors from the unknowns of K to the places of the hierarchy, and answers back.

use faer::Par;

use super::block::WHAT;
use super::hierarchy::Levels;
use super::layout::Layout;
use crate::error::{Fault, Result};
use crate::linear::assembly::{Numbering, Parts};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::linear::krylov::{Goal, Krylov, System};
use crate::linear::sharing::{share, stride};
use crate::linear::{Orientation, Setback};
use crate::memory;
use crate::problem::LowRank;
use crate::terms::Side;
use crate::vector::{add_scaled, dot, max_abs};

/// The most vectors of a near-null space that are used.
pub(super) const MOST_MODES: usize = 6;

#[derive(Default)]
pub(super) struct Placement {
    /// The place of each unknown of K, and the unknown in each place or [`NONE`].
    pub places: Vec<u32>,
    pub unknowns: Vec<u32>,
    /// The near-null space by place, one vector after another.
    pub modes: Vec<f64>,
    low_rank: LowRank,
    /// The right-hand side, the solution and the weights of the residual, by place.
    vectors: [Vec<f64>; 3],
}

impl Placement {
    pub(super) fn place_unknowns(
        &mut self,
        (layout, numbering): (&Layout, &Numbering),
        crew: Crew,
    ) -> Result<(), Fault> {
        let len = layout.slots.len();
        self.low_rank.rank = 0;
        crew.resize(&mut self.unknowns, len, WHAT)?;
        crew.resize(&mut self.places, numbering.slots.len(), WHAT)?;
        pick(
            &layout.slots,
            (&numbering.unknowns, NONE),
            &mut self.unknowns,
            crew,
        );
        pick(
            &numbering.slots,
            (&layout.places, NONE),
            &mut self.places,
            crew,
        );
        (self.vectors.iter_mut()).try_for_each(|vector| crew.resize(vector, len, WHAT))
    }

    pub(super) fn place_low_rank(&mut self, given: &LowRank, crew: Crew) -> Result<()> {
        let (LowRank { rank, u, v }, len) = (&mut self.low_rank, self.unknowns.len());
        *rank = given.rank;
        for (out, factor) in [(u, &given.u), (v, &given.v)] {
            memory::refill(out, len * given.rank, 0.0, WHAT)?;
            for (out, column) in out.chunks_mut(len).zip(factor.chunks(self.places.len())) {
                pick(&self.unknowns, (column, 0.0), out, crew);
            }
        }
        Ok(())
    }

    /// Takes the host's vectors into the basis of K. Without any, the modes are the translations.
    pub(super) fn place_modes(
        &mut self,
        parts: Parts,
        (layout, numbering): (&Layout, &Numbering),
    ) -> Result<()> {
        let (n, len, size) = (parts.metric.len(), self.unknowns.len(), layout.size);
        let mut host = parts.near_null_space.vectors();
        let count = if host.len() > 0 { host.len() } else { size };
        memory::refill(&mut self.modes, len * count.min(MOST_MODES), 0.0, WHAT)?;
        let [full, slots, _] = self.vectors.each_mut().map(|vector| &mut vector[..n]);
        for (k, mode) in self.modes.chunks_mut(len).enumerate() {
            if let Some(vector) = host.next() {
                let largest = max_abs(vector).max(f64::MIN_POSITIVE);
                (full.iter_mut().zip(vector)).for_each(|(out, entry)| *out = entry / largest);
            } else {
                for (out, &place) in full.iter_mut().zip(&layout.places) {
                    *out = f64::from(place as usize % size == k);
                }
            }
            parts.subspace.restrict(Side::Right, full, slots);
            for frame in parts.subspace.frames() {
                for (slot, column) in (frame.first..).zip(frame.right.chunks(frame.size)) {
                    slots[slot] /= dot(column, column);
                }
            }
            for (&place, &slot) in self.places.iter().zip(&numbering.slots) {
                mode[place as usize] = slots[slot as usize];
            }
        }
        Ok(())
    }

    pub(super) fn precondition(
        &mut self,
        levels: &mut dyn Levels,
        r: &[f64],
        out: &mut [f64],
        crew: Crew,
    ) {
        let [b, x, _] = &mut self.vectors;
        pick(&self.unknowns, (r, 0.0), b, crew);
        levels.precondition(b, x, crew);
        pick(&self.places, (x, 0.0), out, crew);
    }

    pub(super) fn solve(
        &mut self,
        (levels, orientation): (&mut dyn Levels, Orientation),
        (krylov, goal): (&mut Krylov, Goal),
        rhs: &[f64],
        out: &mut [f64],
        crew: Crew,
    ) -> Result<f64, Setback> {
        let [b, x, weights] = &mut self.vectors;
        pick(&self.unknowns, (rhs, 0.0), b, crew);
        pick(&self.unknowns, (goal.weights, 0.0), weights, crew);
        let mut system = Local {
            levels,
            unknowns: &self.unknowns,
            low_rank: &self.low_rank,
            orientation,
            crew,
        };
        krylov.prepare(b.len())?;
        let residual = krylov.solve(&mut system, Goal { weights, ..goal }, b, x)?;
        pick(&self.places, (x, 0.0), out, crew);
        Ok(residual)
    }
}

/// Takes the entries at these indices, or `absent` where there is none.
fn pick<T: Copy + Send + Sync>(
    indices: &[u32],
    (from, absent): (&[T], T),
    to: &mut [T],
    crew: Crew,
) {
    let stride = stride(crew.par, to.len());
    share(
        crew,
        to.chunks_mut(stride).zip(indices.chunks(stride)),
        |(to, indices)| {
            for (to, &index) in to.iter_mut().zip(indices) {
                *to = *from.get(index as usize).unwrap_or(&absent);
            }
        },
    );
}

/// K by place, as a Krylov method sees it.
struct Local<'s> {
    levels: &'s mut dyn Levels,
    unknowns: &'s [u32],
    low_rank: &'s LowRank,
    /// That of the low-rank part. The levels have been built for it.
    orientation: Orientation,
    crew: Crew<'s>,
}

impl System for Local<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        self.levels.apply(v, self.unknowns, out, self.crew);
        for (left, right) in self.low_rank.pairs() {
            let (left, right) = self.orientation.arrange(left, right);
            add_scaled(out, dot(right, v), left);
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        self.levels.precondition(r, out, self.crew);
        Ok(())
    }

    fn threads(&self) -> Par {
        self.crew.par
    }

    fn is_late(&self) -> bool {
        self.crew.check().is_err()
    }
}
