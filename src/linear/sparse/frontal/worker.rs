//! Eliminates a run of fronts on one thread.

use std::ops::Range;

use super::job::{Job, STABLE_MULTIPLIER, WHAT, area};
use super::panels::Panels;
use crate::error::{Fault, Result};
use crate::linear::Orientation::{Adjoint, Forward};
use crate::linear::crew::Crew;
use crate::linear::kernels;
use crate::linear::pieces::Scratch;
use crate::linear::real::Real;
use crate::linear::sparse::tree::Front;
use crate::linear::triangles::Triangles;
use crate::memory;

/// Is added to the diagonal of a front's pivots where they are singular. Refinement undoes it.
const PERTURBATION: f64 = 1e-9;

/// The part of the factors that is still to be written.
pub(super) struct Room<'s, T> {
    pub entries: &'s mut [T],
    pub swaps: &'s mut [u32],
}

impl<T> Room<'_, T> {
    /// Splits off the part of the next fronts.
    #[inline]
    pub(super) fn take(&mut self, fronts: &[Front], job: Job) -> Self {
        let area = fronts
            .iter()
            .map(|front| area(front, job.is_cholesky))
            .sum();
        let pivots = fronts.iter().map(|front| front.pivots).sum();
        Self {
            entries: self.entries.split_off_mut(..area).unwrap_or_default(),
            swaps: self.swaps.split_off_mut(..pivots).unwrap_or_default(),
        }
    }
}

#[derive(Default)]
pub(super) struct Worker<T> {
    pub largest_multiplier: f64,
    /// Updates that wait for their parent. A front reads one stack while it writes the other.
    stacks: [Vec<T>; 2],
    waiting: Vec<u32>,
    /// The place of each step in the current front.
    places: Vec<u32>,
    child_places: Vec<u32>,
    /// A corner before its factorization, or a transposed panel.
    spare: Vec<T>,
    scratch: Scratch,
}

impl<T: Real> Worker<T> {
    pub(super) fn start(&mut self, job: Job) -> Result<()> {
        self.largest_multiplier = 0.0;
        self.stacks.iter_mut().for_each(Vec::clear);
        self.waiting.clear();
        memory::reserve(&mut self.waiting, job.tree.fronts.len(), WHAT)?;
        memory::refill(&mut self.places, job.tree.order.len(), 0, WHAT)
    }

    /// Says whether all of these fronts have their pivots.
    pub(super) fn eliminate(
        &mut self,
        job: Job,
        fronts: Range<usize>,
        room: &mut Room<T>,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let mut pace = crew.pace();
        for index in fronts {
            let front = &job.tree.fronts[index];
            let room = room.take(std::slice::from_ref(front), job);
            let start = self.push(front, crew)?.len() - front.height * front.height;
            self.assemble(job, front, room.entries, start, crew)?;
            let work = front.work();
            pace.spend(100 + work as usize)?;
            let crew = crew.for_work(work);
            let is_done = if job.is_cholesky {
                self.cholesky(front, room, start, crew)?
            } else {
                self.lu(front, room, start, crew)?
            };
            if !is_done {
                return Ok(false);
            }
            self.waiting
                .extend((front.height > 0).then_some(index as u32));
        }
        Ok(true)
    }

    /// Makes room ahead for the updates that wait at any one time.
    pub(super) fn reserve(&mut self, peaks: [usize; 2]) -> Result<()> {
        (self.stacks.iter_mut().zip(peaks))
            .try_for_each(|(stack, len)| memory::reserve(stack, len, WHAT))
    }

    /// Writes the lower triangle of the sum of the updates to the steps that are not eliminated.
    pub(super) fn collect(mut self, job: Job, sum: &mut [T], crew: Crew) -> Result<(), Fault> {
        let front = job.tree.remainder(self.waiting.len() as u32);
        self.assemble(job, &front, sum, 0, crew)
    }

    /// The update of the root, after the elimination of a whole subtree.
    pub(super) fn into_update(mut self, root: &Front) -> Vec<T> {
        std::mem::take(&mut self.stacks[usize::from(root.parity)])
    }

    /// Goes on as if it had itself eliminated the subtree with this root.
    pub(super) fn adopt(
        &mut self,
        job: Job,
        root: usize,
        update: &[T],
        crew: Crew,
    ) -> Result<(), Fault> {
        let stack = self.push(&job.tree.fronts[root], crew)?;
        let start = stack.len() - update.len();
        stack[start..].copy_from_slice(update);
        self.waiting
            .extend((!update.is_empty()).then_some(root as u32));
        Ok(())
    }

