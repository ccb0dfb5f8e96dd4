//! The choice among the factorizations, and the analysis that it rests on.

use super::frontal::{Frontal, Job};
use super::ordering::{self, JacobianOrder};
use super::pivoting::PivotingLu;
use super::structure::{self, is_misaligned};
use super::tree::Tree;
use crate::error::{Fault, Result};
use crate::linear::Orientation;
use crate::linear::assembly::{Numbering, Parts};
use crate::linear::crew::Crew;
use crate::linear::dense::DenseBlocks;
use crate::linear::request::Pivots;
use crate::problem::{Matrix, SparseMatrix};

/// With more multiplications than this for each entry, minimum degree costs little beside a
/// factorization.
const ORDERING_WORK: f64 = 2000.0;

/// Below this many, the multifrontal method is quick whatever the order of the equations.
const HEAVY_FILL: f64 = 200.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    #[default]
    Blocks,
    Frontal,
    Pivoting,
}

#[derive(Default)]
pub(in crate::linear) struct SparseFactor {
    pub pivots: Pivots,
    first_choice: Kind,
    /// That of the factors at hand.
    kind: Kind,
    block_ends: Vec<u32>,
    blocks: DenseBlocks,
    analysis: Analysis,
    frontal: Frontal,
    pivoting: PivotingLu,
}

/// What is known of one pattern.
#[derive(Default)]
struct Analysis {
    /// The revision of the Jacobian's pattern, if the rest is valid.
    revision: Option<u64>,
    slots: Vec<u32>,
    row_starts: Vec<u32>,
    columns: Vec<u32>,
    /// Whether the pattern is not symmetric, so that `padded` stands in for the matrix.
    is_padded: bool,
    padded: SparseMatrix,
    flipped: SparseMatrix,
    mirrors: Vec<u32>,
    cursors: Vec<u32>,
    jacobian_order: JacobianOrder,
    tree: Tree,
}

impl SparseFactor {
    /// Readies for matrices with this pattern, and says whether that took a new analysis.
    pub(in crate::linear) fn analyze(
        &mut self,
        matrix: &SparseMatrix,
        parts: Parts,
        numbering: &Numbering,
        crew: Crew,
    ) -> Result<bool, Fault> {
        if structure::find_blocks(matrix, &mut self.block_ends)? {
            self.first_choice = Kind::Blocks;
            return Ok(false);
        }
        let is_new = self.analysis.update(matrix, parts, numbering, crew)?;

        // Making such a pattern symmetric can fill the factors where a free choice of rows does not.
        let has_fill = self.analysis.tree.work > HEAVY_FILL * matrix.values.len() as f64;
        let needs_pivoting = self.analysis.is_padded && has_fill && is_misaligned(matrix);
        self.first_choice = if needs_pivoting {
            Kind::Pivoting
        } else {
            Kind::Frontal
        };
        Ok(is_new)
    }

    /// The multiplications that a factorization of the analyzed pattern takes, if they are many.
    pub(in crate::linear) fn work(&self) -> f64 {
        if self.first_choice == Kind::Frontal {
            self.analysis.tree.work
        } else {
            0.0
        }
    }

    /// Factors an equilibrated matrix with the analyzed pattern, and says whether it is regular.
    pub(in crate::linear) fn factor(
        &mut self,
        matrix: &SparseMatrix,
        symmetric: bool,
        crew: Crew,
    ) -> Result<bool, Fault> {
        self.kind = self.first_choice;
        if self.kind == Kind::Pivoting {
            return self.pivoting.factor(matrix, crew);
        } else if self.kind == Kind::Blocks {
            return self
                .blocks
                .factor(&self.block_ends, symmetric, crew, |range, entries| {
                    for (i, row) in range.clone().enumerate() {
                        for (column, value) in matrix.row(row) {
                            entries[i + (column - range.start) * range.len()] = value;
                        }
                    }
                    Ok(())
                });
        }
        let Analysis {
            is_padded,
            padded,
            flipped,
            mirrors,
            tree,
            ..
        } = &mut self.analysis;
        if *is_padded {
            structure::pad(matrix, flipped, padded, crew)?;
        }
        let source = if *is_padded { padded } else { matrix };
        let job = |is_cholesky| Job {
            tree,
            matrix: source,
            mirrors,
            scales: None,
            is_cholesky,
        };
        Ok(symmetric && self.frontal.factor(job(true), crew)?
            || self.frontal.factor(job(false), crew)?
            || self.factor_with_more_care(matrix, crew)?)
    }

