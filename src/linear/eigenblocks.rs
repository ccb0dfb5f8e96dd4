//! A preconditioner for a K whose large semidefinite blocks are applied in their eigenbases.
//!
//! It takes ∇f on each such block for a multiple of the identity, as it is in a linear or a
//! least-distance program. K is then diagonal there, and the block is eliminated. That leaves the
//! Jacobian of the other unknowns plus a Schur complement on those that touch the block.
//!
//! Where ∇f is far from that, the bases are written out after all, and K is factored.

use super::assembled::Assembled;
use super::assembly::Parts;
use super::crew::Crew;
use super::indices::{NONE, check_index};
use super::{Orientation, Setback};
use crate::error::{Fault, Result};
use crate::memory;
use crate::options::LinearMethod;
use crate::problem::{LowRank, Matrix, SparseMatrix};
use crate::terms::{Side, Subspace};

const WHAT: &str = "the elimination of a semidefinite block";

/// The least pivot, as a share of the metric. The iteration makes up for what that changes.
const LEAST_PIVOT: f64 = 1e-10;

/// An entry of ∇f between an unknown in a block and one outside all blocks.
#[derive(Clone, Copy)]
struct Link {
    block: u32,
    outer: u32,
    inner: u32,
    value: f64,
}

/// The links of each pair of a block and an outer unknown.
fn groups(links: &[Link]) -> impl Iterator<Item = &[Link]> {
    links.chunk_by(|a, b| (a.block, a.outer) == (b.block, b.outer))
}

#[derive(Default)]
pub(super) struct Eigenblocks {
    pub rest: Assembled,
    /// Whether ∇f is as it is taken to be.
    is_exact: bool,
    /// Whether the bases are written out, for the rest of this solve.
    is_formed: bool,
    /// That of `rest`, with the blocks held or written out.
    subspace: Subspace,
    jacobian: Option<Matrix>,
    /// Counts the patterns that `rest` has been given, and names the last: by the revision of ∇f
    /// where the bases are written out.
    revision: (u64, Option<u64>),
    /// The first unknown of the block that each unknown is in, or [`NONE`].
    blocks: Vec<u32>,
    /// Those in the blocks' rows, and those in their columns.
    links: [Vec<Link>; 2],
    entries: Vec<(u32, u32, f64)>,
    /// Those of the pivots, by slot. Zero outside the blocks.
    inverses: Vec<f64>,
    vectors: [Vec<f64>; 2],
}

impl Eigenblocks {
    pub(super) fn new(method: LinearMethod) -> Box<Self> {
        let mut blocks = Box::<Self>::default();
        blocks.restart(method);
        blocks
    }

    /// After an iteration has failed, says whether written bases may do better, and turns to them.
    pub(super) fn give_way(&mut self) -> bool {
        !self.is_exact && !std::mem::replace(&mut self.is_formed, true)
    }

    pub(super) fn restart(&mut self, method: LinearMethod) {
        self.rest.restart(method, false);
        self.is_formed = false;
    }

    pub(super) fn factor(&mut self, parts: Parts, crew: Crew) -> Result<(), Setback> {
        for vector in self.vectors.iter_mut().chain([&mut self.inverses]) {
            memory::refill(vector, parts.metric.len(), 0.0, WHAT)?;
        }
        if !self.is_formed {
            self.sort_entries(parts)?;
            // With so many neighbors, the complement is larger than the blocks are.
            let slots = parts
                .subspace
                .eigenbases
                .iter()
                .map(|basis| basis.range().len());
            self.is_formed = groups(&self.links[0]).count() > 2 * slots.sum::<usize>();
        }
        (parts.subspace).without_eigenbases(self.is_formed, &mut self.subspace)?;
        let name = self.is_formed.then_some(parts.revision);
        let mut is_new = name != self.revision.1;
        if !self.is_formed {
            self.find_pivots(parts);
            self.add_complements(parts, crew)?;
            is_new |= self.write_jacobian(parts)?;
        }
        self.revision = (self.revision.0 + u64::from(is_new), name);
        let (rest, parts) = self.rest_with(parts);
        rest.factor(parts, crew)
    }

