//! The plain aggregates of all levels, from pairing each unknown with its strongest neighbor, twice
//! over. They are found on the whole Jacobian, so that they serve every active set.

use super::block::WHAT;
use super::rows::{Groups, Rows};
use super::smoother::DOMINANCE;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;

/// A neighbor counts from this fraction of the strongest coupling on.
const STRONG: f64 = 0.25;

/// Couplings within this factor are a tie, which goes to the first. That keeps the aggregates of a
/// grid regular.
const TIE: f64 = 1.1;

/// No pair may have a larger bound than this plus the length of its row.
const WORST_BOUND: f64 = 8.0;

const UNPAIRED: u32 = NONE - 1;

#[derive(Default)]
pub(super) struct Forest {
    /// For each level: the aggregate of each unknown or [`NONE`], and the number of aggregates.
    levels: Vec<(Vec<u32>, usize)>,
    /// Those from here on only keep their memory.
    depth: usize,
    matrices: [Rows<1, 1>; 2],
    second: Vec<u32>,
    members: Groups<u32>,
    /// What the smoother sees of each unknown, and then of each pair: the sum of its diagonal.
    weights: [Vec<f64>; 2],
}

impl Forest {
    pub(super) fn plant(
        &mut self,
        jacobian: &Rows<1, 1>,
        symmetric: bool,
        crew: Crew,
    ) -> Result<(), Fault> {
        let [coarse, halfway] = &mut self.matrices;
        self.depth = 0;
        loop {
            if self.levels.len() == self.depth {
                memory::push(&mut self.levels, Default::default(), WHAT)?;
            }
            let matrix = if self.depth == 0 { jacobian } else { &*coarse };
            let ((parents, count), n) = (&mut self.levels[self.depth], matrix.rows());
            let [weights, paired] = &mut self.weights;
            memory::refill(parents, n, UNPAIRED, WHAT)?;
            memory::refill(weights, n, 0.0, WHAT)?;
            for (i, (parent, weight)) in parents.iter_mut().zip(&mut *weights).enumerate() {
                let mut values = matrix.row(i).map(|(_, [[value]])| value);
                *weight = values.next().copied().unwrap_or(0.0);
                if DOMINANCE * values.map(|value| value.abs()).sum::<f64>() <= weight.abs() {
                    *parent = NONE;
                }
            }
            *count = pair((matrix, symmetric), [weights, paired], parents, crew)?;
            halfway.sum(matrix, (parents, *count), &mut self.members, crew)?;
            memory::refill(&mut self.second, *count, UNPAIRED, WHAT)?;
            *count = pair(
                (halfway, symmetric),
                [paired, weights],
                &mut self.second,
                crew,
            )?;
            for parent in &mut *parents {
                *parent = *self.second.get(*parent as usize).unwrap_or(&NONE);
            }
            if 5 * *count >= 4 * n {
                return Ok(());
            }
            coarse.sum(halfway, (&self.second, *count), &mut self.members, crew)?;
            self.depth += 1;
        }
    }

    /// The aggregate of each unknown on a level, and their number. Where coarsening has stalled,
    /// there are none.
    pub(super) fn parents(&self, depth: usize) -> (&[u32], usize) {
        let level = self.levels[..self.depth].get(depth);
        level.map_or((&[], 0), |(parents, count)| (parents, *count))
    }
}

/// Pairs the unknowns that are [`UNPAIRED`], and returns the number of pairs, lone unknowns included.
/// A bond is the inverse of Napov and Notay's bound on what the smoother leaves within a pair.
fn pair(
    (matrix, symmetric): (&Rows<1, 1>, bool),
    [weights, paired]: [&mut Vec<f64>; 2],
    pair_of: &mut [u32],
    crew: Crew,
) -> Result<usize, Fault> {
    paired.clear();
    memory::reserve(paired, matrix.rows(), WHAT)?;
    weights
        .iter_mut()
        .for_each(|weight| *weight = weight.recip());
    let (mut count, mut pace) = (0, crew.pace());
    for i in 0..matrix.rows() {
        if pair_of[i] != UNPAIRED {
            continue;
        }
        pair_of[i] = count;
        let (mut strongest, mut partner, mut bond) = (0.0_f64, i, 0.0);
        for (j, &[[value]]) in matrix.row(i).filter(|&(j, _)| j != i) {
            let (is_free, mut strength) = (pair_of[j] == UNPAIRED, -value);
            if is_free && !symmetric {
                let mirror = matrix.row(j).find(|entry| entry.0 == i);
                strength = -0.5 * (value + mirror.map_or(0.0, |entry| entry.1[0][0]));
                pace.spend(matrix.row(j).size_hint().0)?;
            }
            strength *= weights[i] + weights[j];
            strongest = if strength > strongest {
                strength
            } else {
                strongest
            };
            if is_free && strength > bond * if j < partner { TIE.recip() } else { TIE } {
                (partner, bond) = (j, strength);
            }
        }
        let mut weight = weights[i].recip();
        if partner != i
            && bond >= STRONG * strongest
            && bond * (WORST_BOUND + matrix.row(i).size_hint().0 as f64) >= 1.0
        {
            pair_of[partner] = count;
            weight += weights[partner].recip();
        }
        paired.push(weight);
        count += 1;
        pace.spend(matrix.row(i).size_hint().0)?;
    }
    Ok(count as usize)
}
