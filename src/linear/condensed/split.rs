//! Which unknowns are eliminated once, and which are kept.

use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;
use crate::problem::{Images, Role, SparseMatrix};
use crate::scatter::scatter;
use crate::terms::{FIXED, Subspace};

pub(super) const WHAT: &str = "the condensed Newton system";

/// Mirror images may differ by this much in the scaled matrix, which the iteration makes up for.
const ASYMMETRY: f64 = 1e-9;

/// For so many tied unknowns one free neighbor is kept, but no fewer than the second number in all.
const PIN_SPACING: f64 = 32.0;
const FEWEST_PINS: f64 = 48.0;

#[derive(Default)]
pub(super) struct Split {
    /// The interior is free, and the kept unknowns are tied.
    pub roles: Vec<Role>,
    pub kept: Vec<u32>,
    /// The place of each unknown among the kept ones, or [`NONE`].
    pub places: Vec<u32>,
    /// They give A a unit diagonal, and each column of B a largest entry of one.
    pub scales: Vec<f64>,
    /// The diagonal of D.
    pub mirror: Vec<f64>,
    /// Whether the diagonal of ∇f is positive, as multigrid needs it.
    pub has_diagonal: bool,
}

impl Split {
    /// Keeps the unknowns that a term ties, and the multipliers of constraints.
    pub(super) fn new(jacobian: &SparseMatrix, roles: &[Role]) -> Result<Self> {
        let mut split = Self {
            roles: memory::copied(roles, WHAT)?,
            places: memory::filled(roles.len(), NONE, WHAT)?,
            scales: memory::zeros(roles.len(), WHAT)?,
            has_diagonal: true,
            ..Self::default()
        };
        for unknown in (0..roles.len()).filter(|&unknown| roles[unknown] != Role::Fixed) {
            let diagonal = jacobian.entry(unknown, unknown);
            if diagonal > 0.0 {
                split.scales[unknown] = diagonal.sqrt().recip();
            } else {
                split.roles[unknown] = Role::Tied;
                split.has_diagonal = false;
            }
        }
        split.pin(jacobian)?;
        for unknown in (0..roles.len()).filter(|&unknown| split.roles[unknown] == Role::Tied) {
            split.places[unknown] = split.kept.len() as u32;
            memory::push(&mut split.kept, unknown as u32, WHAT)?;
        }
        Ok(split)
    }

    /// A body that only contact holds has a singular A, unless some more of its unknowns are kept.
    fn pin(&mut self, jacobian: &SparseMatrix) -> Result<()> {
        let (mut neighbors, mut tied) = (Vec::new(), 0.0);
        for unknown in (0..self.roles.len()).filter(|&i| self.roles[i] == Role::Tied) {
            tied += 1.0;
            for (other, entry) in jacobian.row(unknown) {
                if entry != 0.0 && self.roles[other] == Role::Free {
                    memory::push(&mut neighbors, other, WHAT)?;
                }
            }
        }
        neighbors.sort_unstable();
        neighbors.dedup();
        let share = FEWEST_PINS.max(tied / PIN_SPACING) / neighbors.len() as f64;
        for unknown in neighbors {
            if scatter(unknown as u64).abs() < share {
                self.roles[unknown] = Role::Tied;
            }
        }
        Ok(())
    }

    /// Completes the scales and D, and says whether ∇f has the form that they stand for.
    pub(super) fn find_mirror(
        &mut self,
        jacobian: &SparseMatrix,
        is_symmetric: bool,
        crew: Crew,
    ) -> Result<bool, Fault> {
        memory::refill(&mut self.mirror, self.kept.len(), 1.0, WHAT)?;
        let (mut images, mut pace) = (Images::new(jacobian)?, crew.pace());
        let (roles, places) = (&self.roles, &self.places);
        let interior = || (0..roles.len()).filter(|&i| roles[i] == Role::Free);
        let mut largest = memory::zeros(self.kept.len(), WHAT)?;
        for i in interior() {
            pace.spend(jacobian.span(i).len())?;
            for (j, entry) in jacobian.row(i) {
                let size = entry.abs() * self.scales[i];
                if let Some(largest) = largest.get_mut(places[j] as usize) {
                    if size > *largest {
                        *largest = size;
                        self.mirror[places[j] as usize] = jacobian.entry(j, i) / entry;
                    }
                } else if !is_symmetric && roles[j] == Role::Free {
                    let gap = images.of(i, j).map_or(f64::INFINITY, |image| image - entry);
                    if gap.abs() * self.scales[i] * self.scales[j] > ASYMMETRY {
                        return Ok(false);
                    }
                }
            }
        }
        for (&unknown, &largest) in self.kept.iter().zip(&largest) {
            self.scales[unknown as usize] = if largest > 0.0 { largest.recip() } else { 1.0 };
        }

        let mirrors = |i: usize, kept: usize| {
            let place = places[kept] as usize;
            let gap = jacobian.entry(kept, i) - self.mirror[place] * jacobian.entry(i, kept);
            gap.abs() * self.scales[i] <= ASYMMETRY * self.mirror[place].abs() * largest[place]
        };
        let with = |row: usize, role: Role| {
            let columns = jacobian.row(row).map(|entry| entry.0);
            columns.filter(move |&column| roles[column] == role)
        };
        let mut kept = self.kept.iter().map(|&unknown| unknown as usize);
        Ok(is_symmetric
            || kept.all(|kept| with(kept, Role::Free).all(|i| mirrors(i, kept)))
                && interior().all(|i| with(i, Role::Tied).all(|kept| mirrors(i, kept))))
    }

    /// Whether the subspace differs from unknown to unknown only on the kept ones.
    pub(super) fn admits(&self, subspace: &Subspace) -> bool {
        let mut slots = self.roles.iter().zip(&subspace.curvature);
        let mut framed =
            (subspace.frames()).flat_map(|frame| &self.roles[frame.first..][..frame.size]);
        subspace.borders().len() == 0
            && subspace.eigenbases.is_empty()
            && framed.all(|&role| role == Role::Tied)
            && slots.all(|(role, &curvature)| match role {
                Role::Free => curvature == 0.0,
                Role::Fixed => curvature == FIXED,
                Role::Tied => true,
            })
    }
}
