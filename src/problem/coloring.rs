//! Groups of columns that share no row, so that one difference of f gives them all
//! (Curtis, Powell and Reid).

use super::SparseMatrix;
use super::layout::accumulate;
use crate::error::Result;
use crate::memory::filled;

const WHAT: &str = "the coloring of the pattern";

/// Lists of items, one list for each key.
pub(super) struct Buckets<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    fn new(keys: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Result<Self> {
        let mut starts = filled(keys + 2, 0, WHAT)?;
        pairs
            .clone()
            .for_each(|(key, _)| starts[key as usize + 2] += 1);
        accumulate(&mut starts);
        let mut items = filled(starts[keys + 1] as usize, T::default(), WHAT)?;
        for (key, item) in pairs {
            let next = &mut starts[key as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Ok(Self { starts, items })
    }

    pub(super) fn get(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.starts.len() - 1).map(|key| self.get(key))
    }
}

pub(super) struct Coloring {
    /// The columns of each color.
    pub groups: Buckets<u32>,
    /// The (row, place among the values) of the entries of each column.
    pub columns: Buckets<(u32, u32)>,
}

impl Coloring {
    /// Each column in turn takes the first color that no column with a row in common has.
    pub(super) fn new(matrix: &SparseMatrix) -> Result<Self> {
        let n = matrix.rows();
        let entries = (0..n).flat_map(|row| {
            let entry = move |place| (matrix.columns[place], (row as u32, place as u32));
            matrix.span(row).map(entry)
        });
        let columns = Buckets::new(n, entries)?;
        let mut colors = filled(n, 0u32, WHAT)?;
        let mut barred_for = filled(n, u32::MAX, WHAT)?;
        let mut count = 0;
        for column in 0..n as u32 {
            for &(row, place) in columns.get(column as usize) {
                let earlier = matrix.span(row as usize).start..place as usize;
                for &other in &matrix.columns[earlier] {
                    barred_for[colors[other as usize] as usize] = column;
                }
            }
            let color = barred_for.iter().take_while(|&&by| by == column).count();
            colors[column as usize] = color as u32;
            count = count.max(color + 1);
        }
        let groups = Buckets::new(count, colors.iter().copied().zip(0..))?;
        Ok(Self { groups, columns })
    }
}
