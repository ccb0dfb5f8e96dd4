//! The common case of a small block: its last working set is still the right one, or nearly so.
//!
//! Loops over a few unknowns cost far more than their arithmetic, so the check of a working set is
//! compiled for each size and works on the stack. Whatever is in doubt goes to the general method.

use std::array;

use super::shape::Polyhedron;
use super::working_set::ROUNDING;
use crate::terms::block::Site;

/// A row whose squared length shrinks by more than this is too near the span of the others.
const INDEPENDENCE: f64 = 1e-6;

/// So many checks cost about as much as the general method.
const GUESSES: usize = 6;

/// The point that a working set determines, with the multipliers of what it holds.
struct Guess<const N: usize> {
    d: [f64; N],
    /// By coordinate, and by held row.
    forces: [f64; N],
    multipliers: [f64; N],
    is_optimal: bool,
}

#[inline(always)]
fn dot<const N: usize>(a: &[f64], b: &[f64; N]) -> f64 {
    (1..N).fold(a[0] * b[0], |sum, j| sum + a[j] * b[j])
}

impl Polyhedron {
    /// Writes the prox if the block is small and a few guesses find its working set.
    #[inline]
    pub(super) fn guess_prox(&mut self, site: Site, d: &mut [f64]) -> Option<()> {
        match self.size {
            2 => d.copy_from_slice(&self.search::<2>(site)?),
            3 => d.copy_from_slice(&self.search::<3>(site)?),
            4 => d.copy_from_slice(&self.search::<4>(site)?),
            5 => d.copy_from_slice(&self.search::<5>(site)?),
            6 => d.copy_from_slice(&self.search::<6>(site)?),
            7 => d.copy_from_slice(&self.search::<7>(site)?),
            8 => d.copy_from_slice(&self.search::<8>(site)?),
            _ => return None,
        }
        Some(())
    }

    fn search<const N: usize>(&mut self, site: Site) -> Option<[f64; N]> {
        for _ in 0..GUESSES {
            let guess = self.check(site)?;
            if guess.is_optimal {
                return Some(guess.d);
            }
            self.mend(&guess).then_some(())?;
        }
        None
    }

    /// Lets go of every constraint whose multiplier is out of range, and takes up the one that is
    /// violated most. False where that changes nothing, or would hold more than N.
    fn mend<const N: usize>(&mut self, guess: &Guess<N>) -> bool {
        let mut row_multipliers = guess.multipliers.iter();
        let (mut held, mut has_released) = (0, false);
        let (mut worst, mut worst_excess) = (None, 0.0);
        for k in 0..self.places.len() {
            let (place, function) = (self.places[k], self.functions[k]);
            if place.is_held() {
                let multiplier = guess.forces.get(k).or_else(|| row_multipliers.next());
                let (least, greatest) = function.slopes(place);
                match multiplier.filter(|y| !(least..=greatest).contains(y)) {
                    Some(&y) => self.places[k] = function.piece_beside(place, y > greatest),
                    None => held += 1,
                }
                has_released |= self.places[k] != place;
            } else {
                let argument =
                    (guess.d.get(k).copied()).unwrap_or_else(|| dot(self.row(k), &guess.d));
                let (from, to) = function.extent(place);
                let excess = (argument - to).max(from - argument);
                if excess > worst_excess {
                    (worst, worst_excess) = (Some((k, place.end(argument > to))), excess);
                }
            }
        }
        let Some((k, place)) = worst.filter(|_| held < N) else {
            return has_released;
        };
        self.places[k] = place;
        true
    }

    /// Solves on the working set, unless its rows are nearly dependent.
    #[inline]
    fn check<const N: usize>(&self, site: Site) -> Option<Guess<N>> {
        let (z, metric) = (&site.z[..N], &site.metric[..N]);
        let (functions, row_functions) = self.functions.split_at(N);
        let (places, row_places) = self.places.split_at(N);
        let rows = self
            .matrix
            .as_chunks::<N>()
            .0
            .iter()
            .zip(row_functions)
            .zip(row_places);

        // Γ⁻¹ on the free coordinates, and the prox without the rows.
        let (mut give, mut d) = ([0.0; N], [0.0; N]);
        for j in 0..N {
            if places[j].is_held() {
                d[j] = functions[j].extent(places[j]).0;
            } else {
                give[j] = metric[j].recip();
                d[j] = z[j] - functions[j].slope(places[j]) / metric[j];
            }
        }

        // Gram–Schmidt in that inner product: held row i is pᵢ + Σ shares[i][k] pₖ over k < i, and
        // `moves[i]` is the change of d that raises pᵢᵀd by one.
        let [mut normals, mut remainders, mut moves, mut shares] = [[[0.0; N]; N]; 4];
        let (mut levels, mut ranges, mut stiffness) = ([0.0; N], [(0.0, 0.0); N], [0.0; N]);
        let mut held = 0;
        for ((&normal, function), &place) in rows.clone().filter(|row| row.1.is_held()) {
            *normals.get_mut(held)? = normal;
            (levels[held], ranges[held]) = (function.extent(place).0, function.slopes(place));
            let mut p = normal;
            for k in 0..held {
                shares[held][k] = dot(&p, &moves[k]);
                p = array::from_fn(|j| p[j] - shares[held][k] * remainders[k][j]);
            }
            let weighted = |a: [f64; N]| array::from_fn::<_, N, _>(|j| give[j] * a[j]);
            let squared = dot(&p, &weighted(p));
            (squared > INDEPENDENCE * dot(&normal, &weighted(normal))).then_some(())?;
            (remainders[held], stiffness[held]) = (p, squared.recip());
            moves[held] = weighted(p).map(|entry| entry * stiffness[held]);
            held += 1;
        }

        // The second pass meets the rows to the rounding of d, and not that of z.
        let mut multipliers = [0.0; N];
        for _ in 0..2 {
            for i in 0..held {
                // Later moves are orthogonal to this row, so it stays met.
                let defect = dot(&normals[i], &d) - levels[i];
                d = array::from_fn(|j| d[j] - defect * moves[i][j]);
                multipliers[i] += defect * stiffness[i];
            }
        }

        let is_within =
            |value: f64, (least, greatest): (f64, f64)| least <= value && value <= greatest;
        let is_inside = |value: f64, (from, to): (f64, f64)| from < value && value < to;
        let mut forces: [f64; N] = array::from_fn(|j| metric[j] * (z[j] - d[j]));
        let mut is_optimal = true;
        for i in (0..held).rev() {
            let multiplier = multipliers[i];
            (0..i).for_each(|k| multipliers[k] -= multiplier * shares[i][k]);
            forces = array::from_fn(|j| forces[j] - multiplier * normals[i][j]);
            let rounding = ROUNDING * dot(&normals[i].map(f64::abs), &d.map(f64::abs));
            is_optimal &= is_within(multiplier, ranges[i])
                & ((dot(&normals[i], &d) - levels[i]).abs() <= rounding);
        }
        for j in 0..N {
            is_optimal &= if places[j].is_held() {
                is_within(forces[j], functions[j].slopes(places[j]))
            } else {
                is_inside(d[j], functions[j].extent(places[j]))
            };
        }
        for ((normal, function), place) in rows {
            is_optimal &=
                place.is_held() | is_inside(dot(normal, &d), (function.lower, function.upper));
        }
        Some(Guess {
            d,
            forces,
            multipliers,
            is_optimal,
        })
    }
}
