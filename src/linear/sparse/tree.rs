//! The symbolic analysis of a symmetric pattern: a tree of dense fronts, in the order of elimination.

use std::ops::Range;

use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::indices::NONE;
use crate::memory;
use crate::problem::SparseMatrix;

const WHAT: &str = "the analysis of a sparse matrix";

/// Consecutive pivots that are eliminated together, and the later rows that they touch.
#[derive(Clone, Copy, Default)]
pub(super) struct Front {
    pub first: usize,
    pub pivots: usize,
    /// The number of later rows.
    pub height: usize,
    rows_start: usize,
    /// The fronts that hand their updates to this one. They are the latest that still wait.
    pub children: u32,
    /// Alternates along every path to the root.
    pub parity: bool,
}

impl Front {
    /// The multiplications of its Cholesky factorization.
    pub(super) fn work(&self) -> f64 {
        let (pivots, height) = (self.pivots as f64, self.height as f64);
        ((pivots + height).powi(3) - height.powi(3)) / 6.0
    }

    pub(super) fn pivot_range(&self) -> Range<usize> {
        self.first..self.first + self.pivots
    }
}

#[derive(Default)]
pub(in crate::linear) struct Tree {
    /// The unknown that each step eliminates.
    pub order: Vec<u32>,
    /// The step that eliminates each unknown.
    pub steps: Vec<u32>,
    /// The steps that have fronts. Those before are left out, and those after only take updates.
    pub eliminated: Range<usize>,
    pub(super) fronts: Vec<Front>,
    /// The multiplications of a Cholesky factorization. LU takes twice as many.
    pub work: f64,
    rows: Vec<u32>,
    parents: Vec<u32>,
    marks: Vec<u32>,
    spare: Vec<u32>,
    waiting: Vec<u32>,
}

impl Tree {
    /// The later rows of a front, as ascending steps.
    #[inline]
    pub(super) fn rows(&self, front: &Front) -> &[u32] {
        &self.rows[front.rows_start..][..front.height]
    }

    /// Analyzes the elimination in [`Self::order`], which it rearranges without a change in fill.
    /// It gives up, and says so, once the work exceeds `budget`.
    pub(super) fn analyze(
        &mut self,
        matrix: &SparseMatrix,
        budget: f64,
        crew: Crew,
    ) -> Result<bool, Fault> {
        self.analyze_part(matrix, 0..matrix.rows(), budget, crew)
    }

    /// The same where only these steps are eliminated. The others keep their places, and their rows
    /// of the matrix are not read.
    pub(in crate::linear) fn analyze_part(
        &mut self,
        matrix: &SparseMatrix,
        eliminated: Range<usize>,
        budget: f64,
        crew: Crew,
    ) -> Result<bool, Fault> {
        self.eliminated = eliminated;
        let n = matrix.rows();
        for array in [
            &mut self.steps,
            &mut self.parents,
            &mut self.marks,
            &mut self.spare,
        ] {
            memory::refill(array, n, NONE, WHAT)?;
        }
        self.number_steps();
        self.find_parents(matrix, crew)?;
        self.order_subtrees();
        self.number_steps();
        let is_complete = self.form_fronts(matrix, budget, crew)?;
        if is_complete {
            self.alternate();
        }
        Ok(is_complete)
    }

    /// The steps after the eliminated ones, as a front with this many children.
    pub(super) fn remainder(&self, children: u32) -> Front {
        Front {
            first: self.eliminated.end,
            pivots: self.order.len() - self.eliminated.end,
            children,
            ..Front::default()
        }
    }

    /// [`Self::work`], where each unknown stands for a group of this size.
    pub(super) fn work_on_groups(&self, sizes: &[u32]) -> f64 {
        let size = |step: usize| sizes[self.order[step] as usize] as usize;
        let magnified = self.fronts.iter().map(|front| Front {
            pivots: front.pivot_range().map(size).sum(),
            height: self.rows(front).iter().map(|&row| size(row as usize)).sum(),
            ..*front
        });
        magnified.map(|front| front.work()).sum()
    }

    /// The most entries of updates that wait at a time, for the fronts of each parity.
    pub(super) fn peaks_of_updates(&self) -> Result<[usize; 2]> {
        let (mut peaks, mut sizes, mut waiting) = ([0; 2], [0; 2], Vec::<usize>::new());
        for front in &self.fronts {
            let (own, area) = (usize::from(front.parity), front.height * front.height);
            sizes[own] += area;
            peaks[own] = peaks[own].max(sizes[own]);
            sizes[1 - own] -= waiting
                .drain(waiting.len() - front.children as usize..)
                .sum::<usize>();
            if area > 0 {
                memory::push(&mut waiting, area, WHAT)?;
            }
        }
        Ok(peaks)
    }

