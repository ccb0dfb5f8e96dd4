//! The course of the path: when it starts anew, when Newton steps try to finish, and when it is lost.

use super::conflict::Suspicion;
use super::state::Path;
use crate::iteration::{Flow, Iteration};
use crate::problem::Bounds;

const MOST_STEPS: u32 = 200;

/// The steps within which the squared residual of the path must halve. Short steps in a row are
/// normal on a monotone problem, and on any other they are the sign of a fold.
const PATIENCE: u32 = 30;
const PATIENCE_IF_NOT_MONOTONE: u32 = 5;

/// A monotone path that crawls for so many steps, with more than this share of its first residual
/// left, began too near the boundary.
const CRAWL: u32 = 5;
const FEASIBLE: f64 = 1e-6;
const MOST_WIDENINGS: u32 = 2;

/// The share of its first squared residual at which Newton steps try to finish the path, and the
/// further share after which they try again.
const HANDOVER: f64 = 1e-10;
const NEXT_HANDOVER: f64 = 1e-4;

/// A step that leaves this share of the merit shows that gaps and forces have parted, so that the
/// active set is plain. Newton steps then try at a residual that is larger by the second factor.
const PLAIN: f64 = 0.1;
const EARLY: f64 = 1e6;

/// They try once within this factor of an absolute tolerance too, or the path would meet that with
/// an active set that is not exact.
const LAST_CALL: f64 = 100.0;

/// A host's term has no barrier. Without any barrier the steps are proximal Newton steps, which are
/// of use only for an affine f.
pub(in crate::methods::auto) fn applies(it: &Iteration) -> bool {
    let (facts, Bounds { lower, upper }) = (it.facts(), it.bounds());
    let has_bounds = lower.iter().chain(upper).any(|bound| bound.is_finite());
    let local = [!it.terms().have_barriers(), has_bounds].map(f64::from);
    let [lacks_barrier, has_bounds] = it.problem().reduction.max(local).map(|fact| fact > 0.0);
    !lacks_barrier && (has_bounds || facts.is_affine || !facts.is_box)
}

/// Follows the path from near the iterate. `reach` is a typical distance to the solution, if
/// regular Newton steps have told it.
pub(in crate::methods::auto) fn follow(
    it: &mut Iteration,
    path: &mut Path,
    reach: Option<f64>,
) -> Flow {
    it.announce(c"interior");
    let mut can_go_on = path.start(it, reach)?;
    let (mut mark, mut idle, mut widenings) = (path.distance(), 0, 0);
    let mut handover = HANDOVER * mark;
    let mut last_call = LAST_CALL * it.tolerances().absolute;
    let mut suspicion = Suspicion::new();
    for _ in 0..MOST_STEPS {
        let merit = it.point().merit;
        if !can_go_on || !path.take_step(it)? {
            break;
        }
        idle += 1;
        if path.distance() < 0.5 * mark {
            (mark, idle) = (path.distance(), 0);
        } else {
            suspicion.examine(it, path)?;
        }
        let is_plain = it.point().merit < PLAIN * merit && path.distance() <= EARLY * handover;
        let is_last_call = last_call > 0.0 && it.residual_estimate() < last_call;
        if is_last_call {
            last_call = 0.0;
        }
        if is_plain || path.distance() <= handover {
            can_go_on = path.try_to_finish(it)?;
            handover = NEXT_HANDOVER * path.distance();
        } else if is_last_call {
            can_go_on = path.try_to_finish(it)?;
        } else if !path.seems_monotone {
            can_go_on = idle < PATIENCE_IF_NOT_MONOTONE;
        } else if idle >= CRAWL && path.remainder > FEASIBLE && widenings < MOST_WIDENINGS {
            can_go_on = path.widen(it)?;
            (mark, idle, widenings) = (path.distance(), 0, widenings + 1);
        } else {
            can_go_on = idle < PATIENCE;
        }
    }
    Ok(())
}