    fn rest_with<'s>(&'s mut self, parts: Parts<'s>) -> (&'s mut Assembled, Parts<'s>) {
        let condensed = self.jacobian.as_ref().filter(|_| !self.is_formed);
        let parts = Parts {
            jacobian: condensed.unwrap_or(parts.jacobian),
            subspace: &self.subspace,
            revision: self.revision.0,
            ..parts
        };
        (&mut self.rest, parts)
    }

    /// Leaves the diagonal of ∇f within the blocks in `inverses`.
    fn sort_entries(&mut self, parts: Parts) -> Result<()> {
        let n = parts.metric.len();
        memory::refill(&mut self.blocks, n, NONE, WHAT)?;
        for basis in parts.subspace.eigenbases.iter() {
            self.blocks[basis.range()].fill(basis.first as u32);
        }
        self.links.iter_mut().for_each(Vec::clear);
        self.entries.clear();
        memory::reserve(&mut self.entries, n, WHAT)?;
        self.entries.extend((0..n as u32).map(|i| (i, i, 0.0)));
        self.is_exact = parts.jacobian.low_rank_pairs().next().is_none();
        let mut sorted = Ok(());
        parts.jacobian.for_each_entry(n, |i, j, value| {
            if value == 0.0 || sorted.is_err() {
                return;
            }
            let link = |block, outer: usize, inner: usize| Link {
                block,
                outer: outer as u32,
                inner: inner as u32,
                value,
            };
            let [rows, columns] = &mut self.links;
            match (self.blocks[i], self.blocks[j]) {
                (NONE, NONE) => {
                    sorted = memory::push(&mut self.entries, (i as u32, j as u32, value), WHAT);
                }
                (block, NONE) => sorted = memory::push(rows, link(block, j, i), WHAT),
                (NONE, block) => sorted = memory::push(columns, link(block, i, j), WHAT),
                _ if i == j => self.inverses[i] = value,
                _ => self.is_exact = false,
            }
        });
        for links in &mut self.links {
            links.sort_unstable_by_key(|link| (link.block, link.outer, link.inner));
        }
        sorted
    }

    fn find_pivots(&mut self, parts: Parts) {
        for basis in parts.subspace.eigenbases.iter() {
            let (inverses, metric) = (&mut self.inverses[basis.range()], parts.metric[basis.first]);
            let mean = inverses.iter().sum::<f64>() / inverses.len() as f64;
            let is_near = |entry: &f64| (entry - mean).abs() <= LEAST_PIVOT * metric;
            self.is_exact &= mean >= 0.0 && inverses.iter().all(is_near);
            for (inverse, curvature) in
                (inverses.iter_mut()).zip(&parts.subspace.curvature[basis.range()])
            {
                let pivot = mean.abs() + parts.shift * metric + curvature;
                *inverse = pivot.max(LEAST_PIVOT * metric).recip();
            }
        }
    }

    fn add_complements(&mut self, parts: Parts, crew: Crew) -> Result<(), Fault> {
        let column = &mut self.vectors[0];
        for basis in parts.subspace.eigenbases.iter() {
            let [rows, columns] = self.links.each_ref().map(|links| {
                let end =
                    |bound: usize| links.partition_point(|link| (link.block as usize) < bound);
                &links[end(basis.first)..end(basis.first + 1)]
            });
            let count = memory::area(groups(rows).count(), groups(columns).count(), WHAT)?;
            let len = check_index(self.entries.len() + count)? as usize;
            memory::reserve(&mut self.entries, len, WHAT)?;
            for given in groups(rows) {
                column[basis.range()].fill(0.0);
                (given.iter()).for_each(|link| column[link.inner as usize] = link.value);
                basis.restrict(column);
                basis.range().for_each(|i| column[i] *= self.inverses[i]);
                basis.lift(column);
                self.entries.extend(groups(columns).map(|row| {
                    let terms = (row.iter()).map(|link| link.value * column[link.inner as usize]);
                    (row[0].outer, given[0].outer, -terms.sum::<f64>())
                }));
                crew.check()?;
            }
        }
        Ok(())
    }

    /// Says whether the pattern has changed.
    fn write_jacobian(&mut self, parts: Parts) -> Result<bool> {
        let (mut sparse, mut low_rank) = (SparseMatrix::default(), LowRank::default());
        self.entries.sort_unstable_by_key(|&(i, j, _)| (i, j));
        sparse.start_over(parts.metric.len(), self.entries.len(), WHAT)?;
        for row in self.entries.chunk_by(|a, b| a.0 == b.0) {
            for same in row.chunk_by(|a, b| a.1 == b.1) {
                sparse.columns.push(same[0].1);
                sparse.values.push(same.iter().map(|entry| entry.2).sum());
            }
            sparse.end_row();
        }
        if let Matrix::Sparse(_, LowRank { rank, u, v }) = parts.jacobian {
            let (rank, u, v) = (*rank, memory::copied(u, WHAT)?, memory::copied(v, WHAT)?);
            low_rank = LowRank { rank, u, v };
        }
        let is_same = matches!(&self.jacobian, Some(Matrix::Sparse(old, _))
            if (&old.row_starts, &old.columns) == (&sparse.row_starts, &sparse.columns));
        self.jacobian = Some(Matrix::Sparse(sparse, low_rank));
        Ok(!is_same)
    }

    /// Overwrites a vector by slot with a guess at K⁻¹ times it.
    pub(super) fn precondition(
        &mut self,
        parts: Parts,
        orientation: Orientation,
        slots: &mut [f64],
        crew: Crew,
    ) -> Result<(), Setback> {
        let [mut full, mut other] = std::mem::take(&mut self.vectors);
        let (equations, steps) = orientation.arrange(Side::Left, Side::Right);
        let (bases, is_formed) = (&parts.subspace.eigenbases, self.is_formed);
        let (inward, outward) = orientation.arrange(0, 1);

        // The right-hand side of the rest, by slot, in `other`.
        full.copy_from_slice(slots);
        other.fill(0.0);
        for basis in bases.iter() {
            if !is_formed {
                basis.range().for_each(|i| full[i] *= self.inverses[i]);
            }
            basis.lift(&mut full);
            if is_formed {
                other[basis.range()].copy_from_slice(&full[basis.range()]);
            }
        }
        for link in self.links[outward].iter().filter(|_| !is_formed) {
            other[link.outer as usize] -= link.value * full[link.inner as usize];
        }
        self.subspace.restrict(equations, &other, &mut full);
        other.copy_from_slice(slots);
        bases
            .iter()
            .for_each(|basis| other[basis.range()].fill(0.0));
        crate::vector::add_scaled(&mut other, 1.0, &full);

        let (rest, given) = self.rest_with(parts);
        let solved = rest.precondition(given, orientation, &mut other, crew);

        self.subspace.lift(steps, &other, &mut full);
        for link in self.links[inward].iter().filter(|_| !is_formed) {
            full[link.inner as usize] -= link.value * full[link.outer as usize];
        }
        for basis in bases.iter() {
            basis.restrict(&mut full);
            for i in basis.range() {
                other[i] = if is_formed {
                    full[i]
                } else {
                    self.inverses[i] * (slots[i] + full[i])
                };
            }
        }
        parts.subspace.mask(&other, slots);
        self.vectors = [full, other];
        solved
    }
}
