//! Sums the entries of one front.

use super::Job;
use crate::error::Fault;
use crate::linear::crew::Pace;
use crate::linear::real::Real;
use crate::linear::sparse::tree::Front;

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
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let Front { pivots, height, .. } = *front;
        let (len, split) = (
            places.len(),
            places.partition_point(|&place| (place as usize) < pivots),
        );
        let (early, late) = places.split_at_mut(split);
        late.iter_mut().for_each(|place| *place -= pivots as u32);
        for (j, &place) in early.iter().enumerate() {
            pace.spend(len)?;
            let (top, rest) = update[j * len..][..len].split_at(split);
            let from = if lower_only { j } else { 0 };
            scatter_add(
                &mut self.corner[place as usize * pivots..],
                &early[from..],
                &top[from..],
            );
            scatter_add(&mut self.below[place as usize * height..], late, rest);
        }
        for (j, &place) in late.iter().enumerate() {
            pace.spend(len)?;
            let (top, rest) = update[(split + j) * len..][..len].split_at(split);
            let from = if lower_only { j } else { 0 };
            scatter_add(
                &mut self.update[place as usize * height..],
                &late[from..],
                &rest[from..],
            );
            if !lower_only {
                for (&pivot, &value) in early.iter().zip(top) {
                    self.beside[place as usize + pivot as usize * height] += value;
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn scatter_add<T: Real>(target: &mut [T], places: &[u32], values: &[T]) {
    for (&place, &value) in places.iter().zip(values) {
        target[place as usize] += value;
    }
}
