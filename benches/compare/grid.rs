//! The problems of bindings/petsc/example.c, posed anew so that one residual judges both sides.

use crate::affine::{Affine, Csc, Kind};

/// Where multigrid and grid sequencing begin.
pub const COARSEST: usize = 7;

const WIND: [f64; 3] = [20.0, 10.0, 0.0];

/// A problem on the unit square or cube, with `side` inner points along each axis.
#[derive(Clone, Copy)]
pub struct Grid {
    /// Whether it is the obstacle with convection, and not torsion.
    pub has_wind: bool,
    pub dimension: u32,
    pub side: usize,
}

impl Grid {
    pub const fn torsion(dimension: u32, side: usize) -> Self {
        Self {
            has_wind: false,
            dimension,
            side,
        }
    }

    pub fn size(self) -> usize {
        self.side.pow(self.dimension)
    }

    /// The coordinates of a point, from 1 to `side`.
    fn coordinates(self, point: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.dimension).map(move |axis| point / self.side.pow(axis) % self.side + 1)
    }

    /// The inner values, out of those of a grid with its boundary.
    pub fn inner(self, values: &[f64]) -> Vec<f64> {
        let place = |point| -> usize {
            let axes = self.coordinates(point).zip(0..);
            axes.map(|(at, axis)| at * (self.side + 2).pow(axis)).sum()
        };
        (0..self.size()).map(|point| values[place(point)]).collect()
    }

    /// The grids from the coarsest to this one, each with half the spacing of the last.
    pub fn sequence(self) -> Vec<Self> {
        let sides = std::iter::successors(Some(COARSEST), |side| Some(2 * side + 1));
        sides
            .take_while(|&side| side <= self.side)
            .map(|side| Self { side, ..self })
            .collect()
    }

    /// The values on the next finer grid, by linear interpolation along one axis after another.
    pub fn interpolate(self, values: &[f64]) -> Vec<f64> {
        (0..self.dimension).fold(values.to_vec(), |coarse, axis| {
            let stride = (2 * self.side + 1).pow(axis);
            let (boundary, mut fine) = (vec![0.0; stride], Vec::new());
            for slab in coarse.chunks(stride * self.side) {
                let mut before = &boundary[..];
                for layer in slab.chunks(stride) {
                    fine.extend(before.iter().zip(layer).map(|(a, b)| 0.5 * (a + b)));
                    fine.extend(layer);
                    before = layer;
                }
                fine.extend(before.iter().map(|value| 0.5 * value));
            }
            fine
        })
    }

    pub fn problem(self) -> Affine {
        let (n, cells) = (self.size(), (self.side + 1) as f64);
        let mut matrix = Csc {
            colptr: vec![0],
            rowidx: Vec::new(),
            values: Vec::new(),
        };
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for point in 0..n {
            let mut column = vec![(point, 0.0)];
            for (at, axis) in self.coordinates(point).zip(0..) {
                let drift = if self.has_wind {
                    WIND[axis as usize] * cells
                } else {
                    0.0
                };
                let (stride, coupling) = (self.side.pow(axis), cells * cells);
                column[0].1 += 2.0 * coupling + drift;
                column.extend((at > 1).then(|| (point - stride, -coupling)));
                column.extend((at < self.side).then(|| (point + stride, -coupling - drift)));
            }
            column.sort_by_key(|entry| entry.0);
            matrix
                .rowidx
                .extend(column.iter().map(|entry| entry.0 as i64));
            matrix.values.extend(column.iter().map(|entry| entry.1));
            matrix.colptr.push(matrix.values.len() as i64);

            let position = self.coordinates(point).map(|at| at as f64 / cells);
            if self.has_wind {
                let squared_radius: f64 = position.map(|at| (at - 0.5).powi(2)).sum();
                lower.push(Some(0.25 - 2.0 * squared_radius));
                upper.push(None);
            } else {
                let distance = position.fold(1.0, |least, at| at.min(1.0 - at).min(least));
                lower.push(Some(-distance));
                upper.push(Some(distance));
            }
        }
        let c = vec![if self.has_wind { 5.0 } else { -5.0 }; n];
        Affine {
            name: String::new(),
            kind: Kind::Box,
            n,
            matrix,
            c,
            lower,
            upper,
            mu: Vec::new(),
            free: 0,
        }
    }
}
