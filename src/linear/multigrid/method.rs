//! Chooses the hierarchy for a Jacobian, keeps it across Newton steps, and iterates with it.

use super::block::WHAT;
use super::drift::Drift;
use super::forest::Forest;
use super::hierarchy::{Hierarchy, Levels};
use super::layout::{Layout, is_diffusion};
use super::plain::Plain;
use super::relaxation::{BoxSweeps, Relaxation};
use super::smoothed::Smoothed;
use super::source::Source;
use crate::error::{Fault, Result};
use crate::linear::assembly::{Numbering, Parts};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::linear::krylov::{Goal, Krylov, System};
use crate::linear::sparse::transpose;
use crate::linear::{Orientation, Setback};
use crate::memory;
use crate::problem::{Locality, LowRank, Matrix, SparseMatrix};
use crate::terms::Side;
use crate::vector::{add_scaled, dot, max_abs};

/// On a mesh whose waves are no wider than this, elimination is cheaper still.
const NARROW: f64 = 20.0;

/// The share of the Jacobian's diagonal that may change before the forest is planted anew.
const FOREST_DRIFT: f64 = 0.05;

/// The same for the diagonal of K and the smoothed coarse levels.
const LEVELS_DRIFT: f64 = 1e-3;

/// The most vectors of a near-null space that are used.
const MOST_MODES: usize = 6;

#[derive(Default)]
pub(in crate::linear) struct Multigrid {
    /// The revision of the Jacobian that the layout is for, and that of the order.
    laid_out: Option<u64>,
    ordered: Option<u64>,
    layout: Layout,
    locality: Locality,
    forest: Forest,
    planted: Drift,
    relaxation: Relaxation,
    /// The size of a fine node and of a coarse one, and the levels that have those.
    levels: Option<([usize; 2], Box<dyn Levels>)>,
    /// The matrix that the coarse levels were made for, its shift, and whether it was Kᵀ.
    coarsened: (Drift, f64, bool),
    /// See [`Source`].
    places: Vec<u32>,
    unknowns: Vec<u32>,
    leaves: Vec<u32>,
    modes: Vec<f64>,
    low_rank: LowRank,
    /// The right-hand side, the solution and the weights of the residual, by place.
    vectors: [Vec<f64>; 3],
}

/// What a hierarchy is built on.
#[derive(Clone, Copy)]
struct Given<'s> {
    parts: Parts<'s>,
    jacobian: &'s SparseMatrix,
    numbering: &'s Numbering,
}

impl Multigrid {
    /// Begins a solve. Unless that is warm, what follows depends on no earlier matrix.
    pub(in crate::linear) fn restart(&mut self, is_warm: bool) {
        self.laid_out.take_if(|_| !is_warm);
        self.relaxation.is_current = false;
    }

    /// Sweeps from x, and says whether that stays finite. `None` unless the Jacobian of this
    /// `revision` has been ordered.
    pub(in crate::linear) fn relax(
        &mut self,
        (given, revision): (BoxSweeps, u64),
        relaxations: impl Iterator<Item = f64>,
        x: &mut [f64],
        crew: Crew,
    ) -> Option<Result<bool, Fault>> {
        (self.laid_out == Some(revision) && given.size.is_normal()).then(|| {
            self.relaxation
                .run((given, &self.locality), relaxations, x, crew)
        })
    }

    /// Whether the Jacobian is one on which plain aggregation is at its best.
    pub(in crate::linear) fn suits(&mut self, parts: Parts) -> Result<bool> {
        let Matrix::Sparse(jacobian, _) = parts.jacobian else {
            return Ok(false);
        };
        if !is_diffusion(jacobian, parts.symmetric) {
            return Ok(false);
        }
        self.study(parts, jacobian)?;
        Ok(self.layout.size == 1 && self.locality.width > NARROW)
    }

    fn study(&mut self, parts: Parts, jacobian: &SparseMatrix) -> Result<()> {
        if self.laid_out != Some(parts.revision) {
            self.laid_out = None;
            if self.ordered.take() != Some(parts.revision) {
                self.locality.find(jacobian)?;
            }
            self.ordered = Some(parts.revision);
            let has_modes = parts.near_null_space.vectors().len() > 0;
            self.layout.find(jacobian, has_modes)?;
            self.layout.follow(&self.locality)?;
            self.planted.forget();
            self.coarsened.0.forget();
            self.relaxation.is_current = false;
            self.laid_out = Some(parts.revision);
        }
        Ok(())
    }

