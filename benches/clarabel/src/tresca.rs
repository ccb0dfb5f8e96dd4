//! Minimizes xᵀMx/2 + cᵀx + Σ wᵢ‖xᵢ‖ over blocks xᵢ, with one second-order cone ‖xᵢ‖ ≤ tᵢ for each.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SecondOrderConeT;

use crate::conic::Conic;

/// The unknowns are x and then t, so that c and the weights together are the linear cost.
pub fn conic(mut matrix: CscMatrix, offset: &[f64], weights: &[f64]) -> Conic {
    let (n, blocks) = (offset.len(), weights.len());
    let (size, total) = (n / blocks, n + blocks);
    matrix.colptr.resize(total + 1, matrix.nzval.len());
    (matrix.m, matrix.n) = (total, total);
    let rows = (0..n)
        .map(|i| i + i / size + 1)
        .chain((0..blocks).map(|block| block * (size + 1)));
    let ones = vec![-1.0; total];
    Conic {
        quadratic: matrix.to_triu(),
        linear: [offset, weights].concat(),
        constraints: CscMatrix::new(total, total, (0..=total).collect(), rows.collect(), ones),
        sides: vec![0.0; total],
        cones: vec![SecondOrderConeT(size + 1); blocks],
    }
}
