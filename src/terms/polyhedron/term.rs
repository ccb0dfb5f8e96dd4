//! The term's data and checks, and a polyhedron as a block.

use super::program::Failure;
use super::shape::{Polyhedron, WHAT};
use super::working_set::{Program, Workspace};
use crate::error::{Error, Fault, Result};
use crate::memory;
use crate::terms::Term;
use crate::terms::barrier::Barriers;
use crate::terms::block::{Block, Site, residual_entry};
use crate::terms::check::{self, Data, interval};
use crate::terms::l1::{L1, Place};
use crate::terms::null_space::NullSpace;
use crate::terms::subspace::{Answer, FIXED};

/// The data of [`Term::polyhedron`], laid block after block.
#[derive(Debug, Clone, Copy, Default)]
pub struct Polyhedra<'s> {
    /// The number of polyhedra.
    pub blocks: usize,
    /// The number of unknowns in each.
    pub size: usize,
    /// The number of rows in each. A row whose bounds are both infinite costs nothing, so a block
    /// with fewer rows can be padded.
    pub rows: usize,
    /// Each block's A: `rows` × `size` and column-major. Rows may be dependent.
    pub matrix: &'s [f64],
    /// The lower bounds on A x; −∞ where absent.
    pub row_lower: Option<&'s [f64]>,
    /// The upper bounds on A x; ∞ where absent. A row with equal bounds is an equation.
    pub row_upper: Option<&'s [f64]>,
    /// The ℓ1 norm, and the bounds on x.
    pub l1: L1<'s>,
}

impl Term<'_> {
    /// Σ weightᵢ |xᵢ − centerᵢ| on polyhedra lower ≤ x ≤ upper, row_lower ≤ A x ≤ row_upper.
    ///
    /// One that is empty makes the solve fail with [`Error::EmptyDomain`].
    pub fn polyhedron(data: Polyhedra) -> Result<Self> {
        let Polyhedra {
            blocks, size, rows, ..
        } = data;
        let unknowns = check::unknowns(blocks, size, 1)?;
        let matrix = Data::new(
            "matrix",
            data.matrix,
            memory::area(unknowns, rows, "matrix")?,
        )?;
        let row_lower = Data::new("row_lower", data.row_lower, blocks * rows)?;
        let row_upper = Data::new("row_upper", data.row_upper, blocks * rows)?;
        let entry = data.l1.entries(unknowns)?;
        Self::built_in(blocks, |block| {
            let limits = |row| interval(row_lower, row_upper, block * rows + row);
            let is_void = |row| limits(row) == Ok((f64::NEG_INFINITY, f64::INFINITY));
            let kept = (0..rows).filter(|&row| !is_void(row));
            let mut polyhedron = Polyhedron::with_room(size, kept.clone().count())?;
            for j in 0..size {
                polyhedron.functions.push(entry(block * size + j)?);
            }
            for row in kept {
                for j in 0..size {
                    polyhedron
                        .matrix
                        .push(matrix.finite((block * size + j) * rows + row)?);
                }
                polyhedron.finish_row(limits(row)?);
            }
            Ok(polyhedron)
        })
    }
}

impl Block for Polyhedron {
    type Scratch = (Workspace, NullSpace);

    fn size(&self) -> usize {
        self.size
    }

    fn cost(&self) -> usize {
        50 + 4 * self.size + self.matrix.len()
    }

    fn prox(
        &mut self,
        site: Site,
        d: &mut [f64],
        (work, _): &mut Self::Scratch,
    ) -> Result<(), Fault> {
        if self.guess_prox(site, d).is_some() || Program::new(self, site, d, work)?.solve().is_ok()
        {
            return Ok(());
        }
        // At an extreme point or metric, rounding errors may pass for a conflict of rows.
        // Emptiness depends on neither, so it is decided at the origin.
        self.forget();
        let (z, metric) = (
            &memory::zeros(self.size, WHAT)?,
            &memory::filled(self.size, 1.0, WHAT)?,
        );
        let verdict = Program::new(self, Site { z, metric, ..site }, d, work)?.solve();
        self.forget();
        Err(match verdict {
            Err(Failure::Conflict) => Error::EmptyDomain(
                "the polyhedron is empty: its rows and bounds allow no point".into(),
            )
            .into(),
            _ => Fault::Undefined("the prox of a polyhedron"),
        })
    }

    fn subspace(
        &mut self,
        site: Site,
        _: &[f64],
        mut answer: Answer,
        (_, null_space): &mut Self::Scratch,
    ) -> Result<(), Fault> {
        for (curvature, place) in answer.coordinates().iter_mut().zip(&self.places) {
            *curvature = if place.is_held() { FIXED } else { 0.0 };
        }
        let count = self.held_rows().count();
        if count > 0 {
            let normals = null_space.normals(self.size, count)?;
            for (normal, row) in normals.chunks_exact_mut(self.size).zip(self.held_rows()) {
                normal.copy_from_slice(row);
            }
            null_space.answer(count, site.metric, 0.0, answer)?;
        }
        Ok(())
    }

    /// A coordinate that no held row touches has the exact residual of the ℓ1 term.
    #[inline]
    fn residual(&self, site: Site, x: &[f64], f: &[f64], d: &[f64], v: &mut [f64]) {
        let first_row = self.held_rows().next();
        for j in 0..self.size {
            let is_apart = first_row
                .is_none_or(|row| row[j] == 0.0 && self.held_rows().all(|row| row[j] == 0.0));
            v[j] = if is_apart {
                self.functions[j].sharp_residual(x[j], f[j], site.metric[j])
            } else {
                residual_entry(x[j], f[j], site.metric[j], site.z[j], d[j])
            };
        }
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        for (k, function) in self.functions.iter().enumerate() {
            if k < self.size {
                function.describe(first + k, barriers)?;
            } else if self.row(k).iter().any(|&entry| entry != 0.0) {
                let row = barriers.row(first, self.row(k).iter().copied())?;
                function.describe(row, barriers)?;
            }
        }
        Ok(())
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        for (j, function) in self.functions[..self.size].iter().enumerate() {
            (lower[j], upper[j]) = (function.lower, function.upper);
        }
    }

    fn forget(&mut self) {
        self.places.fill(Place::Right);
    }
}
