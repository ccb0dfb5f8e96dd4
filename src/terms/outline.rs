//! The closed forms from which a term on the outputs of a map is stated in other unknowns.

/// What one block is, for the kinds whose conjugate or whose translate is a built-in term too.
#[derive(Clone, Copy)]
pub(crate) enum Outline<'b> {
    /// The lower bound, the upper bound, the weight and the center. An interval has no weight.
    Kinked([f64; 4]),
    /// The weight or the radius, and the center, which is empty for the origin.
    Norm(f64, &'b [f64]),
    Ball(f64, &'b [f64]),
    /// With its μ.
    Cone(f64),
    Friction(f64),
    Semidefinite,
}
