//! An elastic block of 2 × 1 × 0.9 m in trilinear bricks, over a wavy floor. It is clamped at one
//! end, pressed from above and pushed at the other end. E is 70 GPa, and ν is 0.334.

use std::f64::consts::TAU;

use super::Affine;

const SIDES: [f64; 3] = [2.0, 1.0, 0.9];

/// The stiffness of one brick with these edges, by Gauss's rule of two points.
fn brick(edges: [f64; 3]) -> [[f64; 24]; 24] {
    let (young, nu) = (70.0, 0.334);
    let (lame, shear) = (
        young * nu / ((1.0 + nu) * (1.0 - 2.0 * nu)),
        young / (2.0 + 2.0 * nu),
    );
    let side = |corner: usize, axis: usize| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 };
    let mut stiffness = [[0.0; 24]; 24];
    for point in 0..8 {
        let slope = |corner: usize, axis: usize| {
            let factor = |k: usize| match k == axis {
                true => side(corner, k) / edges[k],
                false => 0.5 + 0.5 * side(corner, k) * side(point, k) / 3_f64.sqrt(),
            };
            factor(0) * factor(1) * factor(2)
        };
        for (row, column) in (0..24).flat_map(|row| (0..24).map(move |column| (row, column))) {
            let [a, i, b, j] = [row / 3, row % 3, column / 3, column % 3];
            let dot: f64 = (0..3).map(|k| slope(a, k) * slope(b, k)).sum();
            let entry = lame * (slope(a, i) * slope(b, j))
                + shear * (slope(a, j) * slope(b, i) + f64::from(i == j) * dot);
            stiffness[row][column] += entry * edges.iter().product::<f64>() / 8.0;
        }
    }
    stiffness
}

/// f, with `unit` for a giganewton, and the map to gap and slip, on 2k × k × k bricks.
pub fn block(k: usize, unit: f64) -> (Affine, Affine) {
    let cells = [2 * k, k, k];
    let edges = [0, 1, 2].map(|axis| SIDES[axis] / cells[axis] as f64);
    let unknown =
        |[a, b, c]: [usize; 3]| Some(3 * ((a.checked_sub(1)? * (k + 1) + b) * (k + 1) + c));
    let grid = |ends: [usize; 3]| {
        (0..ends.iter().product())
            .map(move |i: usize| [i / ends[2] / ends[1], i / ends[2] % ends[1], i % ends[2]])
    };
    let (mut f, mut map) = (
        Affine::new(vec![0.0; 6 * k * (k + 1) * (k + 1)]),
        Affine::default(),
    );
    let stiffness = brick(edges);
    for cell in grid(cells) {
        let place = |i: usize| {
            Some(unknown([0, 1, 2].map(|axis| cell[axis] + ((i / 3) >> axis & 1)))? + i % 3)
        };
        for (i, j) in (0..24).flat_map(|i| (0..24).map(move |j| (i, j))) {
            if let (Some(row), Some(column)) = (place(i), place(j)) {
                f.put(row, column, unit * stiffness[i][j]);
            }
        }
    }
    for node in grid(cells.map(|count| count + 1)) {
        let Some(first) = unknown(node) else { continue };
        let width = |axis: usize| {
            edges[axis]
                / if node[axis] % cells[axis] == 0 {
                    2.0
                } else {
                    1.0
                }
        };
        if node[2] == k {
            f.offset[first + 2] += unit * width(0) * width(1);
        }
        if node[0] == 2 * k {
            f.offset[first] += unit * 0.17 * width(1) * width(2);
            f.offset[first + 1] += unit * 0.1 * width(1) * width(2);
        }
        if node[2] == 0 {
            let [along, across] = [0, 1].map(|axis| TAU * node[axis] as f64 * edges[axis]);
            (0..3).for_each(|i| map.put(map.offset.len() + i, first + (i + 2) % 3, 1.0));
            (map.offset).extend([0.01 + 0.005 * (along.sin() + across.cos()), 0.0, 0.0]);
        }
    }
    (f, map)
}