    /// Puts a zeroed update on the front's stack, and returns that.
    fn push(&mut self, front: &Front, crew: Crew) -> Result<&mut [T], Fault> {
        let stack = &mut self.stacks[usize::from(front.parity)];
        let top = stack.len() + front.height * front.height;
        crew.resize(stack, top, WHAT)?;
        Ok(stack)
    }

    /// Sums the matrix's entries and the children's updates. The front's own begins at `start`.
    fn assemble(
        &mut self,
        job: Job,
        front: &Front,
        entries: &mut [T],
        start: usize,
        crew: Crew,
    ) -> Result<(), Fault> {
        let [own, theirs] = &mut self.stacks;
        let (own, theirs) = if front.parity {
            (theirs, own)
        } else {
            (own, theirs)
        };
        entries.fill(T::default());
        let mut panels = Panels::new(front, entries, &mut own[start..]);
        let steps = front
            .pivot_range()
            .chain(job.tree.rows(front).iter().map(|&row| row as usize));
        steps
            .enumerate()
            .for_each(|(place, step)| self.places[step] = place as u32);
        if front.first < job.tree.eliminated.end {
            panels.load(job, front, &self.places);
        }
        let mut pace = crew.pace();
        for child in self
            .waiting
            .drain(self.waiting.len() - front.children as usize..)
            .rev()
        {
            let rows = job.tree.rows(&job.tree.fronts[child as usize]);
            self.child_places.clear();
            memory::reserve(&mut self.child_places, rows.len(), WHAT)?;
            self.child_places
                .extend(rows.iter().map(|&row| self.places[row as usize]));
            let start = theirs.len() - rows.len() * rows.len();
            panels.absorb(
                front,
                &theirs[start..],
                &mut self.child_places,
                job.is_cholesky,
                crew,
            )?;
            theirs.truncate(start);
            pace.spend(rows.len() * rows.len())?;
        }
        Ok(())
    }

    fn cholesky(
        &mut self,
        front: &Front,
        room: Room<T>,
        start: usize,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let Front { pivots, height, .. } = *front;
        let update = &mut self.stacks[usize::from(front.parity)][start..];
        let Panels {
            corner,
            below,
            update,
            ..
        } = Panels::new(front, room.entries, update);
        if !kernels::cholesky(corner, pivots, crew, &mut self.scratch)? {
            return Ok(false);
        }
        T::flush(corner);
        Triangles {
            entries: corner,
            swaps: None,
        }
        .descend_rows(Forward, below, height, pivots, crew)?;
        T::flush(below);
        kernels::subtract_product(update, height, (below, None), &mut self.spare, crew)?;
        Ok(true)
    }

    fn lu(
        &mut self,
        front: &Front,
        Room { entries, swaps }: Room<T>,
        start: usize,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let Front { pivots, height, .. } = *front;
        let update = &mut self.stacks[usize::from(front.parity)][start..];
        let Panels {
            corner,
            below,
            beside,
            update,
        } = Panels::new(front, entries, update);
        self.spare.clear();
        memory::reserve(&mut self.spare, corner.len(), WHAT)?;
        self.spare.extend_from_slice(corner);
        let is_perturbed = !kernels::lu(corner, swaps, crew, &mut self.scratch)?;
        if is_perturbed {
            corner.copy_from_slice(&self.spare);
            corner
                .iter_mut()
                .step_by(pivots + 1)
                .for_each(|entry| *entry += T::of(PERTURBATION));
            if !kernels::lu(corner, swaps, crew, &mut self.scratch)? {
                self.largest_multiplier = f64::INFINITY;
                return Ok(false);
            }
        }
        let triangles = Triangles {
            entries: corner,
            swaps: Some(swaps),
        };
        triangles.descend_rows(Adjoint, below, height, pivots, crew)?;
        let multiplier = below
            .iter()
            .fold(0.0, |most: f64, entry| most.max(entry.wide().abs()));
        self.largest_multiplier = self.largest_multiplier.max(multiplier);
        // Small multipliers under a perturbed pivot mean that its whole column had vanished.
        if is_perturbed && multiplier <= STABLE_MULTIPLIER {
            return Ok(false);
        }
        triangles.descend_rows(Forward, beside, height, pivots, crew)?;
        kernels::subtract_product(update, height, (below, Some(beside)), &mut self.spare, crew)?;
        Ok(true)
    }
}
