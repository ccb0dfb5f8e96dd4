//! The box within which f may be evaluated.

/// The smallest box around the domain of q that the terms know of.
#[derive(Default)]
pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}
