//! Chooses the hierarchy for a Jacobian, and keeps it across Newton steps.

use super::drift::Drift;
use super::finest::Finest;
use super::forest::Forest;
use super::hierarchy::{Hierarchy, Levels};
use super::layout::{Layout, is_diffusion};
use super::placement::{MOST_MODES, Placement};
use super::plain::Plain;
use super::relaxation::{BoxSweeps, Relaxation};
use super::smoothed::Smoothed;
use super::source::Source;
use crate::error::{Fault, Result};
use crate::linear::assembly::{Numbering, Parts};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::linear::krylov::{Goal, Krylov};
use crate::linear::{Orientation, Setback};
use crate::problem::{Locality, Matrix, SparseMatrix};

/// On a mesh whose waves are no wider than this, elimination is cheaper still.
const NARROW: f64 = 20.0;

/// The share of the Jacobian's diagonal that may change before the forest is planted anew.
const FOREST_DRIFT: f64 = 0.05;

/// The same for the diagonal of K and the smoothed coarse levels.
const LEVELS_DRIFT: f64 = 1e-3;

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
    finest: Finest,
    placement: Placement,
}

/// Where K comes from.
#[derive(Clone, Copy)]
pub(in crate::linear) enum Operand<'s> {
    /// See [`Multigrid::reads_jacobian`]. This is the Jacobian's fingerprint.
    Jacobian(u64),
    /// With whether its transpose is meant.
    Assembled(&'s Matrix, bool),
}

impl Multigrid {
    /// Begins a solve. Unless that is warm, what follows depends on no earlier matrix.
    pub(in crate::linear) fn restart(&mut self, is_warm: bool) {
        self.laid_out.take_if(|_| !is_warm);
        self.relaxation.fingerprint = None;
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
            self.finest.forget();
            self.coarsened.0.forget();
            self.relaxation.fingerprint = None;
            self.laid_out = Some(parts.revision);
        }
        Ok(())
    }

    /// Whether K is the Jacobian's rows and columns of some unknowns, with more on the diagonal.
    /// Multigrid then works on the whole Jacobian, and K need not be assembled.
    pub(in crate::linear) fn reads_jacobian(parts: Parts) -> bool {
        matches!(parts.jacobian, Matrix::Sparse(_, low_rank) if low_rank.rank == 0)
            && parts.subspace.frames().len() == 0
            && parts.subspace.borders().len() == 0
    }

    /// Readies for K, and says whether there is a hierarchy. It takes a positive diagonal, and no
    /// unknowns of borders.
    pub(in crate::linear) fn build(
        &mut self,
        operand: Operand,
        parts: Parts,
        numbering: &Numbering,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let (Matrix::Sparse(jacobian, _), 1..) = (parts.jacobian, numbering.size) else {
            return Ok(false);
        };
        self.study(parts, jacobian)?;
        let sizes = self.choose_sizes(parts);
        // These are out of their places until the levels are whole, so that a fault leaves none.
        let (mut drift, shift, was_transposed) = std::mem::take(&mut self.coarsened);
        let mut levels = match self.levels.take() {
            Some((old, levels)) if old == sizes => levels,
            _ => {
                drift.forget();
                self.finest.forget();
                new_levels(sizes)
            }
        };
        self.placement
            .place_unknowns((&self.layout, numbering), crew)?;
        let is_plain = sizes == [1, 1];
        if is_plain {
            self.plant((parts, jacobian), (operand, &mut *levels), crew)?;
        }
        let is_transposed = matches!(operand, Operand::Assembled(_, true));
        match operand {
            Operand::Jacobian(fingerprint) => {
                let load = (jacobian, Some(fingerprint), &self.layout);
                self.finest.load_jacobian(load, &mut *levels, crew)?;
                self.finest
                    .add_to_diagonal((parts, &self.layout), &mut *levels, crew)?;
            }
            Operand::Assembled(Matrix::Sparse(sparse, low_rank), _) => {
                let order = [&self.placement.places[..], &self.placement.unknowns];
                (self.finest).load_assembled((sparse, is_transposed), order, &mut *levels, crew)?;
                self.placement.place_low_rank(low_rank, crew)?;
            }
            Operand::Assembled(Matrix::Dense(_), _) => return Ok(false),
        }

        let diagonal = |place: usize| match self.placement.unknowns[place] {
            NONE => 0.0,
            _ => levels.diagonal(place),
        };
        let keeps = !is_plain
            && (shift, was_transposed) == (parts.shift, is_transposed)
            && drift.is_within(LEVELS_DRIFT, self.placement.unknowns.len(), diagonal);
        if !is_plain && !keeps {
            drift.note(self.placement.unknowns.len(), diagonal)?;
            self.placement
                .place_modes(parts, (&self.layout, numbering))?;
        }
        let source = Source {
            unknowns: &self.placement.unknowns,
            forest: &self.forest,
            modes: &self.placement.modes,
        };
        let is_sound = if keeps {
            levels.refresh(source, crew)?
        } else {
            levels.build(source, crew)?
        };
        self.levels = Some((sizes, levels));
        if is_sound {
            self.coarsened = (drift, parts.shift, is_transposed);
        }
        Ok(is_sound)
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
        (parts, jacobian): (Parts, &SparseMatrix),
        (operand, levels): (Operand, &mut dyn Levels),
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
            let fingerprint = match operand {
                Operand::Jacobian(fingerprint) => Some(fingerprint),
                Operand::Assembled(..) => None,
            };
            self.finest.forget();
            (self.finest).load_jacobian((jacobian, fingerprint, &self.layout), levels, crew)?;
            if let Some(matrix) = levels.scalar_matrix() {
                self.forest.plant(matrix, parts.symmetric, crew)?;
            }
            self.planted.note(count, diagonal)?;
        }
        Ok(())
    }

    /// One cycle: out ≈ K⁻¹ r.
    pub(in crate::linear) fn precondition(&mut self, r: &[f64], out: &mut [f64], crew: Crew) {
        if let Some((_, levels)) = &mut self.levels {
            self.placement.precondition(&mut **levels, r, out, crew);
        }
    }

    /// [`Krylov::solve`], with the cycle for a preconditioner.
    pub(in crate::linear) fn solve(
        &mut self,
        iteration: (&mut Krylov, Goal),
        orientation: Orientation,
        rhs: &[f64],
        out: &mut [f64],
        crew: Crew,
    ) -> Result<f64, Setback> {
        let (_, levels) = self.levels.as_mut().ok_or(Setback::Singular)?;
        (self.placement).solve((&mut **levels, orientation), iteration, rhs, out, crew)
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
