//! Sums the entries of one front.

use rayon::prelude::*;

use super::Job;
use crate::error::Fault;
use crate::linear::crew::Crew;
use crate::linear::real::Real;
use crate::linear::sparse::tree::Front;

/// The entries that are added at once where their places are consecutive.
const RUN: usize = 8;

/// The part of the factors that belongs to one front, and its update to later rows.
pub(super) struct Panels<'s, T> {
    /// Pivots × pivots.
    pub corner: &'s mut [T],
    /// Later rows × pivots.
    pub below: &'s mut [T],
    /// The transpose of pivots × later columns. Cholesky has none.
    pub beside: &'s mut [T],
    /// Later rows × later columns.
    pub update: &'s mut [T],
}

impl<'s, T: Real> Panels<'s, T> {
    pub(super) fn new(front: &Front, factors: &'s mut [T], update: &'s mut [T]) -> Self {
        let (corner, rest) = factors.split_at_mut(front.pivots * front.pivots);
        let (below, beside) = rest.split_at_mut(front.pivots * front.height);
        Self {
            corner,
            below,
            beside,
            update,
        }
    }

    /// Writes the matrix's entries in the rows and columns of the pivots.
    pub(super) fn load(
        &mut self,
        Job {
            tree,
            matrix,
            mirrors,
            scales,
            ..
        }: Job,
        front: &Front,
        places: &[u32],
    ) {
        let Front { pivots, height, .. } = *front;
        for (k, &unknown) in tree.order[front.pivot_range()].iter().enumerate() {
            let scale = |unknown: usize| scales.map_or(1.0, |scales| scales[unknown]);
            let (span, own_scale) = (matrix.span(unknown as usize), scale(unknown as usize));
            for ((column, value), at) in matrix.row(unknown as usize).zip(span) {
                let step = tree.steps[column] as usize;
                if step < front.first {
                    continue;
                }
                let (place, value) = (
                    places[step] as usize,
                    T::of(value * own_scale * scale(column)),
                );
                match place.checked_sub(pivots) {
                    None => self.corner[k + place * pivots] = value,
                    Some(row) if self.beside.is_empty() => self.below[row + k * height] = value,
                    Some(row) => {
                        self.beside[row + k * height] = value;
                        self.below[row + k * height] = T::of(matrix.values[mirrors[at] as usize]);
                    }
                }
            }
        }
    }

    /// Adds a child's update, whose rows have these ascending places in the front.
    pub(super) fn absorb(
        &mut self,
        front: &Front,
        update: &[T],
        places: &mut [u32],
        lower_only: bool,
        crew: Crew,
    ) -> Result<(), Fault> {
        let Front { pivots, height, .. } = *front;
        let (len, split) = (
            places.len(),
            places.partition_point(|&place| (place as usize) < pivots),
        );
        let (early, late) = places.split_at_mut(split);
        late.iter_mut().for_each(|place| *place -= pivots as u32);
        let (early, late) = (&*early, &*late);
        let column = |j: usize| update[j * len..][..len].split_at(split);
        let first = |j: usize| if lower_only { j } else { 0 };
        visit_columns(self.corner, pivots, early, crew, |j, target| {
            scatter_add(target, &early[first(j)..], &column(j).0[first(j)..]);
        })?;
        visit_columns(self.below, height, early, crew, |j, target| {
            scatter_add(target, late, column(j).1);
        })?;
        visit_columns(self.update, height, late, crew, |j, target| {
            scatter_add(target, &late[first(j)..], &column(split + j).1[first(j)..]);
        })?;
        if !lower_only {
            let mut pace = crew.pace();
            for (j, &place) in late.iter().enumerate() {
                pace.spend(split)?;
                for (&pivot, &value) in early.iter().zip(column(split + j).0) {
                    self.beside[place as usize + pivot as usize * height] += value;
                }
            }
        }
        Ok(())
    }
}

/// Hands over the columns at these ascending places, each with its index among them.
#[inline]
fn visit_columns<T: Real>(
    panel: &mut [T],
    rows: usize,
    places: &[u32],
    crew: Crew,
    visit: impl Fn(usize, &mut [T]) + Sync,
) -> Result<(), Fault> {
    if crew.shares(rows * places.len()) {
        let columns = panel.par_chunks_mut(rows).enumerate();
        columns.for_each(|(place, column)| {
            if let Ok(j) = places.binary_search(&(place as u32)) {
                visit(j, column);
            }
        });
        return crew.check();
    }
    let mut pace = crew.pace();
    for (j, &place) in places.iter().enumerate() {
        pace.spend(rows)?;
        visit(j, &mut panel[place as usize * rows..][..rows]);
    }
    Ok(())
}

/// The places ascend. In a large front most are consecutive, which vector instructions can use.
#[inline]
fn scatter_add<T: Real>(target: &mut [T], places: &[u32], values: &[T]) {
    let one_by_one = |target: &mut [T], places: &[u32], values: &[T]| {
        for (&place, &value) in places.iter().zip(values) {
            target[place as usize] += value;
        }
    };
    let (places, values) = (places.as_chunks::<RUN>(), values.as_chunks::<RUN>());
    for (places, values) in places.0.iter().zip(values.0) {
        if (places[RUN - 1] - places[0]) as usize == RUN - 1 {
            let run = &mut target[places[0] as usize..][..RUN];
            (run.iter_mut().zip(*values)).for_each(|(sum, value)| *sum += value);
        } else {
            one_by_one(target, places, values);
        }
    }
    one_by_one(target, places.1, values.1);
}
