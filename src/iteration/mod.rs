//! The moves from point to point that all methods share. Nothing here knows a method.
//!
//! Each file builds on those before it: [`state`], [`journal`], [`residuals`], [`slopes`],
//! [`testing`], and then [`start`], [`advance`], [`newton`], [`ending`] and [`denial`].

mod advance;
mod arranging;
mod denial;
mod ending;
mod equilibration;
mod flow;
mod islands;
mod journal;
mod lent;
mod metric;
mod newton;
mod observers;
mod point;
mod residuals;
mod slopes;
mod softening;
mod start;
mod state;
mod testing;
mod units;
mod watch;
mod workspace;

pub(crate) use ending::Ending;
pub(crate) use flow::{Exit, Flow, defined, give_up};
pub(crate) use newton::{LOOSEST_FORCING, REGULARIZATIONS};
pub use observers::Progress;
pub(crate) use observers::{Observers, View};
pub(crate) use point::{Perturbation, Point};
pub(crate) use state::{At, Habits, Iteration, Setup, Tools};
pub(crate) use units::{EXTREME, TypicalSizes};
pub(crate) use watch::Watch;
pub(crate) use workspace::{Memory, Workspace};
