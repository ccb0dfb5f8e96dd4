//! What each kind of barrier does in a step of the path.
//!
//! Vectors are indexed by *argument*: the n unknowns, and then the values of all rows.

use crate::error::Fault;
use crate::terms::subspace::Subspace;

pub(super) const WHAT: &str = "the interior path";

/// The sizes of a gap and of a force, in the units in which the metric is one.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Levels {
    pub gap: f64,
    pub force: f64,
}

impl Levels {
    pub(super) fn product(self) -> f64 {
        self.gap * self.force
    }
}

/// All barriers of one kind. A step calls the methods from `linearize` on in their order here.
pub(super) trait Family {
    /// The number of products.
    fn degree(&self) -> usize;

    /// Raises the levels to how far `x` lies outside the domain, and to the jumps of ∂q.
    fn measure(&mut self, x: &[f64], metric: &[f64], levels: &mut Levels) -> Result<(), Fault>;

    /// Moves the unknowns inside by the level of the gaps, where there is room.
    fn push_inside(&mut self, x: &mut [f64], metric: &[f64], levels: Levels) -> Result<(), Fault>;

    /// Takes the gaps from `x`, and the forces so that all products are that of the levels.
    fn center(&mut self, x: &[f64], metric: &[f64], levels: Levels) -> Result<(), Fault>;

    /// Adds the derivative of the forces, to `curvature` where it is diagonal, and aims at zero
    /// products.
    fn linearize(&mut self, curvature: &mut [f64], subspace: &mut Subspace) -> Result<(), Fault>;

    /// Finds the changes of gaps and forces that meet the aim when x changes by `step`.
    fn follow(&mut self, x: &[f64], step: &[f64]);

    /// Adds the subgradient of q that the forces make after this share of their changes.
    fn add_subgradient(&mut self, length: f64, out: &mut [f64]);

    /// The largest share of itself that a gap or a force loses in the full change.
    fn steepest_fall(&mut self) -> f64;

    /// The sum of the products after this share of the changes.
    fn products_after(&mut self, length: f64) -> f64;

    /// Aims at this product, less `foresight` times the second-order term of the present changes.
    fn aim(&mut self, product: f64, foresight: f64);

    fn advance(&mut self, length: f64);
}

/// The inner product of a gap and a force, each with its change, after this share of the changes.
#[inline]
pub(super) fn product_after(length: f64, gap: [&[f64]; 2], force: [&[f64]; 2]) -> f64 {
    let after = |[value, change]: [&[f64]; 2], i: usize| value[i] + length * change[i];
    (0..gap[0].len())
        .map(|i| after(gap, i) * after(force, i))
        .sum()
}
