//! Sparse patterns as hosts hold them, and their checks.

use std::fmt::Display;

use crate::error::{Result, bad_argument};

/// An integer type that a [`Pattern`] may be given in.
pub trait Index: Copy + Display + TryInto<usize> {}

impl Index for i32 {}
impl Index for i64 {}
impl Index for u32 {}
impl Index for u64 {}
impl Index for usize {}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Format {
    CompressedColumns,
    CompressedRows,
    Triplets,
}

/// Where the entries of a sparse matrix lie.
///
/// Entries may come in any order, may be zero, and are summed where they repeat. Their values are
/// later given in the same order.
#[derive(Debug, Clone, Copy)]
pub struct Pattern<'p, I> {
    format: Format,
    rows: &'p [I],
    columns: &'p [I],
    base: usize,
    pub(super) triangle: bool,
}

impl<'p, I: Index> Pattern<'p, I> {
    /// Compressed columns: the row of each entry, and the n + 1 offsets at which columns start.
    pub fn csc(rows: &'p [I], column_starts: &'p [I]) -> Self {
        Self::new(Format::CompressedColumns, rows, column_starts)
    }

    /// Compressed rows: the n + 1 offsets at which rows start, and the column of each entry.
    pub fn csr(row_starts: &'p [I], columns: &'p [I]) -> Self {
        Self::new(Format::CompressedRows, row_starts, columns)
    }

    /// The row and the column of each entry.
    pub fn triplets(rows: &'p [I], columns: &'p [I]) -> Self {
        Self::new(Format::Triplets, rows, columns)
    }

    /// Indices and offsets count from one.
    #[must_use]
    pub fn one_based(self) -> Self {
        Self { base: 1, ..self }
    }

    /// The matrix is symmetric, and only its upper or only its lower triangle is listed.
    #[must_use]
    pub fn triangle(self) -> Self {
        Self {
            triangle: true,
            ..self
        }
    }

    fn new(format: Format, rows: &'p [I], columns: &'p [I]) -> Self {
        Self {
            format,
            rows,
            columns,
            base: 0,
            triangle: false,
        }
    }

    pub(super) fn entries(&self) -> usize {
        match self.format {
            Format::CompressedRows => self.columns.len(),
            _ => self.rows.len(),
        }
    }

    /// Counts from zero. What is negative comes out larger than any size.
    #[inline]
    fn position(&self, index: I) -> usize {
        let index: usize = index.try_into().unwrap_or(usize::MAX);
        index.wrapping_sub(self.base)
    }

    pub(super) fn check(&self, n: usize) -> Result<()> {
        self.check_shape(("n", n), n)
    }

    /// For a matrix of n columns. The `height` comes with the name by which the host knows it.
    pub(super) fn check_shape(&self, height: (&str, usize), n: usize) -> Result<()> {
        match self.format {
            Format::CompressedColumns => self.check_starts("columns", self.columns, ("n", n))?,
            Format::CompressedRows => self.check_starts("rows", self.rows, height)?,
            Format::Triplets if self.rows.len() != self.columns.len() => {
                let (rows, columns) = (self.rows.len(), self.columns.len());
                return Err(bad_argument!(
                    "rows has {rows} entries, but columns has {columns}"
                ));
            }
            Format::Triplets => {}
        }
        if self.format != Format::CompressedRows {
            self.check_indices("rows", self.rows, height)?;
        }
        if self.format != Format::CompressedColumns {
            self.check_indices("columns", self.columns, ("n", n))?;
        }
        if self.triangle {
            self.check_triangle()?;
        }
        Ok(())
    }

    fn check_starts(&self, name: &str, starts: &[I], (size, n): (&str, usize)) -> Result<()> {
        let (base, entries) = (self.base, self.entries());
        if starts.len() != n + 1 {
            let (found, needed) = (starts.len(), n + 1);
            return Err(bad_argument!(
                "{name} has {found} offsets, but needs {size} + 1 = {needed}"
            ));
        }
        let mut previous = 0;
        for (line, &start) in starts.iter().enumerate() {
            let low = if line == n { entries } else { previous };
            let high = if line == 0 { 0 } else { entries };
            previous = self.position(start);
            if !(low..=high).contains(&previous) {
                let end = entries + base;
                return Err(bad_argument!(
                    "{name}[{line}] = {start}, but the offsets of {entries} entries must \
                     start at {base}, never fall, and end at {end}"
                ));
            }
        }
        Ok(())
    }

    fn check_indices(&self, name: &str, indices: &[I], (size, n): (&str, usize)) -> Result<()> {
        let Some(entry) = indices.iter().position(|&index| self.position(index) >= n) else {
            return Ok(());
        };
        let (index, base) = (indices[entry], self.base);
        Err(bad_argument!(
            "{name}[{entry}] = {index} is out of range for {size} = {n}, counting from {base}"
        ))
    }

    /// A full matrix that passed for a triangle would silently count twice.
    fn check_triangle(&self) -> Result<()> {
        let (mut above, mut below) = (None, None);
        self.for_each(|entry, row, column| {
            if row < column {
                above.get_or_insert(entry);
            } else if row > column {
                below.get_or_insert(entry);
            }
        });
        match above.zip(below) {
            Some((above, below)) => Err(bad_argument!(
                "the pattern should be one triangle, but entry [{above}] lies above the \
                 diagonal and entry [{below}] below it"
            )),
            None => Ok(()),
        }
    }

    /// Visits (entry, row, column), counted from zero, of a pattern that passed its check.
    #[inline]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        match self.format {
            Format::CompressedRows => self.for_each_compressed(self.rows, self.columns, visit),
            Format::CompressedColumns => {
                self.for_each_compressed(self.columns, self.rows, |entry, column, row| {
                    visit(entry, row, column);
                });
            }
            Format::Triplets => {
                for (entry, (&row, &column)) in self.rows.iter().zip(self.columns).enumerate() {
                    visit(entry, self.position(row), self.position(column));
                }
            }
        }
    }

    #[inline]
    fn for_each_compressed(
        &self,
        starts: &[I],
        indices: &[I],
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        for (line, ends) in starts.windows(2).enumerate() {
            let span = self.position(ends[0])..self.position(ends[1]);
            for (entry, &index) in span.clone().zip(&indices[span]) {
                visit(entry, line, self.position(index));
            }
        }
    }
}
