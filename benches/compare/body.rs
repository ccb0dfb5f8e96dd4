//! An elastic block over a wavy foundation, in trilinear hexahedra and a shuffled numbering.
//!
//! It measures 2 × 1 × 0.9 metres, is clamped at one end, pushed at the other, and pressed from
//! above. Stresses are in gigapascals.

use std::f64::consts::TAU;

use crate::affine::{Affine, Csc, Kind};

const LENGTHS: [f64; 3] = [2.0, 1.0, 0.9];
const YOUNG: f64 = 70.0;
const POISSON: f64 = 0.334;

/// The tractions on the top and on the free end.
const PRESSURE: [f64; 3] = [0.0, 0.0, -1.0];
const PUSH: [f64; 3] = [-0.17, -0.1, 0.0];

/// A node on the bottom.
pub struct Contact {
    /// Its first unknown. The third is the one along the normal.
    pub first: usize,
    pub gap: f64,
    pub area: f64,
}

pub struct Body {
    /// The stiffness and the negated load, with three unknowns for each node and no bounds.
    pub elasticity: Affine,
    pub contacts: Vec<Contact>,
}

type Point = [usize; 3];

impl Body {
    /// With this many cells across, and twice as many along.
    pub fn new(across: usize) -> Self {
        Self::held(across, true)
    }

    /// Without the clamp nothing pushes it, and only the foundation holds it.
    pub fn held(across: usize, is_clamped: bool) -> Self {
        let cells = [2 * across, across, across];
        let widths = [0, 1, 2].map(|axis| LENGTHS[axis] / cells[axis] as f64);
        let mut nodes: Vec<_> = points([usize::from(is_clamped), 0, 0], cells).collect();
        fastrand::Rng::with_seed(2).shuffle(&mut nodes);
        let place = |[i, j, k]: Point| i + (cells[0] + 1) * (j + (cells[1] + 1) * k);
        let mut numbers = vec![None; place(cells) + 1];
        for (number, &node) in nodes.iter().enumerate() {
            numbers[place(node)] = Some(number);
        }

        let element = element(widths);
        let (mut matrix, mut c, mut contacts) = (empty(), Vec::new(), Vec::new());
        for &node in &nodes {
            let mut blocks = std::collections::BTreeMap::<usize, [[f64; 3]; 3]>::new();
            let last_cell = [0, 1, 2].map(|axis| node[axis].min(cells[axis] - 1));
            for cell in points(node.map(|at| at.saturating_sub(1)), last_cell) {
                let corner =
                    |point: Point| (0..3).map(|a| (point[a] - cell[a]) << a).sum::<usize>();
                for other in points(cell, cell.map(|at| at + 1)) {
                    if let Some(number) = numbers[place(other)] {
                        let block = blocks.entry(number).or_default().as_flattened_mut();
                        let part = element[corner(node)][corner(other)].as_flattened();
                        block
                            .iter_mut()
                            .zip(part)
                            .for_each(|(sum, part)| *sum += part);
                    }
                }
            }
            let share =
                [0, 1, 2].map(|a| widths[a] * if node[a] % cells[a] == 0 { 0.5 } else { 1.0 });
            if node[2] == 0 {
                let [x, y] = [0, 1].map(|axis| TAU * node[axis] as f64 * widths[axis]);
                contacts.push(Contact {
                    first: c.len(),
                    gap: 0.01 + 0.005 * (x.sin() + y.cos()),
                    area: share[0] * share[1],
                });
            }
            let top = f64::from(node[2] == cells[2]) * share[0] * share[1];
            let end = f64::from(is_clamped && node[0] == cells[0]) * share[1] * share[2];
            for axis in 0..3 {
                let entries =
                    (blocks.iter()).flat_map(|(other, block)| (3 * other..).zip(block[axis]));
                add_column(&mut matrix, entries);
                c.push(-top * PRESSURE[axis] - end * PUSH[axis]);
            }
        }
        Self {
            elasticity: unconstrained(matrix, c),
            contacts,
        }
    }
}

pub fn empty() -> Csc {
    Csc {
        colptr: vec![0],
        rowidx: Vec::new(),
        values: Vec::new(),
    }
}

pub fn add_column(matrix: &mut Csc, entries: impl Iterator<Item = (usize, f64)>) {
    for (row, value) in entries {
        matrix.rowidx.push(row as i64);
        matrix.values.push(value);
    }
    matrix.colptr.push(matrix.values.len() as i64);
}

pub fn unconstrained(matrix: Csc, c: Vec<f64>) -> Affine {
    Affine {
        name: String::new(),
        kind: Kind::Box,
        n: c.len(),
        lower: vec![None; c.len()],
        upper: vec![None; c.len()],
        matrix,
        c,
        mu: Vec::new(),
        free: 0,
    }
}

/// Those of a box, with both of these corners.
fn points(low: Point, high: Point) -> impl Iterator<Item = Point> {
    (low[2]..=high[2]).flat_map(move |k| {
        (low[1]..=high[1]).flat_map(move |j| (low[0]..=high[0]).map(move |i| [i, j, k]))
    })
}

/// The stiffness between each two corners of a cell. Bit a of a corner's number is its place on axis a.
fn element(widths: [f64; 3]) -> [[[[f64; 3]; 3]; 8]; 8] {
    use std::array::from_fn;
    let mu = YOUNG / (2.0 * (1.0 + POISSON));
    let lambda = 2.0 * mu * POISSON / (1.0 - 2.0 * POISSON);
    // ∫ ∂ᵢφ_p ∂ⱼφ_q is a product of integrals along the axes.
    let integral = |p: usize, q: usize, i: usize, j: usize| -> f64 {
        let along = |axis: usize| {
            let [p, q] = [p, q].map(|corner| 2.0 * (corner >> axis & 1) as f64 - 1.0);
            match (axis == i, axis == j) {
                (true, true) => p * q / widths[axis],
                (true, false) => p / 2.0,
                (false, true) => q / 2.0,
                (false, false) => widths[axis] * (3.0 + p * q) / 12.0,
            }
        };
        (0..3).map(along).product()
    };
    let entry = |p, q, i, j| {
        let shear: f64 = (0..3)
            .filter(|_| i == j)
            .map(|a| integral(p, q, a, a))
            .sum();
        lambda * integral(p, q, i, j) + mu * (integral(p, q, j, i) + shear)
    };
    from_fn(|p| from_fn(|q| from_fn(|i| from_fn(|j| entry(p, q, i, j)))))
}