    /// Readies for K or its transpose, and says whether there is a hierarchy. It takes a positive
    /// diagonal, and no unknowns of borders.
    pub(in crate::linear) fn build(
        &mut self,
        (matrix, is_transposed): (&Matrix, bool),
        parts: Parts,
        numbering: &Numbering,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let (Matrix::Sparse(sparse, low_rank), Matrix::Sparse(jacobian, _)) =
            (matrix, parts.jacobian)
        else {
            return Ok(false);
        };
        if sparse.rows() == 0 {
            return Ok(false);
        }
        self.study(parts, jacobian)?;
        let given = Given {
            parts,
            jacobian,
            numbering,
        };
        let sizes = self.choose_sizes(parts);
        let is_plain = sizes == [1, 1];
        if is_plain {
            self.plant(given, crew)?;
        }
        self.place_unknowns(numbering, is_plain)?;
        self.place_low_rank(low_rank)?;
        let mut transposed = SparseMatrix::default();
        if is_transposed {
            transpose(sparse, &mut transposed)?;
        }
        let matrix = if is_transposed { &transposed } else { sparse };

        // The drift is out of its place until the levels are whole, so that a fault leaves none.
        let (mut drift, shift, was_transposed) = std::mem::take(&mut self.coarsened);
        let diagonal = |slot: usize| match numbering.unknowns[slot] {
            NONE => 0.0,
            i => matrix.entry(i as usize, i as usize),
        };
        self.levels.take_if(|levels| levels.0 != sizes);
        let keeps = !is_plain
            && self.levels.is_some()
            && (shift, was_transposed) == (parts.shift, is_transposed)
            && drift.is_within(LEVELS_DRIFT, jacobian.rows(), diagonal);
        if !is_plain && !keeps {
            drift.note(jacobian.rows(), diagonal)?;
            self.place_modes(given)?;
        }
        let source = Source {
            matrix,
            places: &self.places,
            unknowns: &self.unknowns,
            forest: &self.forest,
            leaves: &self.leaves,
            modes: &self.modes,
        };
        let (_, levels) = (self.levels).get_or_insert_with(|| (sizes, new_levels(sizes)));
        let is_sound = if keeps {
            levels.refresh(source, crew)?
        } else {
            levels.build(source, crew)?
        };
        if is_sound {
            self.coarsened = (drift, parts.shift, is_transposed);
        }
        Ok(is_sound
            && self
                .places
                .iter()
                .all(|&place| levels.moves(place as usize)))
    }

    /// A scalar field whose only mode is a constant needs no smoothed aggregates.
    fn choose_sizes(&self, parts: Parts) -> [usize; 2] {
        let mut modes = parts.near_null_space.vectors();
        let size = self.layout.size;
        match modes.len().max(size) {
            1 if modes.all(|mode| mode.iter().all(|&entry| entry == mode[0])) => [1, 1],
            ..=3 => [size, 3],
            _ => [size, MOST_MODES],
        }
    }

    fn plant(
        &mut self,
        Given {
            parts, jacobian, ..
        }: Given,
        crew: Crew,
    ) -> Result<(), Fault> {
        // A few rows tell as well as all whether the coefficients have changed.
        let count = jacobian.rows().min(1000);
        let diagonal = |k: usize| {
            let i = self.locality.order[k * jacobian.rows() / count] as usize;
            jacobian.entry(i, i)
        };
        if !self.planted.is_within(FOREST_DRIFT, count, diagonal) {
            self.planted.forget();
            (self.forest).plant(jacobian, (&self.locality, parts.symmetric), crew)?;
            self.planted.note(count, diagonal)?;
        }
        Ok(())
    }

    /// A scalar field has places only for the unknowns of K. A vector field keeps all its nodes.
    fn place_unknowns(&mut self, numbering: &Numbering, is_plain: bool) -> Result<()> {
        let Layout { size, nodes, .. } = self.layout;
        memory::refill(&mut self.unknowns, size * nodes, NONE, WHAT)?;
        for (unknown, &slot) in (0..).zip(&numbering.slots) {
            self.unknowns[self.layout.places[slot as usize] as usize] = unknown;
        }
        if is_plain {
            self.leaves.clear();
            memory::reserve(&mut self.leaves, numbering.slots.len(), WHAT)?;
            let used = (0..).zip(&self.unknowns).filter(|entry| *entry.1 != NONE);
            self.leaves.extend(used.map(|entry| entry.0));
            self.unknowns.retain(|&unknown| unknown != NONE);
        }
        memory::refill(&mut self.places, numbering.slots.len(), 0, WHAT)?;
        for (place, &unknown) in (0..).zip(&self.unknowns) {
            if let Some(entry) = self.places.get_mut(unknown as usize) {
                *entry = place;
            }
        }
        let len = self.unknowns.len();
        (self.vectors.iter_mut()).try_for_each(|vector| memory::refill(vector, len, 0.0, WHAT))
    }

