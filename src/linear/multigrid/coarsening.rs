//! Coarsens a matrix by pairing each unknown with its strongest neighbor, twice over.

use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;
use crate::problem::SparseMatrix;

const WHAT: &str = "the coarse levels of multigrid";

/// A row whose diagonal is this many times the rest needs only the smoother. Rows near an obstacle
/// are such, and would pin down an aggregate that held them.
const DOMINANCE: f64 = 5.0;

/// A neighbor counts from this fraction of the strongest coupling on.
const STRONG: f64 = 0.25;

const UNPAIRED: u32 = NONE - 1;

#[derive(Default)]
pub(super) struct Coarsener {
    /// The members of each pair. A lone unknown has [`NONE`] for its partner.
    pairs: Vec<[u32; 2]>,
    halfway: SparseMatrix,
    second: Vec<u32>,
    row: Vec<(u32, f64)>,
    places: Vec<u32>,
}

impl Coarsener {
    /// Writes the aggregate of each unknown, and PᵀAP for the P that copies it to its members.
    /// An unknown in no aggregate gets the number that follows the last.
    pub(super) fn coarsen(
        &mut self,
        fine: &SparseMatrix,
        symmetric: bool,
        aggregates: &mut Vec<u32>,
        coarse: &mut SparseMatrix,
        crew: Crew,
    ) -> Result<(), Fault> {
        let (mut halfway, mut second) = (
            std::mem::take(&mut self.halfway),
            std::mem::take(&mut self.second),
        );
        self.pair(fine, symmetric, DOMINANCE, aggregates, crew)?;
        self.sum(fine, aggregates, &mut halfway, crew)?;
        self.pair(&halfway, symmetric, f64::INFINITY, &mut second, crew)?;
        self.sum(&halfway, &second, coarse, crew)?;
        for aggregate in aggregates {
            *aggregate = second
                .get(*aggregate as usize)
                .map_or(coarse.rows() as u32, |&pair| pair);
        }
        (self.halfway, self.second) = (halfway, second);
        Ok(())
    }

    fn pair(
        &mut self,
        matrix: &SparseMatrix,
        symmetric: bool,
        dominance: f64,
        pair_of: &mut Vec<u32>,
        crew: Crew,
    ) -> Result<(), Fault> {
        let n = matrix.rows();
        memory::refill(pair_of, n, UNPAIRED, WHAT)?;
        if dominance.is_finite() {
            for (i, pair) in pair_of.iter_mut().enumerate() {
                let excess = |(j, value): (usize, f64)| {
                    if j == i {
                        value
                    } else {
                        -dominance * value.abs()
                    }
                };
                if matrix.row(i).map(excess).sum::<f64>() >= 0.0 {
                    *pair = NONE;
                }
            }
        }
        self.pairs.clear();
        memory::reserve(&mut self.pairs, n, WHAT)?;
        let mut pace = crew.pace();
        for i in 0..n {
            pace.spend(matrix.span(i).len())?;
            if pair_of[i] != UNPAIRED {
                continue;
            }
            pair_of[i] = self.pairs.len() as u32;
            let (mut strongest, mut partner, mut bond) = (0.0, NONE, 0.0);
            for (j, value) in matrix.row(i).filter(|&(j, _)| j != i) {
                let is_free = pair_of[j] == UNPAIRED;
                let strength = if symmetric || !is_free {
                    -value
                } else {
                    -0.5 * (value + matrix.entry(j, i))
                };
                strongest = if strength > strongest {
                    strength
                } else {
                    strongest
                };
                // Near ties go to the first, which keeps the aggregates of a grid regular.
                if is_free && strength > 1.1 * bond {
                    (partner, bond) = (j as u32, strength);
                }
            }
            if partner != NONE && bond >= STRONG * strongest {
                pair_of[partner as usize] = pair_of[i];
            } else {
                partner = NONE;
            }
            self.pairs.push([i as u32, partner]);
        }
        Ok(())
    }

    fn sum(
        &mut self,
        matrix: &SparseMatrix,
        pair_of: &[u32],
        out: &mut SparseMatrix,
        crew: Crew,
    ) -> Result<(), Fault> {
        out.start_over(self.pairs.len(), matrix.values.len(), WHAT)?;
        memory::refill(&mut self.places, self.pairs.len(), NONE, WHAT)?;
        memory::reserve(&mut self.row, self.pairs.len(), WHAT)?;
        let mut pace = crew.pace();
        for members in &self.pairs {
            pace.spend(matrix.span(members[0] as usize).len())?;
            for &member in members.iter().filter(|&&member| member != NONE) {
                for (j, value) in matrix.row(member as usize) {
                    let Some(place) = self.places.get_mut(pair_of[j] as usize) else {
                        continue;
                    };
                    if let Some(entry) = self.row.get_mut(*place as usize) {
                        entry.1 += value;
                    } else {
                        *place = self.row.len() as u32;
                        self.row.push((pair_of[j], value));
                    }
                }
            }
            self.row.sort_unstable_by_key(|entry| entry.0);
            for (column, value) in self.row.drain(..) {
                self.places[column as usize] = NONE;
                out.columns.push(column);
                out.values.push(value);
            }
            out.end_row();
        }
        Ok(())
    }
}