    /// After a failure that restricted pivoting may have caused, factors with partial pivoting.
    /// Says whether there are new factors.
    pub(in crate::linear) fn factor_with_more_care(
        &mut self,
        matrix: &SparseMatrix,
        crew: Crew,
    ) -> Result<bool, Fault> {
        if self.kind != Kind::Frontal || self.pivots == Pivots::InOrder || self.frontal.is_stable()
        {
            return Ok(false);
        }
        self.kind = Kind::Pivoting;
        self.pivoting.factor(matrix, crew)
    }

    /// Solves in place for the columns of `x`, which have `n` entries. The adjoint takes only one.
    pub(in crate::linear) fn solve(
        &mut self,
        orientation: Orientation,
        x: &mut [f64],
        n: usize,
        crew: Crew,
    ) -> Result<(), Fault> {
        match self.kind {
            Kind::Blocks if x.len() > n => self.blocks.solve_columns(x, crew)?,
            Kind::Blocks => self.blocks.solve(orientation, x),
            Kind::Frontal if x.len() > n => {
                self.frontal.solve_columns(&self.analysis.tree, x, crew)?
            }
            Kind::Frontal => self
                .frontal
                .solve(&self.analysis.tree, orientation, x, crew)?,
            Kind::Pivoting => self.pivoting.solve(orientation, x, crew)?,
        }
        Ok(())
    }
}

impl Analysis {
    /// The result depends on the arguments alone, so a kept analysis gives the bits of a new one.
    fn update(
        &mut self,
        matrix: &SparseMatrix,
        parts: Parts,
        numbering: &Numbering,
        crew: Crew,
    ) -> Result<bool, Fault> {
        if self.revision == Some(parts.revision)
            && self.slots == numbering.slots
            && self.row_starts == matrix.row_starts
            && self.columns == matrix.columns
        {
            return Ok(false);
        }
        self.revision = None;
        structure::copy(&numbering.slots, &mut self.slots)?;
        structure::copy(&matrix.row_starts, &mut self.row_starts)?;
        structure::copy(&matrix.columns, &mut self.columns)?;
        crew.check()?;
        self.is_padded = !structure::find_mirrors(matrix, &mut self.cursors, &mut self.mirrors)?;
        if self.is_padded {
            structure::pad(matrix, &mut self.flipped, &mut self.padded, crew)?;
            structure::find_mirrors(&self.padded, &mut self.cursors, &mut self.mirrors)?;
        }
        crew.check()?;
        let symmetric = if self.is_padded { &self.padded } else { matrix };

        let mut is_ordered = false;
        if let Matrix::Sparse(jacobian, _) = parts.jacobian
            && 8 * numbering.size >= jacobian.rows()
        {
            let whole = self.jacobian_order.induce(
                jacobian,
                parts.revision,
                numbering,
                &mut self.tree.order,
                crew,
            )?;
            // Frames and borders add entries that the Jacobian's order knows nothing of.
            let entries = matrix.columns.len() as f64;
            let is_whole = numbering.size == jacobian.rows() && matrix.columns == jacobian.columns;
            let mut budget = 2.0 * whole.work + 100.0 * entries;
            if !whole.is_dissected {
                budget = budget.min(ORDERING_WORK * entries);
            }
            is_ordered = self.tree.analyze(
                symmetric,
                if is_whole { f64::INFINITY } else { budget },
                crew,
            )?;
        }
        if !is_ordered {
            ordering::order_some(symmetric, |_| true, &mut self.tree.order, crew)?;
            self.tree.analyze(symmetric, f64::INFINITY, crew)?;
        }
        self.revision = Some(parts.revision);
        Ok(true)
    }
}
