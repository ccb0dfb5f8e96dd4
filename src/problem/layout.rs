//! A host's pattern turned into sorted rows, with the place of each of its entries.

use super::{Index, Pattern, SparseMatrix};
use crate::error::{Error, Result};
use crate::memory::{copied, filled, reserve, zeros};

/// The most unknowns on one process, and the most stored entries of a sparse Jacobian.
pub(super) const MAX_SIZE: usize = i32::MAX as usize;

const WHAT: &str = "the sparse pattern";
const NO_PLACE: u32 = u32::MAX;

#[derive(Debug, PartialEq)]
pub(super) struct Layout {
    /// The number of entries that the host lists.
    pub entries: usize,
    pub triangle: bool,
    row_starts: Vec<u32>,
    columns: Vec<u32>,
    /// Where each listed entry is stored and then, for a triangle, where its mirror image is.
    /// `None` where the host's order is the stored one.
    places: Option<Vec<u32>>,
}

impl Layout {
    pub(super) fn new<I: Index>(n: usize, pattern: Pattern<I>) -> Result<Self> {
        let (entries, triangle) = (pattern.entries(), pattern.triangle);
        let images = entries.saturating_mul(1 + usize::from(triangle));
        if images > MAX_SIZE - n {
            return Err(Error::Memory(format!(
                "a pattern of {entries} entries exceeds the limit of {MAX_SIZE}, \
                 which counts the diagonal and both triangles"
            )));
        }
        pattern.check(n)?;

        let (mut row_starts, mut keys) = bucket_by_row(n, pattern)?;
        let mut places = filled(images, NO_PLACE, WHAT)?;
        let mut columns = Vec::new();
        reserve(&mut columns, keys.len() + n, WHAT)?;
        let mut begin = 0;
        for row in 0..n {
            let end = row_starts[row + 1] as usize;
            merge_row(row as u32, &mut keys[begin..end], &mut columns, &mut places);
            row_starts[row + 1] = columns.len() as u32;
            begin = end;
        }
        let in_order = columns.len() == images && places.iter().copied().eq(0..images as u32);
        Ok(Self {
            entries,
            triangle,
            row_starts,
            columns,
            places: (!in_order).then_some(places),
        })
    }

    /// A matrix of zeros with this structure.
    pub(super) fn matrix(&self) -> Result<SparseMatrix> {
        let what = "the sparse Jacobian";
        Ok(SparseMatrix {
            row_starts: copied(&self.row_starts, what)?,
            columns: copied(&self.columns, what)?,
            values: zeros(self.columns.len(), what)?,
        })
    }

    /// Whether the host may write straight into the stored values.
    pub(super) fn is_in_order(&self) -> bool {
        self.places.is_none()
    }

    /// Marks the rows whose diagonal entry the host lists. The others only pad the pattern.
    pub(super) fn mark_listed_diagonal(&self, is_listed: &mut [bool]) {
        let Some(places) = &self.places else {
            return is_listed.fill(true);
        };
        for &place in places.iter().filter(|&&place| place != NO_PLACE) {
            let i = self.columns[place as usize] as usize;
            is_listed[i] |= (self.row_starts[i]..self.row_starts[i + 1]).contains(&place);
        }
    }

    /// Turns values in the host's order into stored ones.
    pub(super) fn scatter(&self, listed: &[f64], stored: &mut [f64]) {
        let Some(places) = &self.places else {
            return stored.copy_from_slice(listed);
        };
        stored.fill(0.0);
        for places in places.chunks(self.entries.max(1)) {
            for (&place, value) in places.iter().zip(listed) {
                if let Some(sum) = stored.get_mut(place as usize) {
                    *sum += value;
                }
            }
        }
    }
}

/// A counting sort. Each key holds a column in its high half and an index into `places` in its low
/// half, so that sorting the keys of a row sorts it by column.
fn bucket_by_row<I: Index>(n: usize, pattern: Pattern<I>) -> Result<(Vec<u32>, Vec<u64>)> {
    // Row r is counted at r + 2, so that filling it moves its start, at r + 1, to its end.
    let mut starts = filled(n + 2, 0u32, WHAT)?;
    for_each_image(pattern, |_, row, _| starts[row + 2] += 1);
    accumulate(&mut starts);
    let mut keys = filled(starts[n + 1] as usize, 0, WHAT)?;
    for_each_image(pattern, |image, row, column| {
        keys[starts[row + 1] as usize] = (column as u64) << 32 | image as u64;
        starts[row + 1] += 1;
    });
    starts.pop();
    Ok((starts, keys))
}

/// Turns counts into running totals.
pub(super) fn accumulate(counts: &mut [u32]) {
    let mut total = 0;
    for count in counts {
        total += *count;
        *count = total;
    }
}

#[inline]
fn for_each_image<I: Index>(pattern: Pattern<I>, mut visit: impl FnMut(usize, usize, usize)) {
    let entries = pattern.entries();
    pattern.for_each(|entry, row, column| {
        visit(entry, row, column);
        if pattern.triangle && row != column {
            visit(entries + entry, column, row);
        }
    });
}

/// Appends the distinct columns of a row, the diagonal among them.
fn merge_row(row: u32, keys: &mut [u64], columns: &mut Vec<u32>, places: &mut [u32]) {
    keys.sort_unstable();
    let mut last = None;
    for &key in keys.iter() {
        let column = (key >> 32) as u32;
        if last != Some(column) {
            if last < Some(row) && row < column {
                columns.push(row);
            }
            columns.push(column);
            last = Some(column);
        }
        places[key as u32 as usize] = columns.len() as u32 - 1;
    }
    if last < Some(row) {
        columns.push(row);
    }
}