    fn place_low_rank(&mut self, given: &LowRank) -> Result<()> {
        let (LowRank { rank, u, v }, len) = (&mut self.low_rank, self.unknowns.len());
        *rank = given.rank;
        for (out, factor) in [(u, &given.u), (v, &given.v)] {
            memory::refill(out, len * given.rank, 0.0, WHAT)?;
            for (out, column) in out.chunks_mut(len).zip(factor.chunks(self.places.len())) {
                gather(&self.unknowns, column, out);
            }
        }
        Ok(())
    }

    /// Takes the host's vectors into the basis of K. Without any, the modes are the translations.
    fn place_modes(
        &mut self,
        Given {
            parts, numbering, ..
        }: Given,
    ) -> Result<()> {
        let (n, len, size) = (parts.metric.len(), self.unknowns.len(), self.layout.size);
        let mut host = parts.near_null_space.vectors();
        let count = if host.len() > 0 { host.len() } else { size };
        memory::refill(&mut self.modes, len * count.min(MOST_MODES), 0.0, WHAT)?;
        let [full, slots, _] = self.vectors.each_mut().map(|vector| &mut vector[..n]);
        for (k, mode) in self.modes.chunks_mut(len).enumerate() {
            if let Some(vector) = host.next() {
                let largest = max_abs(vector).max(f64::MIN_POSITIVE);
                (full.iter_mut().zip(vector)).for_each(|(out, entry)| *out = entry / largest);
            } else {
                for (out, &place) in full.iter_mut().zip(&self.layout.places) {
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

    /// One cycle: out ≈ K⁻¹ r.
    pub(in crate::linear) fn precondition(&mut self, r: &[f64], out: &mut [f64], crew: Crew) {
        let [b, x, _] = &mut self.vectors;
        gather(&self.unknowns, r, b);
        (self.levels.iter_mut()).for_each(|(_, levels)| levels.precondition(b, x, crew));
        gather(&self.places, x, out);
    }

    /// [`Krylov::solve`], with the cycle for a preconditioner.
    pub(in crate::linear) fn solve(
        &mut self,
        (krylov, goal): (&mut Krylov, Goal),
        orientation: Orientation,
        rhs: &[f64],
        out: &mut [f64],
        crew: Crew,
    ) -> Result<f64, Setback> {
        let [b, x, weights] = &mut self.vectors;
        gather(&self.unknowns, rhs, b);
        gather(&self.unknowns, goal.weights, weights);
        let mut system = Local {
            levels: &mut *self.levels.as_mut().ok_or(Setback::Singular)?.1,
            low_rank: &self.low_rank,
            orientation,
            crew,
        };
        krylov.prepare(b.len())?;
        let residual = krylov.solve(&mut system, Goal { weights, ..goal }, b, x)?;
        gather(&self.places, x, out);
        Ok(residual)
    }
}

fn new_levels(sizes: [usize; 2]) -> Box<dyn Levels> {
    fn smoothed<const D: usize, const M: usize>() -> Box<dyn Levels> {
        Box::<Hierarchy<D, M, Smoothed<D, M>>>::default()
    }
    match sizes {
        [1, 1] => Box::<Hierarchy<1, 1, Plain>>::default(),
        [1, 3] => smoothed::<1, 3>(),
        [1, _] => smoothed::<1, 6>(),
        [2, 3] => smoothed::<2, 3>(),
        [2, _] => smoothed::<2, 6>(),
        [3, 3] => smoothed::<3, 3>(),
        [3, _] => smoothed::<3, 6>(),
        _ => smoothed::<6, 6>(),
    }
}

/// Zero where there is no such entry.
fn gather(indices: &[u32], from: &[f64], to: &mut [f64]) {
    for (to, &index) in to.iter_mut().zip(indices) {
        *to = *from.get(index as usize).unwrap_or(&0.0);
    }
}

/// K by place, as a Krylov method sees it.
struct Local<'s> {
    levels: &'s mut dyn Levels,
    low_rank: &'s LowRank,
    /// That of the low-rank part. The levels have been built for it.
    orientation: Orientation,
    crew: Crew<'s>,
}

impl System for Local<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Setback> {
        self.levels.apply(v, out, self.crew);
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

    fn is_late(&self) -> bool {
        self.crew.check().is_err()
    }
}
