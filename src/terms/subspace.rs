//! The subspace of the derivative of ∂q that a Newton step uses, in the form that reduces the system.
//!
//! The paper writes it as rge(Y, X), and the derivative G of the prox holds the same information.
//! Here it is a basis Z of the range of G and the curvature H of q along that basis:
//!
//! ```text
//! { (Z w, y) : Wᵀy = H w },   G = Z (WᵀΓZ + H)⁻¹ WᵀΓ,
//! ```
//!
//! with W = Z for every convex q. Equation (5.19) becomes Δx = u + Z w, where
//!
//! ```text
//! (Wᵀ∇f Z + H) w = Wᵀ(Γ − ∇f) u,
//! ```
//!
//! which has one unknown for each column of Z and is symmetric whenever ∇f is.
//!
//! The entries of w sit in n *slots*. A block of rank r uses the first r slots of its own range.
//! Only a large semidefinite block, whose basis is never written out, may use any of its slots.

use super::eigenbasis::{Eigenbases, LEAST_ORDER};
use super::triangle::{places, write_direction};
use crate::error::Result;
use crate::memory;
use crate::vector::{add_scaled, dot};

/// The curvature of a slot that is not in use: the Newton step has no freedom there.
pub(crate) const FIXED: f64 = f64::INFINITY;

/// Where a block that has a basis of its own keeps it. Outside such blocks, Z is the identity.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Placement {
    first: usize,
    size: usize,
    rank: usize,
    offset: usize,
    oblique: bool,
}

/// A block with a basis of its own. All matrices are column-major.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame<'s> {
    pub first: usize,
    pub size: usize,
    pub rank: usize,
    /// Z, size × rank.
    pub right: &'s [f64],
    /// W, size × rank.
    pub left: &'s [f64],
    /// A rank × rank matrix that adds to the diagonal of H. Empty where W = Z.
    pub coupling: &'s [f64],
}

/// A term a aᵀ / compliance of H, on a block too large for a dense basis.
/// Zero compliance is the constraint aᵀw = 0. Entries of a on fixed slots do not count.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Border<'s> {
    pub first: usize,
    pub direction: &'s [f64],
    pub compliance: f64,
}

#[derive(Debug, Default, Clone, PartialEq)]
pub(crate) struct Subspace {
    /// The diagonal of H by slot, or [`FIXED`].
    pub curvature: Vec<f64>,
    pub eigenbases: Eigenbases,
    frames: Vec<Placement>,
    borders: Vec<(Placement, f64)>,
    entries: Vec<f64>,
}

impl Subspace {
    /// The subspace of q = 0, in which every unknown is free.
    pub(crate) fn reset(&mut self, n: usize) -> Result<()> {
        self.eigenbases.clear();
        self.frames.clear();
        self.borders.clear();
        self.entries.clear();
        memory::refill(&mut self.curvature, n, 0.0, "the active set")
    }

