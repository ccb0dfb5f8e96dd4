//! Sums the entries of one front.

use super::Job;
use crate::error::Fault;
use crate::linear::crew::Pace;
use crate::linear::sparse::tree::Front;

/// The part of the factors that belongs to one front, and its update to later rows.
pub(super) struct Panels<'s> {
    /// Pivots × pivots.
    pub corner: &'s mut [f64],
    /// Later rows × pivots.
    pub below: &'s mut [f64],
    /// The transpose of pivots × later columns. Cholesky has none.
    pub beside: &'s mut [f64],
    /// Later rows × later columns.
    pub update: &'s mut [f64],
}

impl<'s> Panels<'s> {
    pub(super) fn new(front: &Front, factors: &'s mut [f64], update: &'s mut [f64]) -> Self {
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
            ..
        }: Job,
        front: &Front,
        places: &[u32],
    ) {
        let Front { pivots, height, .. } = *front;
        for (k, &unknown) in tree.order[front.pivot_range()].iter().enumerate() {
            let span = matrix.span(unknown as usize);
            for ((column, value), &mirror) in matrix.row(unknown as usize).zip(&mirrors[span]) {
                let step = tree.steps[column] as usize;
                if step < front.first {
                    continue;
                }
                let place = places[step] as usize;
                match place.checked_sub(pivots) {
                    None => self.corner[k + place * pivots] = value,
                    Some(row) if self.beside.is_empty() => self.below[row + k * height] = value,
                    Some(row) => {
                        self.beside[row + k * height] = value;
                        self.below[row + k * height] = matrix.values[mirror as usize];
                    }
                }
            }
        }
    }

    /// Adds a child's update, whose rows have these ascending places in the front.
    pub(super) fn absorb(
        &mut self,
        front: &Front,
        update: &[f64],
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
            scatter_add(&mut self.corner[place as usize * pivots..], early, top);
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
                for (&pivot, value) in early.iter().zip(top) {
                    self.beside[place as usize + pivot as usize * height] += value;
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn scatter_add(target: &mut [f64], places: &[u32], values: &[f64]) {
    for (&place, value) in places.iter().zip(values) {
        target[place as usize] += value;
    }
}
