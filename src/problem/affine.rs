//! f(x) = M x + c, given as data.

use std::cell::{Cell, OnceCell};

use super::clock::Watch;
use super::entries::Entries;
use super::{Matrix, SparseMatrix};
use crate::error::{Result, bad_argument};
use crate::memory::{area, reserve};
use crate::options::Symmetry;
use crate::statistics::{Tally, UNTIMED_SIZE, timed};
use crate::vector::{add_scaled, all_finite};

/// Of a dense matrix that is being copied.
const ROWS_BETWEEN_CHECKS: usize = 128;

/// c, and what is known about M, which is the matrix of the [`Entries`].
#[derive(Default)]
pub(super) struct Affine {
    offset: Vec<f64>,
    /// What was found about M's symmetry, and under which declaration.
    symmetry: Option<(Symmetry, bool)>,
    /// A dense M in rows, made when first asked for. `None` inside where it does not fit.
    rows: OnceCell<Option<SparseMatrix>>,
    /// The storage of an earlier `rows`, so that a new M costs no allocation.
    spare_rows: Cell<SparseMatrix>,
}

impl Affine {
    pub(super) fn set_dense(
        &mut self,
        entries: &mut Entries,
        matrix: &[f64],
        offset: &[f64],
    ) -> Result<()> {
        check_data(
            "matrix",
            matrix,
            area(entries.n, entries.n, "a dense matrix")?,
        )?;
        self.admit_offset(entries.n, offset)?;
        entries.make_dense()?.copy_from_slice(matrix);
        self.renew(offset, None);
        Ok(())
    }

    pub(super) fn set_sparse(
        &mut self,
        entries: &mut Entries,
        values: &[f64],
        offset: &[f64],
    ) -> Result<()> {
        check_data("values", values, entries.layout()?.entries)?;
        self.admit_offset(entries.n, offset)?;
        entries.make_sparse(0)?;
        let mut known_symmetry = None;
        if let (Some(layout), Some(Matrix::Sparse(sparse, _))) =
            (&entries.layout, &mut entries.matrix)
        {
            layout.scatter(values, &mut sparse.values);
            known_symmetry = layout.triangle.then_some((Symmetry::Detect, true));
        }
        entries.pattern_served_data = true;
        self.renew(offset, known_symmetry);
        Ok(())
    }

    /// For a matrix that the entries already hold. `symmetry` is as in the field.
    pub(super) fn adopt(
        &mut self,
        offset: &[f64],
        symmetry: Option<(Symmetry, bool)>,
    ) -> Result<()> {
        reserve(&mut self.offset, offset.len(), "the offset")?;
        self.renew(offset, symmetry);
        Ok(())
    }

    /// Whatever was found out about M stays valid.
    pub(super) fn set_offset(&mut self, offset: &[f64]) -> Result<()> {
        check_data("offset", offset, self.offset.len())?;
        self.offset.copy_from_slice(offset);
        Ok(())
    }

    pub(super) fn offset(&self) -> &[f64] {
        &self.offset
    }

    /// M in rows, unless that does not fit or the clock runs out first.
    pub(super) fn rows<'s>(
        &'s self,
        entries: &'s Entries,
        watch: &dyn Watch,
    ) -> Option<&'s SparseMatrix> {
        match entries.matrix.as_ref()? {
            Matrix::Sparse(sparse, _) => Some(sparse),
            Matrix::Dense(values) => {
                if self.rows.get().is_none() {
                    let rows = compress(entries.n, values, self.spare_rows.take(), watch);
                    // A later solve may have more time.
                    if rows.is_some() || watch.check().is_ok() {
                        self.rows.get_or_init(|| rows);
                    }
                }
                self.rows.get()?.as_ref()
            }
        }
    }

    fn admit_offset(&mut self, n: usize, offset: &[f64]) -> Result<()> {
        check_data("offset", offset, n)?;
        reserve(&mut self.offset, n, "the offset")
    }

    fn renew(&mut self, offset: &[f64], symmetry: Option<(Symmetry, bool)>) {
        self.offset.clear();
        self.offset.extend_from_slice(offset);
        self.symmetry = symmetry;
        if let Some(Some(rows)) = self.rows.take() {
            self.spare_rows.set(rows);
        }
    }

    pub(super) fn prepare(&mut self, entries: &mut Entries) -> Result<()> {
        let declared = entries.symmetry.declared;
        entries.is_symmetric = match (self.symmetry, &entries.matrix) {
            (Some((under, symmetric)), _) if under == declared => symmetric,
            (_, Some(matrix)) => entries.symmetry.holds(entries.n, matrix)?,
            (_, None) => false,
        };
        self.symmetry = Some((declared, entries.is_symmetric));
        Ok(())
    }

    pub(super) fn evaluate(&self, entries: &Entries, tally: &Tally, x: &[f64], f: &mut [f64]) {
        let seconds = (entries.n > UNTIMED_SIZE).then_some(&tally.function_seconds);
        timed(seconds, || {
            if let Some(matrix) = &entries.matrix {
                matrix.apply(x, f);
            }
            add_scaled(f, 1.0, &self.offset);
        });
    }
}

pub(super) fn check_data(name: &str, data: &[f64], len: usize) -> Result<()> {
    if data.len() != len {
        let found = data.len();
        return Err(bad_argument!("{name} has {found} entries, but needs {len}"));
    }
    if !all_finite(data)
        && let Some(entry) = data.iter().position(|value| !value.is_finite())
    {
        let value = data[entry];
        return Err(bad_argument!("{name}[{entry}] = {value} is not finite"));
    }
    Ok(())
}

/// The diagonal and the entries that are not zero, in the storage of `rows`.
pub(super) fn compress(
    n: usize,
    entries: &[f64],
    mut rows: SparseMatrix,
    watch: &dyn Watch,
) -> Option<SparseMatrix> {
    let most = n + entries.iter().filter(|&&value| value != 0.0).count();
    u32::try_from(most).ok()?;
    rows.row_starts.clear();
    rows.columns.clear();
    rows.values.clear();
    rows.row_starts.try_reserve(n + 1).ok()?;
    rows.columns.try_reserve(most).ok()?;
    rows.values.try_reserve(most).ok()?;
    rows.row_starts.push(0);
    for row in 0..n {
        for (column, &value) in entries[row..].iter().step_by(n).enumerate() {
            if value != 0.0 || column == row {
                rows.columns.push(column as u32);
                rows.values.push(value);
            }
        }
        rows.row_starts.push(rows.columns.len() as u32);
        if row % ROWS_BETWEEN_CHECKS == ROWS_BETWEEN_CHECKS - 1 {
            watch.check().ok()?;
        }
    }
    Some(rows)
}