    /// Blocks answer in ascending order.
    #[inline]
    pub(crate) fn answer(&mut self, first: usize, size: usize) -> Answer<'_> {
        Answer {
            subspace: self,
            first,
            size,
        }
    }

    /// Writes the same subspace, with each eigenbasis as a frame if `is_formed`, and else held.
    pub(crate) fn without_eigenbases(&self, is_formed: bool, out: &mut Self) -> Result<()> {
        out.curvature = memory::copied(&self.curvature, "the active set")?;
        out.frames = memory::copied(&self.frames, "the active set")?;
        out.borders = memory::copied(&self.borders, "the active set")?;
        out.entries = memory::copied(&self.entries, "the active set")?;
        for basis in self.eigenbases.iter() {
            let mut answer = out.answer(basis.first, basis.range().len());
            if is_formed {
                let curvatures = self.curvature[basis.range()].iter().copied();
                answer.products(basis.order, basis.vectors, curvatures)?;
            } else {
                answer.coordinates().fill(FIXED);
            }
        }
        out.sort_frames();
        Ok(())
    }

    /// For blocks that have answered in another order.
    pub(super) fn sort_frames(&mut self) {
        self.frames.sort_unstable_by_key(|frame| frame.first);
    }

    /// Keeps a curvature that has overflowed from marking a column of a basis as [`FIXED`].
    pub(super) fn cap_frames(&mut self) {
        for frame in &self.frames {
            for curvature in &mut self.curvature[frame.first..][..frame.rank] {
                *curvature = curvature.clamp(f64::MIN, f64::MAX);
            }
        }
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.frames.iter().all(|frame| !frame.oblique)
    }

    pub(crate) fn frames(&self) -> impl ExactSizeIterator<Item = Frame<'_>> + Clone {
        (0..self.frames.len()).map(|index| self.frame(index))
    }

    #[inline]
    pub(crate) fn frame(&self, index: usize) -> Frame<'_> {
        let Placement {
            first,
            size,
            rank,
            offset,
            oblique,
        } = self.frames[index];
        let (right, rest) = self.entries[offset..].split_at(size * rank);
        let (left, coupling) = if oblique {
            (&rest[..size * rank], &rest[size * rank..][..rank * rank])
        } else {
            (right, &rest[..0])
        };
        Frame {
            first,
            size,
            rank,
            right,
            left,
            coupling,
        }
    }

    pub(crate) fn borders(&self) -> impl ExactSizeIterator<Item = Border<'_>> + Clone {
        self.borders.iter().map(|&(place, compliance)| Border {
            first: place.first,
            direction: &self.entries[place.offset..][..place.size],
            compliance,
        })
    }

    /// slots = Wᵀ full, with zeros in the fixed slots. For the adjoint system, Zᵀ full.
    pub(crate) fn restrict(&self, side: Side, full: &[f64], slots: &mut [f64]) {
        self.mask(full, slots);
        for frame in self.frames() {
            let full = &full[frame.first..][..frame.size];
            for (k, column) in frame.basis(side).chunks_exact(frame.size).enumerate() {
                slots[frame.first + k] = dot(column, full);
            }
        }
        for basis in self.eigenbases.iter() {
            slots[basis.range()].copy_from_slice(&full[basis.range()]);
            basis.restrict(slots);
            for slot in basis.range().filter(|&slot| self.curvature[slot] == FIXED) {
                slots[slot] = 0.0;
            }
        }
    }

    /// full = Z slots. For the adjoint system, W slots.
    pub(crate) fn lift(&self, side: Side, slots: &[f64], full: &mut [f64]) {
        self.mask(slots, full);
        for frame in self.frames() {
            let full = &mut full[frame.first..][..frame.size];
            full.fill(0.0);
            for (k, column) in frame.basis(side).chunks_exact(frame.size).enumerate() {
                add_scaled(full, slots[frame.first + k], column);
            }
        }
        self.eigenbases.iter().for_each(|basis| basis.lift(full));
    }

    /// Copies a vector by slot, with zeros in the fixed slots.
    pub(crate) fn mask(&self, from: &[f64], to: &mut [f64]) {
        for ((to, &from), &curvature) in to.iter_mut().zip(from).zip(&self.curvature) {
            *to = if curvature == FIXED { 0.0 } else { from };
        }
    }
}

/// Which of a frame's two bases is meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    /// W, which picks the equations.
    Left,
    /// Z, which spans the steps.
    Right,
}

impl<'s> Frame<'s> {
    pub(crate) fn basis(&self, side: Side) -> &'s [f64] {
        match side {
            Side::Left => self.left,
            Side::Right => self.right,
        }
    }
}

/// One block's part of the subspace. Left alone, it says that the block is free.
pub(crate) struct Answer<'s> {
    subspace: &'s mut Subspace,
    first: usize,
    size: usize,
}

