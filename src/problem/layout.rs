//! A host's pattern turned into sorted rows, with the place of each of its entries.

use super::{Index, Pattern, SparseMatrix};
use crate::error::{Error, Result};
use crate::hash::mix;
use crate::memory::{copied, filled, push, reserve, zeros};

/// The most unknowns on one process, and the most stored entries of a sparse Jacobian.
pub(super) const MAX_SIZE: usize = i32::MAX as usize;

const WHAT: &str = "the sparse pattern";
const NO_PLACE: u32 = u32::MAX;

/// A pattern is nearly symmetric if at most one in so many entries has no mirror image.
const ENTRIES_FOR_A_GAP: usize = 32;

#[derive(Debug, PartialEq)]
pub(super) struct Layout {
    /// The number of entries that the host lists.
    pub entries: usize,
    pub triangle: bool,
    /// The (row, column) of each zero that is stored only to make the pattern symmetric. Sorted.
    pub gaps: Vec<[u32; 2]>,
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

        let mut places = filled(images, NO_PLACE, WHAT)?;
        let (mut row_starts, mut columns) = sorted_rows(n, pattern, &[], &mut places)?;
        let gaps = gaps_in_symmetry(&row_starts, &columns)?;
        if !gaps.is_empty() {
            (row_starts, columns) = sorted_rows(n, pattern, &gaps, &mut places)?;
        }
        let in_order = columns.len() == images && places.iter().copied().eq(0..images as u32);
        Ok(Self {
            entries,
            triangle,
            gaps,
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

/// The starts of the rows and their columns, with the diagonal and these (row, column) `zeros`.
fn sorted_rows<I: Index>(
    n: usize,
    pattern: Pattern<I>,
    zeros: &[[u32; 2]],
    places: &mut [u32],
) -> Result<(Vec<u32>, Vec<u32>)> {
    let (mut row_starts, mut columns) = bucket_by_row(n, pattern, zeros, places)?;
    let is_tidy = |(row, span): (u32, &[u32])| {
        let columns = &columns[span[0] as usize..span[1] as usize];
        columns.is_sorted_by(|a, b| a < b) && columns.contains(&row)
    };
    if !(0..).zip(row_starts.windows(2)).all(is_tidy) {
        columns = merge_rows(&mut row_starts, columns, places)?;
    }
    Ok((row_starts, columns))
}

/// The entries that a nearly symmetric pattern lacks, and none for any other. Where sums cancel,
/// many assemblers drop a zero and keep the rounding error that mirrors it.
fn gaps_in_symmetry(row_starts: &[u32], columns: &[u32]) -> Result<Vec<[u32; 2]>> {
    let row =
        |i: u32| &columns[row_starts[i as usize] as usize..row_starts[i as usize + 1] as usize];
    let rows = 0..row_starts.len() as u32 - 1;
    let entries = rows.flat_map(|i| row(i).iter().map(move |&j| (i, j)));
    // Mirror images cancel in this, so most patterns need no search.
    let name = |(i, j): (u32, u32)| mix(0, u64::from(i.min(j)) << 32 | u64::from(i.max(j)));
    let apart = entries.clone().filter(|(i, j)| i != j);
    let mut gaps = Vec::new();
    let most = (columns.len() / ENTRIES_FOR_A_GAP).min(MAX_SIZE - columns.len());
    if apart.fold(0, |all, entry| all ^ name(entry)) != 0 {
        for (i, j) in entries.filter(|&(i, j)| row(j).binary_search(&i).is_err()) {
            if gaps.len() == most {
                return Ok(Vec::new());
            }
            push(&mut gaps, [j, i], WHAT)?;
        }
    }
    gaps.sort_unstable();
    Ok(gaps)
}

/// A counting sort, which gives the starts of the rows and their columns in the order of the list.
fn bucket_by_row<I: Index>(
    n: usize,
    pattern: Pattern<I>,
    zeros: &[[u32; 2]],
    places: &mut [u32],
) -> Result<(Vec<u32>, Vec<u32>)> {
    // Row r is counted at r + 2, so that filling it moves its start, at r + 1, to its end.
    let mut starts = filled(n + 2, 0u32, WHAT)?;
    for_each_image(pattern, |_, row, _| starts[row + 2] += 1);
    (zeros.iter()).for_each(|&[row, _]| starts[row as usize + 2] += 1);
    accumulate(&mut starts);
    let mut columns = filled(starts[n + 1] as usize, 0, WHAT)?;
    for_each_image(pattern, |image, row, column| {
        let place = starts[row + 1];
        (columns[place as usize], places[image]) = (column as u32, place);
        starts[row + 1] += 1;
    });
    for &[row, column] in zeros {
        columns[starts[row as usize + 1] as usize] = column;
        starts[row as usize + 1] += 1;
    }
    starts.pop();
    Ok((starts, columns))
}

/// Returns the columns with each row sorted, without repeats and with its diagonal.
fn merge_rows(
    row_starts: &mut [u32],
    mut listed: Vec<u32>,
    places: &mut [u32],
) -> Result<Vec<u32>> {
    let (mut columns, mut keys, mut begin) = (Vec::new(), Vec::new(), 0);
    reserve(&mut columns, listed.len() + row_starts.len(), WHAT)?;
    for (row, end) in (0..).zip(&mut row_starts[1..]) {
        keys.clear();
        reserve(&mut keys, (*end - begin) as usize, WHAT)?;
        let key = |place: u32| u64::from(listed[place as usize]) << 32 | u64::from(place);
        keys.extend((begin..*end).map(key));
        // A listed column is of no more use once it is in a key, so its new place takes its room.
        merge_row(row, &mut keys, &mut columns, &mut listed);
        begin = std::mem::replace(end, columns.len() as u32);
    }
    for place in places.iter_mut().filter(|place| **place != NO_PLACE) {
        *place = listed[*place as usize];
    }
    Ok(columns)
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
    if !pattern.triangle {
        return pattern.for_each(visit);
    }
    pattern.for_each(|entry, row, column| {
        visit(entry, row, column);
        if row != column {
            visit(entries + entry, column, row);
        }
    });
}

/// Appends the distinct columns of a row, the diagonal among them. Each key holds a column in its
/// high half and an index into `places` in its low half.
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
