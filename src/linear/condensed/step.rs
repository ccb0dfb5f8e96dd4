//! The dense matrix of one Newton step: WᵀSZ + H on the kept slots that are in use.

use super::split::{Split, WHAT};
use crate::error::{Fault, Result};
use crate::hash::mix;
use crate::linear::Orientation;
use crate::linear::assembly::{Numbering, Parts, add_local_part, all_frames};
use crate::linear::crew::Crew;
use crate::linear::dense::DenseBlocks;
use crate::linear::real::Real;
use crate::memory;
use crate::problem::SparseMatrix;
use crate::terms::{FIXED, Frame};

/// S, by its parts.
#[derive(Clone, Copy)]
pub(super) struct Schur<'s, T> {
    pub jacobian: &'s SparseMatrix,
    pub split: &'s Split,
    /// −BᵀA⁻¹B for the scaled B.
    pub update: &'s [T],
}

impl<T: Real> Schur<'_, T> {
    /// The factor that undoes the scaling of a row of the update, and applies D.
    fn row_factor(&self, unknown: usize) -> f64 {
        self.split.mirror[self.split.places[unknown] as usize] / self.split.scales[unknown]
    }

    fn diagonal(&self, unknown: usize) -> f64 {
        let at = self.split.places[unknown] as usize * (self.split.kept.len() + 1);
        let update = self.update[at].wide() * self.row_factor(unknown);
        self.jacobian.entry(unknown, unknown) + update / self.split.scales[unknown]
    }

    /// Adds a multiple of an unknown's row, with the columns scaled as those of B.
    fn add_row(&self, unknown: usize, factor: f64, sums: &mut [f64]) {
        let Split { places, scales, .. } = self.split;
        let update = &self.update[places[unknown] as usize * sums.len()..];
        let of_update = factor * self.row_factor(unknown);
        for (sum, entry) in sums.iter_mut().zip(update) {
            *sum += of_update * entry.wide();
        }
        for (column, entry) in self.jacobian.row(unknown) {
            if let Some(sum) = sums.get_mut(places[column] as usize) {
                *sum += factor * entry * scales[column];
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Step<T> {
    numbering: Numbering,
    /// They bring the diagonal to about one.
    scales: Vec<f64>,
    /// Of the transpose, whose columns are quicker to form.
    factors: DenseBlocks<T>,
    /// That of the subspace and shift which the factors are for.
    fingerprint: Option<u64>,
    vector: Vec<T>,
}

impl<T: Real> Step<T> {
    /// Says whether the matrix is regular, and counts any factorization.
    pub(super) fn factor(
        &mut self,
        schur: Schur<T>,
        parts: Parts,
        count: &mut u64,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let last = self.fingerprint.take();
        self.number(schur.split, parts)?;
        let mut frames = Vec::new();
        memory::reserve(&mut frames, self.numbering.size, WHAT)?;
        frames.extend(all_frames(parts.subspace, &self.numbering));
        let fingerprint = Some(fingerprint(parts, &frames));
        if fingerprint != last {
            *count += 1;
            scale(schur, parts, &frames, &mut self.scales)?;
            let (ends, scales) = ([self.numbering.size as u32], &self.scales);
            let symmetric = parts.symmetric && parts.subspace.is_symmetric();
            let fill = |_, out: &mut [T]| assemble(schur, parts, &frames, scales, out, crew);
            if !self.factors.factor(&ends, symmetric, crew, fill)? {
                return Ok(false);
            }
        }
        self.fingerprint = fingerprint;
        Ok(true)
    }

    fn number(&mut self, split: &Split, parts: Parts) -> Result<()> {
        let Numbering { slots, size, .. } = &mut self.numbering;
        let is_in_use = |&&slot: &&u32| parts.subspace.curvature[slot as usize] != FIXED;
        slots.clear();
        memory::reserve(slots, split.kept.len(), WHAT)?;
        slots.extend(split.kept.iter().filter(is_in_use));
        *size = slots.len();
        memory::refill(&mut self.vector, *size, T::default(), WHAT)
    }

    /// Solves in place, on the kept slots of a vector by slot.
    pub(super) fn solve(&mut self, orientation: Orientation, slots: &mut [f64]) {
        let unknowns =
            || (self.numbering.slots.iter().map(|&slot| slot as usize)).zip(&self.scales);
        let size = unknowns().fold(f64::MIN_POSITIVE, |most, (slot, scale)| {
            most.max((slots[slot] * scale).abs())
        });
        for (entry, (slot, scale)) in self.vector.iter_mut().zip(unknowns()) {
            *entry = T::of(slots[slot] * scale / size);
        }
        let (flipped, _) = orientation.arrange(Orientation::Adjoint, Orientation::Forward);
        self.factors.solve(flipped, &mut self.vector);
        for (entry, (slot, scale)) in self.vector.iter().zip(unknowns()) {
            slots[slot] = entry.wide() * scale * size;
        }
    }
}

/// Of all that the scaled matrix depends on but S.
fn fingerprint(parts: Parts, frames: &[Frame]) -> u64 {
    frames.iter().fold(parts.shift.to_bits(), |hash, frame| {
        let slots = frame.first..frame.first + frame.size;
        let metric = &parts.metric[if parts.shift == 0.0 {
            0..0
        } else {
            slots.clone()
        }];
        let reals = [
            frame.right,
            frame.left,
            frame.coupling,
            &parts.subspace.curvature[slots],
            metric,
        ];
        let bits = reals.into_iter().flatten().map(|real| real.to_bits());
        bits.fold(mix(hash, frame.first as u64), mix)
    })
}

/// By the sizes of the terms of each diagonal entry, which may cancel.
fn scale<T: Real>(
    schur: Schur<T>,
    parts: Parts,
    frames: &[Frame],
    scales: &mut Vec<f64>,
) -> Result<()> {
    scales.clear();
    for frame in frames {
        for k in 0..frame.rank {
            let term = |i: usize| {
                let (unknown, at) = (frame.first + i, i + k * frame.size);
                let diagonal = schur.diagonal(unknown).abs() + parts.shift * parts.metric[unknown];
                (frame.left[at] * frame.right[at]).abs() * diagonal
            };
            let coupling = frame.coupling.get(k * (frame.rank + 1)).unwrap_or(&0.0);
            let curvature = parts.subspace.curvature[frame.first + k] + coupling;
            let size = (0..frame.size).map(term).sum::<f64>() + curvature.abs();
            let size = if size > 0.0 {
                size
            } else {
                parts.metric[frame.first + k]
            };
            memory::push(scales, size.sqrt().recip(), WHAT)?;
        }
    }
    Ok(())
}

/// Adds the scaled matrix to `out`, row by row.
fn assemble<T: Real>(
    schur: Schur<T>,
    parts: Parts,
    frames: &[Frame],
    scales: &[f64],
    out: &mut [T],
    crew: Crew,
) -> Result<(), Fault> {
    let (size, mut pace) = (scales.len(), crew.pace());
    let basis = scaled_basis(schur.split, frames, scales)?;
    let (mut sums, mut first) = (memory::zeros(schur.split.kept.len(), WHAT)?, 0);
    for &frame in frames {
        let rows = &mut out[first * size..][..frame.rank * size];
        let lefts = frame.left.chunks_exact(frame.size).zip(&scales[first..]);
        for (row, (left, scale)) in rows.chunks_exact_mut(size).zip(lefts) {
            pace.spend(frame.size * sums.len())?;
            sums.fill(0.0);
            for (unknown, entry) in (frame.first..).zip(left).filter(|pair| *pair.1 != 0.0) {
                schur.add_row(unknown, entry * scale, &mut sums);
            }
            for &(place, column, entry) in &basis {
                row[column as usize] += T::of(entry * sums[place as usize]);
            }
            T::flush(row);
        }
        let add = |i: usize, j: usize, entry: f64| {
            rows[i * size + first + j] += T::of(entry * scales[first + i] * scales[first + j]);
        };
        add_local_part(parts, frame, add, &mut pace)?;
        first += frame.rank;
    }
    Ok(())
}

/// The entries (kept place, column, value) of Z, from the scaling of B to that of the step.
fn scaled_basis(split: &Split, frames: &[Frame], scales: &[f64]) -> Result<Vec<(u32, u32, f64)>> {
    let mut entries = Vec::new();
    let columns = (frames.iter()).flat_map(|frame| {
        (frame.right.chunks_exact(frame.size)).map(|column| (frame.first, column))
    });
    for (k, ((first, column), scale)) in (0..).zip(columns.zip(scales)) {
        for (unknown, entry) in (first..).zip(column).filter(|pair| *pair.1 != 0.0) {
            let entry = entry * scale / split.scales[unknown];
            memory::push(&mut entries, (split.places[unknown], k, entry), WHAT)?;
        }
    }
    Ok(entries)
}