impl<'s> Answer<'s> {
    /// Whether `count` borders cost less than a dense basis, which fills the block's square of the
    /// Newton matrix. Small blocks keep their basis, since borders make that matrix indefinite.
    pub(crate) fn prefers_borders(&self, count: usize) -> bool {
        self.size > 48 && count <= self.size / 8
    }

    /// Z is the identity: write each coordinate's curvature, or [`FIXED`].
    #[inline]
    pub(crate) fn coordinates(&mut self) -> &mut [f64] {
        &mut self.subspace.curvature[self.first..][..self.size]
    }

    /// Adds a [`Border`] to an answer in coordinates: write its direction.
    pub(crate) fn border(&mut self, compliance: f64) -> Result<&mut [f64]> {
        let place = self.place(1, self.size, false)?;
        let Subspace {
            borders, entries, ..
        } = &mut *self.subspace;
        memory::reserve(borders, borders.len() + 1, "the active set")?;
        borders.push((place, compliance));
        Ok(&mut entries[place.offset..])
    }

    /// Write `rank` independent columns of Z, and the curvature along each. Both arrive zeroed.
    pub(crate) fn basis(mut self, rank: usize) -> Result<(&'s mut [f64], &'s mut [f64])> {
        let offset = self.add_frame(rank, self.size * rank, false)?;
        let Subspace {
            curvature, entries, ..
        } = self.subspace;
        Ok((&mut entries[offset..], &mut curvature[self.first..][..rank]))
    }

    /// Z is the symmetric products of these eigenvectors, with a curvature or [`FIXED`] for each pair.
    pub(crate) fn eigenbasis(
        mut self,
        order: usize,
        vectors: &[f64],
        curvature: impl Fn((usize, usize)) -> f64 + Clone,
    ) -> Result<()> {
        let curvatures = places(order).map(curvature);
        if order < LEAST_ORDER {
            return self.products(order, vectors, curvatures);
        }
        (self.coordinates().iter_mut().zip(curvatures)).for_each(|(out, bend)| *out = bend);
        self.subspace.eigenbases.add(self.first, order, vectors)
    }

    /// The same as a frame.
    fn products(
        self,
        order: usize,
        vectors: &[f64],
        curvatures: impl Iterator<Item = f64> + Clone,
    ) -> Result<()> {
        let (size, free) = (self.size, places(order).zip(curvatures));
        let free = free.filter(|pair| pair.1 != FIXED);
        let (basis, curvatures) = self.basis(free.clone().count())?;
        for (k, (pair, curvature)) in free.enumerate() {
            write_direction(order, vectors, pair, &mut basis[k * size..]);
            curvatures[k] = curvature;
        }
        Ok(())
    }

    /// For a law that is no subdifferential: write Z, W and H, which arrive zeroed.
    pub(crate) fn oblique(mut self, rank: usize) -> Result<[&'s mut [f64]; 3]> {
        let len = self.size * rank;
        let offset = self.add_frame(rank, 2 * len + rank * rank, true)?;
        let (right, rest) = self.subspace.entries[offset..].split_at_mut(len);
        let (left, coupling) = rest.split_at_mut(len);
        Ok([right, left, coupling])
    }

    fn add_frame(&mut self, rank: usize, len: usize, oblique: bool) -> Result<usize> {
        let (used, unused) = self.coordinates().split_at_mut(rank);
        used.fill(0.0);
        unused.fill(FIXED);
        let place = self.place(rank, len, oblique)?;
        if rank > 0 {
            let frames = &mut self.subspace.frames;
            memory::reserve(frames, frames.len() + 1, "the active set")?;
            frames.push(place);
        }
        Ok(place.offset)
    }

    fn place(&mut self, rank: usize, len: usize, oblique: bool) -> Result<Placement> {
        let entries = &mut self.subspace.entries;
        let offset = entries.len();
        memory::reserve(entries, offset + len, "the basis of an active set")?;
        entries.resize(offset + len, 0.0);
        Ok(Placement {
            first: self.first,
            size: self.size,
            rank,
            offset,
            oblique,
        })
    }
}
