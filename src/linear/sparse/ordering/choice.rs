//! Minimum degree is quick to find. Where it leaves much work, nested dissection may leave less.

use super::dissection::dissect;
use super::groups::Groups;
use super::orders::minimum_degree;
use crate::error::Fault;
use crate::linear::crew::Crew;
use crate::linear::sparse::structure::{find_mirrors, pad};
use crate::linear::sparse::tree::Tree;
use crate::problem::SparseMatrix;

/// The multiplications that take as long as a dissection, for each entry of the graph.
const WORK_OF_A_DISSECTION: f64 = 5000.0;

/// What is known of an order.
#[derive(Clone, Copy, Default)]
pub(in crate::linear) struct Quality {
    /// About the multiplications of its Cholesky factorization.
    pub work: f64,
    pub is_dissected: bool,
}

/// Writes an order of elimination for the pattern of A + Aᵀ.
pub(in crate::linear::sparse) fn order_all(
    matrix: &SparseMatrix,
    order: &mut Vec<u32>,
    crew: Crew,
) -> Result<Quality, Fault> {
    if find_mirrors(matrix, &mut Vec::new(), &mut Vec::new())? {
        return order_some(matrix, |_| true, order, crew);
    }
    let mut padded = SparseMatrix::default();
    pad(matrix, &mut SparseMatrix::default(), &mut padded, crew)?;
    order_some(&padded, |_| true, order, crew)
}

/// Orders the unknowns that `counts`, among which the pattern is symmetric. The others follow them
/// as they are numbered, and are no part of the work.
pub(in crate::linear) fn order_some(
    matrix: &SparseMatrix,
    counts: impl Fn(usize) -> bool,
    order: &mut Vec<u32>,
    crew: Crew,
) -> Result<Quality, Fault> {
    let groups = Groups::find(matrix, counts, crew)?;
    let (graph, magnification) = (&groups.graph, groups.magnification());
    let mut best = Vec::new();
    let (mut work, mut is_dissected) = (minimum_degree(graph, &mut best, crew)?, false);
    if magnification * work > WORK_OF_A_DISSECTION * graph.columns.len() as f64 {
        let mut tree = Tree::default();
        dissect(graph, &groups.sizes, &mut tree.order, crew)?;
        if tree.analyze(graph, work, crew)? {
            (best, work, is_dissected) = (tree.order, tree.work, true);
        }
    }
    groups.expand(&best, order)?;
    Ok(Quality {
        work: magnification * work,
        is_dissected,
    })
}
