//! Solves with multifrontal factors: down the order of elimination, and up again.

use faer::Accum;

use super::Frontal;
use super::job::{WHAT, area};
use crate::error::{Fault, Result};
use crate::linear::Orientation;
use crate::linear::crew::Crew;
use crate::linear::kernels::{self, multiply, view, view_mut};
use crate::linear::real::Real;
use crate::linear::sparse::tree::{Front, Tree};
use crate::linear::triangles::Triangles;
use crate::memory;
use crate::vector::add_scaled;

/// The most right-hand sides that are solved for together.
const BATCH: usize = 48;

impl Frontal {
    /// Solves in place.
    pub(in crate::linear::sparse) fn solve(
        &mut self,
        tree: &Tree,
        orientation: Orientation,
        x: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let mut vector = std::mem::take(&mut self.vector);
        let solved = self.solve_in(&mut vector, tree, orientation, x, crew);
        self.vector = vector;
        solved
    }

    fn solve_in(
        &self,
        room: &mut [f64],
        tree: &Tree,
        orientation: Orientation,
        x: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let (y, later) = room.split_at_mut(x.len());
        for (y, &unknown) in y.iter_mut().zip(&tree.order) {
            *y = x[unknown as usize];
        }
        self.descend(tree, orientation, y, later, crew)?;
        self.ascend(tree, orientation, y, later, crew)?;
        for (y, &unknown) in y.iter().zip(&tree.order) {
            x[unknown as usize] = *y;
        }
        Ok(())
    }

    /// Solves with the matrix itself for all columns of `x` at once, which share the walk over the
    /// tree and fill the vector registers.
    pub(in crate::linear::sparse) fn solve_columns(
        &mut self,
        tree: &Tree,
        x: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let n = tree.order.len();
        let tallest = tree
            .fronts
            .iter()
            .map(|front| front.height)
            .max()
            .unwrap_or(0);
        let mut room = std::mem::take(&mut self.batch);
        for batch in x.chunks_mut(BATCH * n) {
            let count = batch.len() / n;
            memory::refill(&mut room, count * (n + tallest), 0.0, WHAT)?;
            let (y, later) = room.split_at_mut(count * n);
            for (y, &unknown) in y.chunks_exact_mut(count).zip(&tree.order) {
                y.iter_mut()
                    .enumerate()
                    .for_each(|(k, y)| *y = batch[k * n + unknown as usize]);
            }
            self.solve_interleaved(tree, count, y, later, Crew::alone(crew.watch))?;
            crew.check()?;
            for (y, &unknown) in y.chunks_exact(count).zip(&tree.order) {
                y.iter()
                    .enumerate()
                    .for_each(|(k, y)| batch[k * n + unknown as usize] = *y);
            }
        }
        self.batch = room;
        Ok(())
    }

    /// `y` holds `count` numbers for each step in turn.
    fn solve_interleaved(
        &self,
        tree: &Tree,
        count: usize,
        y: &mut [f64],
        later: &mut [f64],
        crew: Crew,
    ) -> Result<(), Fault> {
        let (mut offset, mut pace) = (0, crew.pace());
        for front @ &Front {
            first,
            pivots,
            height,
            ..
        } in &tree.fronts
        {
            let (triangles, panel, _) = self.factors(front, offset, Orientation::Forward);
            pace.spend(count * (triangles.entries.len() + panel.len()))?;
            let (own, later) = (
                &mut y[first * count..][..pivots * count],
                &mut later[..height * count],
            );
            triangles.descend_rows(Orientation::Forward, own, count, pivots, crew)?;
            let (own, panel) = (view(own, count, pivots), view(panel, height, pivots));
            multiply(
                view_mut(later, count, height),
                Accum::Replace,
                own,
                panel.transpose(),
                crew,
            )?;
            for (&row, sums) in tree.rows(front).iter().zip(later.chunks_exact(count)) {
                add_scaled(&mut y[row as usize * count..], -1.0, sums);
            }
            offset += area(front, self.is_cholesky);
        }
        for front @ &Front {
            first,
            pivots,
            height,
            ..
        } in tree.fronts.iter().rev()
        {
            offset -= area(front, self.is_cholesky);
            let (triangles, _, panel) = self.factors(front, offset, Orientation::Forward);
            pace.spend(count * (triangles.entries.len() + panel.len()))?;
            let later = &mut later[..height * count];
            for (&row, known) in tree.rows(front).iter().zip(later.chunks_exact_mut(count)) {
                known
                    .iter_mut()
                    .zip(&y[row as usize * count..])
                    .for_each(|(known, y)| *known = -y);
            }
            let own = &mut y[first * count..][..pivots * count];
            let (later, panel) = (view(later, count, height), view(panel, height, pivots));
            multiply(view_mut(own, count, pivots), Accum::Add, later, panel, crew)?;
            triangles.ascend_rows(own, count, pivots, crew)?;
        }
        Ok(())
    }
}

