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
    let (graph, sizes) = (&groups.graph, &groups.sizes);
    let mut best = Vec::new();
    let (mut work, mut is_dissected) = (minimum_degree(graph, sizes, &mut best, crew)?, false);
    if work > WORK_OF_A_DISSECTION * graph.columns.len() as f64 {
        let mut tree = Tree::default();
        dissect(graph, sizes, &mut tree.order, crew)?;
        if tree.analyze(graph, work, crew)?
            && let dissected = tree.work_on_groups(sizes)
            && dissected < work
        {
            (best, work, is_dissected) = (tree.order, dissected, true);
        }
    }
    groups.expand(&best, order)?;
    Ok(Quality { work, is_dissected })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Alarm;

    #[test]
    fn large_groups_go_before_the_small_ones_that_join_them() {
        // Cones of five unknowns, and equations that each touch six cones.
        let (cones, equations, mut rng) = (300, 500, fastrand::Rng::with_seed(1));
        let mut rows =
            Vec::from_iter((0..5 * cones).map(|i| Vec::from_iter(i / 5 * 5..i / 5 * 5 + 5)));
        for equation in 5 * cones..5 * cones + equations {
            let touched = rng.choose_multiple(0..cones, 6);
            let unknowns = touched.iter().flat_map(|cone| 5 * cone..5 * cone + 5);
            unknowns.clone().for_each(|i| rows[i].push(equation));
            rows.push(unknowns.chain([equation]).collect());
        }
        let mut matrix = SparseMatrix::default();
        matrix.start_over(rows.len(), 0, "").unwrap();
        for mut row in rows {
            row.sort_unstable();
            matrix.columns.extend(row.iter().map(|&j| j as u32));
            matrix.end_row();
        }
        let (mut tree, alarm) = (Tree::default(), Alarm::default());
        let crew = Crew::alone(&alarm);
        let quality = order_some(&matrix, |_| true, &mut tree.order, crew).unwrap();
        tree.analyze(&matrix, f64::INFINITY, crew).unwrap();
        // That of a dense block for the equations alone.
        assert!(
            tree.work < 1.3 * (equations as f64).powi(3) / 6.0,
            "{}",
            tree.work
        );
        assert!((0.8..1.25).contains(&(quality.work / tree.work)));
    }
}