    /// Picks subtrees, as ascending ranges of fronts, that `threads` can share evenly.
    /// There are none where that would not pay.
    pub(super) fn share_out(&self, threads: usize) -> Result<Vec<Range<usize>>> {
        let mut picked = Vec::new();
        if threads == 1 {
            return Ok(picked);
        }
        // Moving an entry takes as long as many multiplications in a dense kernel.
        let cost =
            |front: &Front| front.work() + 20.0 * ((front.pivots + front.height) as f64).powi(2);
        let most = self.fronts.iter().map(cost).sum::<f64>() / (4 * threads) as f64;
        let worthwhile = (most / 50.0).max(1e5);
        let mut waiting: Vec<(Range<usize>, f64)> = Vec::new();
        memory::reserve(&mut waiting, self.fronts.len(), WHAT)?;
        for (index, front) in self.fronts.iter().enumerate() {
            let children = &waiting[waiting.len() - front.children as usize..];
            let start = children.first().map_or(index, |child| child.0.start);
            let whole = (
                start..index + 1,
                children
                    .iter()
                    .fold(cost(front), |sum, child| sum + child.1),
            );
            let candidates = match whole.1 > most {
                true => children,
                false if front.height == 0 => std::slice::from_ref(&whole),
                false => &[],
            };
            let fitting = candidates
                .iter()
                .filter(|(_, cost)| (worthwhile..=most).contains(cost));
            picked.extend(fitting.map(|(range, _)| range.clone()));
            waiting.truncate(waiting.len() - front.children as usize);
            waiting.extend((front.height > 0).then_some(whole));
        }
        picked.sort_unstable_by_key(|range| range.start);
        Ok(picked)
    }

    fn number_steps(&mut self) {
        for (step, &unknown) in self.order.iter().enumerate() {
            self.steps[unknown as usize] = step as u32;
        }
    }

    /// The elimination tree, by Liu's algorithm with path compression.
    fn find_parents(&mut self, matrix: &SparseMatrix, crew: Crew) -> Result<(), Fault> {
        let (ancestors, mut pace) = (&mut self.marks, crew.pace());
        let first = self.eliminated.start as u32;
        for (step, &unknown) in (first..).zip(&self.order[self.eliminated.clone()]) {
            pace.spend(matrix.span(unknown as usize).len())?;
            if step > first && are_twins(matrix, &self.order, step as usize) {
                let before = step as usize - 1;
                (ancestors[before], self.parents[before]) = (step, step);
                continue;
            }
            for &column in &matrix.columns[matrix.span(unknown as usize)] {
                let mut node = self.steps[column as usize];
                while (first..step).contains(&node) {
                    let next = std::mem::replace(&mut ancestors[node as usize], step);
                    if next == NONE {
                        self.parents[node as usize] = step;
                    }
                    node = next;
                }
            }
        }
        Ok(())
    }

    /// Makes every subtree a run of steps that ends at its root. Siblings keep their order.
    fn order_subtrees(&mut self) {
        let n = self.order.len();
        // First the size of each subtree, then the end of the room that is left for its children.
        let (room, places) = (&mut self.marks, &mut self.steps);
        room.fill(1);
        for (node, &parent) in self
            .parents
            .iter()
            .enumerate()
            .filter(|pair| *pair.1 != NONE)
        {
            room[parent as usize] += room[node];
        }
        let mut room_of_roots = n as u32;
        for (node, &parent) in self.parents.iter().enumerate().rev() {
            let size = room[node];
            let end = room.get_mut(parent as usize).unwrap_or(&mut room_of_roots);
            places[node] = *end - 1;
            *end -= size;
            room[node] = places[node];
        }
        for (node, &place) in places.iter().enumerate() {
            self.spare[place as usize] = self.order[node];
            room[place as usize] = places
                .get(self.parents[node] as usize)
                .map_or(NONE, |&place| place);
        }
        std::mem::swap(&mut self.order, &mut self.spare);
        std::mem::swap(&mut self.parents, &mut self.marks);
    }