impl<T: Real> Frontal<T> {
    /// The first half of a solve, on a vector by step. `later` is room for as many entries.
    pub(in crate::linear) fn descend(
        &self,
        tree: &Tree,
        orientation: Orientation,
        y: &mut [T],
        later: &mut [T],
        crew: Crew,
    ) -> Result<(), Fault> {
        let mut pace = crew.pace();
        let mut offset = 0;
        for front in &tree.fronts {
            let (triangles, panel, _) = self.factors(front, offset, orientation);
            pace.spend(triangles.entries.len() + panel.len())?;
            offset += area(front, self.is_cholesky);
            // Most fronts of a very sparse matrix are this small.
            if front.pivots == 1 {
                triangles.descend(orientation, &mut y[front.first..][..1]);
                let known = y[front.first];
                for (&row, &entry) in tree.rows(front).iter().zip(panel) {
                    y[row as usize] -= entry * known;
                }
                continue;
            }
            let (own, later) = (&mut y[front.pivot_range()], &mut later[..front.height]);
            triangles.descend(orientation, own);
            kernels::combine_columns(panel, own, later);
            for (&row, sum) in tree.rows(front).iter().zip(later) {
                y[row as usize] -= *sum;
            }
        }
        Ok(())
    }

    /// The second half.
    pub(in crate::linear) fn ascend(
        &self,
        tree: &Tree,
        orientation: Orientation,
        y: &mut [T],
        later: &mut [T],
        crew: Crew,
    ) -> Result<(), Fault> {
        let mut pace = crew.pace();
        let mut offset = self.entries.len();
        for front in tree.fronts.iter().rev() {
            offset -= area(front, self.is_cholesky);
            let (triangles, _, panel) = self.factors(front, offset, orientation);
            pace.spend(triangles.entries.len() + panel.len())?;
            if front.pivots == 1 {
                let terms = tree.rows(front).iter().zip(panel);
                let known = terms
                    .map(|(&row, &entry)| entry * y[row as usize])
                    .sum::<T>();
                y[front.first] -= known;
                triangles.ascend(orientation, &mut y[front.first..][..1]);
                continue;
            }
            let later = &mut later[..front.height];
            for (known, &row) in later.iter_mut().zip(tree.rows(front)) {
                *known = y[row as usize];
            }
            let own = &mut y[front.pivot_range()];
            kernels::subtract_dots(panel, later, own);
            triangles.ascend(orientation, own);
        }
        Ok(())
    }

    /// A front's triangles, and its panels for the way down and the way up.
    #[inline(always)]
    fn factors(
        &self,
        front: &Front,
        offset: usize,
        orientation: Orientation,
    ) -> (Triangles<'_, T>, &[T], &[T]) {
        let (entries, panels) = self.entries[offset..][..area(front, self.is_cholesky)]
            .split_at(front.pivots * front.pivots);
        let len = front.pivots * front.height;
        let (down, up) = orientation.arrange(&panels[..len], &panels[panels.len() - len..]);
        let swaps = (!self.is_cholesky).then(|| &self.swaps[front.pivot_range()]);
        (Triangles { entries, swaps }, down, up)
    }
}
