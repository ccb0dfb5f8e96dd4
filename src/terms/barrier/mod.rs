//! The built-in terms as an interior path sees them: gaps and forces that lie in cones, and whose
//! products the path takes to zero together.

mod family;
mod pair;
mod polyhedral;
mod rows;
mod set;

pub(crate) use family::Levels;
pub(crate) use set::Barriers;
