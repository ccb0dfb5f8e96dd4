//! The built-in terms as an interior path sees them: gaps and forces that lie in cones, and whose
//! products the path takes to zero together.

mod cones;
mod family;
mod lorentz;
mod matrix_pair;
mod pair;
mod polyhedral;
mod round;
mod rows;
mod semidefinite;
mod set;

pub(crate) use family::Levels;
pub(super) use round::Shape;
pub(crate) use set::Barriers;
