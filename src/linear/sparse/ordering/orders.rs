//! The graphs whose elimination gives an order: that of A + Aᵀ, and that of A Aᵀ.

use super::buckets::WHAT;
use super::forest::Forest;
use super::graph::Graph;
use crate::error::{Fault, Result};
use crate::linear::crew::Crew;
use crate::linear::sparse::structure::transpose;
use crate::memory;
use crate::problem::SparseMatrix;

/// A row or column with more entries than this counts as dense.
pub(super) fn most_entries(n: usize) -> usize {
    16.max((10.0 * (n as f64).sqrt()) as usize)
}

fn columns(matrix: &SparseMatrix, row: usize) -> impl Iterator<Item = u32> + Clone {
    matrix.columns[matrix.span(row)].iter().copied()
}

/// Writes an order of elimination for a symmetric pattern of groups of these `sizes`, and returns a
/// bound on the multiplications of its Cholesky factorization.
pub(super) fn minimum_degree(
    matrix: &SparseMatrix,
    sizes: &[u32],
    order: &mut Vec<u32>,
    crew: Crew,
) -> Result<f64, Fault> {
    let mut forest = graph_of_symmetric(matrix, sizes, crew)?.eliminate(crew)?;
    forest.write_order(order)?;
    Ok(forest.work())
}

fn graph_of_symmetric(matrix: &SparseMatrix, sizes: &[u32], crew: Crew) -> Result<Graph, Fault> {
    let (n, mut pace) = (matrix.rows(), crew.pace());
    let (mut graph, most) = (
        Graph::with_room(sizes, 0, matrix.columns.len())?,
        most_entries(n),
    );
    for row in 0..n {
        let entries = matrix.span(row).len();
        if entries - 1 > most {
            graph.add_dense_variable();
        } else {
            let others = columns(matrix, row).filter(|&column| column as usize != row);
            let degree = others.clone().map(|other| sizes[other as usize]).sum();
            graph.add_variable(others, degree);
        }
        pace.spend(entries)?;
    }
    Ok(graph)
}

/// Writes an order of the rows that limits the fill whichever columns become their pivots. Returns
/// the ends of runs of steps whose rows fill in nearly alike.
pub(in crate::linear::sparse) fn order_for_pivoting(
    matrix: &SparseMatrix,
    order: &mut Vec<u32>,
    crew: Crew,
) -> Result<Vec<u32>, Fault> {
    let mut forest = graph_of_square(matrix, crew)?.eliminate(crew)?;
    forest.write_order(order)?;
    Ok(runs(&forest, order)?)
}

/// The rows that share a column are a clique of A Aᵀ, so the product need not be formed.
fn graph_of_square(matrix: &SparseMatrix, crew: Crew) -> Result<Graph, Fault> {
    let (n, mut pace) = (matrix.rows(), crew.pace());
    let mut flipped = SparseMatrix::default();
    transpose(matrix, &mut flipped)?;
    let (mut graph, most) = (
        Graph::with_room(&memory::filled(n, 1, WHAT)?, n, 2 * matrix.columns.len())?,
        most_entries(n),
    );
    let is_sparse = |matrix: &SparseMatrix, row: u32| matrix.span(row as usize).len() <= most;
    for row in 0..n {
        if is_sparse(matrix, row as u32) {
            let shared = columns(matrix, row).filter(|&column| is_sparse(&flipped, column));
            let others = shared
                .clone()
                .map(|column| flipped.span(column as usize).len() - 1);
            let degree = others.sum::<usize>().min(n - 1) as u32;
            graph.add_variable_in(shared.map(|column| n as u32 + column), degree);
        } else {
            graph.add_dense_variable();
        }
        pace.spend(matrix.span(row).len())?;
    }
    for column in 0..n {
        let counts = is_sparse(&flipped, column as u32);
        graph.add_clique(columns(&flipped, column).filter(|&row| counts && is_sparse(matrix, row)));
        pace.spend(flipped.span(column).len())?;
    }
    Ok(graph)
}

/// A pivot's group joins the run of its last child while that makes the run little taller.
fn runs(Forest(members): &Forest, order: &[u32]) -> Result<Vec<u32>> {
    let mut ends = Vec::new();
    memory::reserve(&mut ends, order.len() + 1, WHAT)?;
    let (mut parent, mut room) = (None, 0);
    for (end, &unknown) in (1..).zip(order) {
        let member = members[unknown as usize];
        if member.pivots == 0 {
            continue;
        } else if parent == Some(unknown) && member.size() <= room {
            ends.pop();
        } else {
            room = member.size() + member.size() / 8 + 4;
        }
        ends.push(end);
        (parent, room) = (Some(member.parent), room - member.pivots);
    }
    // The dense rows are one more run.
    ends.push(order.len() as u32);
    ends.dedup();
    Ok(ends)
}

#[cfg(test)]
mod tests {
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::sparse::SymbolicSparseColMatRef;
    use faer::sparse::linalg::amd;
    use fastrand::Rng;

    use super::*;
    use crate::problem::Alarm;

    /// A symmetric pattern on nodes of `size` unknowns each.
    fn pattern(nodes: usize, size: usize, edges: &[(usize, usize)]) -> SparseMatrix {
        let mut rows: Vec<_> = (0..nodes).map(|node| vec![node]).collect();
        for &(i, j) in edges {
            rows[i].push(j);
            rows[j].push(i);
        }
        let mut matrix = SparseMatrix {
            row_starts: vec![0],
            ..SparseMatrix::default()
        };
        for mut row in rows {
            row.sort_unstable();
            row.dedup();
            for _ in 0..size {
                let unknowns = row.iter().flat_map(|node| node * size..(node + 1) * size);
                matrix
                    .columns
                    .extend(unknowns.map(|unknown| unknown as u32));
                matrix.end_row();
            }
        }
        matrix
    }

    #[test]
    fn the_order_and_its_work_are_those_of_faer() {
        for seed in 0..200 {
            let mut rng = Rng::with_seed(seed);
            let (side, size) = (rng.usize(1..30), rng.usize(1..4));
            let nodes = side * side;
            let mut edges: Vec<_> = (0..rng.usize(..2 * nodes))
                .map(|_| (rng.usize(..nodes), rng.usize(..nodes)))
                .collect();
            if seed % 2 == 0 {
                edges.truncate(3);
                edges.extend(
                    (0..nodes)
                        .filter(|node| node % side > 0)
                        .map(|node| (node, node - 1)),
                );
                edges.extend((side..nodes).map(|node| (node, node - side)));
            }
            if seed % 3 == 0 {
                edges.extend((0..nodes).map(|node| (node, nodes / 2)));
            }
            let (matrix, n) = (pattern(nodes, size, &edges), nodes * size);

            let mut found = Vec::new();
            let work = minimum_degree(
                &matrix,
                &vec![1; n],
                &mut found,
                Crew::alone(&Alarm::default()),
            )
            .unwrap();
            let (mut expected, mut inverse) = (vec![0; n], vec![0; n]);
            let view = SymbolicSparseColMatRef::new_checked(
                n,
                n,
                &matrix.row_starts,
                None,
                &matrix.columns,
            );
            let mut buffer = MemBuffer::new(amd::order_scratch::<u32>(n, matrix.columns.len()));
            let stack = MemStack::new(&mut buffer);
            let count = amd::order(&mut expected, &mut inverse, view, Default::default(), stack);
            assert_eq!(found, expected, "seed {seed}");
            assert_eq!(work, count.unwrap().n_mult_subs_ldl, "seed {seed}");
        }
    }
}