    /// Each step joins the front of its last child if that stores few zeros, or else opens a front.
    /// The open front's rows are the tail of `rows`, and carry its number in `marks`.
    fn form_fronts(
        &mut self,
        matrix: &SparseMatrix,
        budget: f64,
        crew: Crew,
    ) -> Result<bool, Fault> {
        let (n, mut pace) = (self.order.len(), crew.pace());
        self.marks.fill(NONE);
        self.rows.clear();
        self.fronts.clear();
        self.waiting.clear();
        memory::reserve(&mut self.waiting, n, WHAT)?;
        self.work = 0.0;
        let (mut open, mut zeros) = (Front::default(), 0);
        for step in self.eliminated.clone() {
            let has_child = step > 0 && self.parents[step - 1] == step as u32;
            if !has_child && open.pivots > 0 {
                self.close(open)?;
            }
            if !has_child {
                (open, zeros) = (self.open(step), 0);
            }
            let known = self.rows.len();
            let siblings = self.gather_rows(matrix, step)?;
            let added = self.rows.len() - known;
            let pivots = step - open.first;
            let height = self.rows.len() - open.rows_start - pivots;
            pace.spend(pivots + height)?;
            zeros += added * pivots;
            if zeros > 16 + (pivots + 1) * height / 6 && added > 0 {
                // The new rows were not for the child: close it without them, and start afresh.
                self.spare.clear();
                self.spare.extend(self.rows.drain(known..));
                let child = self.close(Front { pivots, ..open })?;
                self.waiting.pop();
                (open, zeros) = (
                    Front {
                        children: 1,
                        ..self.open(step)
                    },
                    0,
                );
                memory::reserve(&mut self.rows, open.rows_start + height + 1, WHAT)?;
                self.rows.extend_from_within(child.rows_start..);
                self.rows.extend_from_slice(&self.spare);
                for &row in &self.rows[open.rows_start..] {
                    self.marks[row as usize] = self.fronts.len() as u32;
                }
            }
            open.children += siblings;
            open.pivots = step + 1 - open.first;
            if self.work > budget {
                return Ok(false);
            }
        }
        self.close(open)?;
        Ok(self.work <= budget)
    }

    fn open(&self, first: usize) -> Front {
        Front {
            first,
            rows_start: self.rows.len(),
            ..Front::default()
        }
    }

    /// Adds the rows that a step brings to the open front: its own, and those of the waiting fronts
    /// whose parent it is. Returns the number of those fronts.
    fn gather_rows(&mut self, matrix: &SparseMatrix, step: usize) -> Result<u32> {
        if step > self.eliminated.start && are_twins(matrix, &self.order, step) {
            return Ok(0);
        }
        let (mark, step) = (self.fronts.len() as u32, step as u32);
        let own = &matrix.columns[matrix.span(self.order[step as usize] as usize)];
        let mut room = self.rows.len() + own.len();
        memory::reserve(&mut self.rows, room, WHAT)?;
        for row in own.iter().map(|&column| self.steps[column as usize]) {
            if row >= step && std::mem::replace(&mut self.marks[row as usize], mark) != mark {
                self.rows.push(row);
            }
        }
        let mut children = 0;
        while let Some(child) = self
            .waiting
            .last()
            .map(|&index| self.fronts[index as usize])
            && self.rows[child.rows_start] == step
        {
            self.waiting.pop();
            children += 1;
            room = self.rows.len() + child.height;
            memory::reserve(&mut self.rows, room, WHAT)?;
            for index in child.rows_start..child.rows_start + child.height {
                let row = self.rows[index];
                if std::mem::replace(&mut self.marks[row as usize], mark) != mark {
                    self.rows.push(row);
                }
            }
        }
        Ok(children)
    }

    /// Sorts the open front's rows and drops its pivots from them.
    fn close(&mut self, mut front: Front) -> Result<Front> {
        self.rows[front.rows_start..].sort_unstable();
        front.rows_start += front.pivots;
        front.height = self.rows.len() - front.rows_start;
        self.work += front.work();
        let index = self.fronts.len();
        if front.height > 0 {
            self.waiting.push(index as u32);
        }
        memory::reserve(&mut self.fronts, index + 1, WHAT)?;
        self.fronts.push(front);
        Ok(front)
    }

    fn alternate(&mut self) {
        let parity_at = &mut self.marks;
        parity_at[self.eliminated.end..].fill(0);
        for front in self.fronts.iter_mut().rev() {
            front.parity = front.height > 0 && parity_at[self.rows[front.rows_start] as usize] == 0;
            parity_at[front.pivot_range()].fill(u32::from(front.parity));
        }
    }
}

/// Whether a step's row has the pattern of the one before, as the rows of one node do. It is then
/// that one's parent, has no other child, and brings no new rows.
#[inline]
fn are_twins(matrix: &SparseMatrix, order: &[u32], step: usize) -> bool {
    let [before, own] = [step - 1, step].map(|it| &matrix.columns[matrix.span(order[it] as usize)]);
    before.len() == own.len() && before[0] == own[0] && before == own
}
