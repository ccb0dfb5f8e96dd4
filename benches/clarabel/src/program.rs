//! The quadratic or linear program whose optimality conditions a box problem states.
//!
//! The box problem's unknowns are x, a multiplier for each row, and a slack for each two-sided
//! row, with M = [P −Aᵀ 0; A 0 −I; 0 I 0]. Clarabel gets x alone, and each side as a constraint.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSolution, NonnegativeConeT, ZeroConeT};

use crate::Result;
use crate::conic::Conic;

const INF: f64 = f64::INFINITY;

/// lower ≤ Σ value · x[column] ≤ upper.
struct Row {
    entries: Vec<(usize, f64)>,
    lower: f64,
    upper: f64,
    /// Places among the box problem's unknowns. The bounds of a variable have neither.
    multiplier: Option<usize>,
    slack: Option<usize>,
}

/// sign · row ≤ bound, or an equation.
struct Constraint<'p> {
    row: &'p Row,
    sign: f64,
    bound: f64,
}

pub struct Program {
    unknowns: usize,
    quadratic: CscMatrix,
    linear: Vec<f64>,
    rows: Vec<Row>,
}

fn column(matrix: &CscMatrix, j: usize) -> impl Iterator<Item = (usize, f64)> {
    (matrix.colptr[j]..matrix.colptr[j + 1]).map(|k| (matrix.rowval[k], matrix.nzval[k]))
}

fn from_triplets(
    shape: [usize; 2],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> CscMatrix {
    let (rows, columns, values) = entries.collect();
    CscMatrix::new_from_triplets(shape[0], shape[1], rows, columns, values)
}

/// Where the multipliers begin, and where the slacks do.
fn boundaries(matrix: &CscMatrix) -> (usize, usize) {
    let n = matrix.n;
    let is_skew = |i, j, value: f64| value * matrix.get_entry((j, i)).unwrap_or(0.0) < 0.0;
    let next_after = |first: usize| {
        let answers_earlier = |&j: &usize| {
            column(matrix, j).any(|(i, value)| (first..j).contains(&i) && is_skew(i, j, value))
        };
        (first..n).find(answers_earlier).unwrap_or(n)
    };
    let multipliers = next_after(0);
    (multipliers, next_after(multipliers))
}

impl Program {
    pub fn recover(matrix: &CscMatrix, c: &[f64], lower: &[f64], upper: &[f64]) -> Result<Self> {
        let (variables, slacks) = boundaries(matrix);
        let mut rows = Vec::new();
        for k in variables..slacks {
            let (entries, rest): (Vec<_>, Vec<_>) = column(matrix, k)
                .map(|(j, value)| (j, -value))
                .partition(|&(j, _)| j < variables);
            let (sides, slack) = match (&rest[..], lower[k], upper[k]) {
                ([], f64::NEG_INFINITY, INF) => ([0.0, 0.0], None),
                ([], 0.0, INF) => ([0.0, INF], None),
                ([], f64::NEG_INFINITY, 0.0) => ([-INF, 0.0], None),
                (&[(s, -1.0)], f64::NEG_INFINITY, INF) if s >= slacks && c[k] == 0.0 => {
                    ([lower[s], upper[s]], Some(s))
                }
                _ => return Err(format!("unknown {k} is not the multiplier of a row").into()),
            };
            rows.push(Row {
                entries,
                lower: sides[0] - c[k],
                upper: sides[1] - c[k],
                multiplier: Some(k),
                slack,
            });
        }
        rows.extend((0..variables).map(|j| Row {
            entries: vec![(j, 1.0)],
            lower: lower[j],
            upper: upper[j],
            multiplier: None,
            slack: None,
        }));
        let triangle = (0..variables).flat_map(|j| {
            let above = column(matrix, j).filter(move |&(i, _)| i <= j);
            above.map(move |(i, value)| (i, j, value))
        });
        Ok(Self {
            unknowns: matrix.n,
            quadratic: from_triplets([variables; 2], triangle),
            linear: c[..variables].to_vec(),
            rows,
        })
    }

    /// The equations, and the inequalities.
    fn constraints(&self) -> [Vec<Constraint<'_>>; 2] {
        let (mut equations, mut inequalities) = (Vec::new(), Vec::new());
        for row in &self.rows {
            let [upper, lower] = [(1.0, row.upper), (-1.0, -row.lower)]
                .map(|(sign, bound)| Constraint { row, sign, bound });
            if row.lower == row.upper {
                equations.push(upper);
            } else {
                inequalities.extend([upper, lower].into_iter().filter(|side| side.bound < INF));
            }
        }
        [equations, inequalities]
    }

    pub fn conic(&self) -> Conic {
        let kinds = self.constraints();
        let all = || kinds.iter().flatten();
        let entries = all().enumerate().flat_map(|(i, side)| {
            (side.row.entries.iter()).map(move |&(j, value)| (i, j, side.sign * value))
        });
        Conic {
            quadratic: self.quadratic.clone(),
            linear: self.linear.clone(),
            constraints: from_triplets([all().count(), self.linear.len()], entries),
            sides: all().map(|side| side.bound).collect(),
            cones: vec![ZeroConeT(kinds[0].len()), NonnegativeConeT(kinds[1].len())],
        }
    }

    /// The unknowns of the box problem.
    pub fn box_answer(&self, solution: &DefaultSolution<f64>) -> Vec<f64> {
        let mut answer = solution.x.clone();
        answer.resize(self.unknowns, 0.0);
        for (side, z) in self.constraints().iter().flatten().zip(&solution.z) {
            if let Some(k) = side.row.multiplier {
                answer[k] -= side.sign * z;
            }
        }
        for row in &self.rows {
            if let Some(s) = row.slack {
                let terms = row.entries.iter().map(|&(j, value)| value * solution.x[j]);
                answer[s] = terms.sum();
            }
        }
        answer
    }
}
