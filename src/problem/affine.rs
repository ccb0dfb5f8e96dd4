//! f(x) = M x + c, given as data.

use std::cell::{Cell, OnceCell};

use super::{Function, Matrix, Problem, Source, SparseMatrix};
use crate::error::{Error, Result, bad_argument};
use crate::memory::{area, reserve};
use crate::options::Symmetry;
use crate::statistics::{UNTIMED_SIZE, timed};
use crate::vector::{add_scaled, all_finite};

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

impl Problem<'_> {
    pub(crate) fn set_affine_dense(&mut self, matrix: &[f64], offset: &[f64]) -> Result<()> {
        check_data("matrix", matrix, area(self.n, self.n, "a dense matrix")?)?;
        self.admit_offset(offset)?;
        self.make_dense()?.copy_from_slice(matrix);
        self.become_affine(offset, None);
        Ok(())
    }

    pub(crate) fn set_affine_sparse(&mut self, values: &[f64], offset: &[f64]) -> Result<()> {
        check_data("values", values, self.pattern_entries()?)?;
        self.admit_offset(offset)?;
        self.make_sparse(0)?;
        let mut known_symmetry = None;
        if let (Some(layout), Some(Matrix::Sparse(sparse, _))) = (&self.layout, &mut self.matrix) {
            layout.scatter(values, &mut sparse.values);
            known_symmetry = layout.triangle.then_some((Symmetry::Detect, true));
        }
        self.pattern_served_data = true;
        self.become_affine(offset, known_symmetry);
        Ok(())
    }

    /// Whatever was found out about M stays valid.
    pub(crate) fn set_affine_offset(&mut self, offset: &[f64]) -> Result<()> {
        if !self.is_affine() {
            let message = "a new offset needs affine data: set the matrix first";
            return Err(Error::State(message.into()));
        }
        check_data("offset", offset, self.n)?;
        self.affine.offset.copy_from_slice(offset);
        Ok(())
    }

    pub(super) fn is_affine(&self) -> bool {
        matches!(self.function, Function::Affine)
    }

    /// The constant c, where f was given as the data of M x + c.
    pub(crate) fn affine_offset(&self) -> Option<&[f64]> {
        self.is_affine().then_some(&self.affine.offset)
    }

    /// M in rows, where f was given as the data of M x + c.
    pub(crate) fn affine_rows(&self) -> Option<&SparseMatrix> {
        match self.matrix.as_ref().filter(|_| self.is_affine())? {
            Matrix::Sparse(sparse, _) => Some(sparse),
            Matrix::Dense(entries) => {
                let make = || compress(self.n, entries, self.affine.spare_rows.take());
                self.affine.rows.get_or_init(make).as_ref()
            }
        }
    }

    fn admit_offset(&mut self, offset: &[f64]) -> Result<()> {
        check_data("offset", offset, self.n)?;
        reserve(&mut self.affine.offset, self.n, "the offset")
    }

    fn become_affine(&mut self, offset: &[f64], symmetry: Option<(Symmetry, bool)>) {
        self.affine.offset.clear();
        self.affine.offset.extend_from_slice(offset);
        self.affine.symmetry = symmetry;
        if let Some(Some(rows)) = self.affine.rows.take() {
            self.affine.spare_rows.set(rows);
        }
        self.function = Function::Affine;
        self.source = Source::Absent;
        self.products = None;
    }

    pub(super) fn prepare_affine(&mut self) -> Result<()> {
        let declared = self.symmetry.declared;
        self.symmetric = match (self.affine.symmetry, &self.matrix) {
            (Some((under, symmetric)), _) if under == declared => symmetric,
            (_, Some(matrix)) => self.symmetry.holds(self.n, matrix)?,
            (_, None) => false,
        };
        self.affine.symmetry = Some((declared, self.symmetric));
        Ok(())
    }

    pub(super) fn evaluate_affine(&self, x: &[f64], f: &mut [f64]) {
        let seconds = (self.n > UNTIMED_SIZE).then_some(&self.tally.function_seconds);
        timed(seconds, || {
            if let Some(matrix) = &self.matrix {
                matrix.apply(x, f);
            }
            add_scaled(f, 1.0, &self.affine.offset);
        });
    }
}

fn check_data(name: &str, data: &[f64], len: usize) -> Result<()> {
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
fn compress(n: usize, entries: &[f64], mut rows: SparseMatrix) -> Option<SparseMatrix> {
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
    }
    Some(rows)
}
