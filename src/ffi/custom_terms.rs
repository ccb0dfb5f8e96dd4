//! Terms that the host defines by their prox.

use libc::{c_int, c_void};

use super::doorway::{Call, Host, enter, required, scdvi_solver};
use super::terms::add;
use crate::Refusal;
use crate::error::{Result, bad_argument};
use crate::terms::{ActiveSet, MetricKind, ProxPoint, Term};

/// Metric kind: the prox needs all entries of `metric` to be equal within a block.
pub const SCDVI_METRIC_SCALAR: c_int = 0;
/// Metric kind: the prox takes any positive entries.
pub const SCDVI_METRIC_DIAGONAL: c_int = 1;

/// Answer form: the `size` diagonal entries of G, the derivative of the prox. An unknown that is
/// held has 0, and one that is free has 1.
pub const SCDVI_ANSWER_DIAGONAL: c_int = 1;
/// Answer form: G, size x size.
pub const SCDVI_ANSWER_DENSE: c_int = 2;
/// Answer form, for a polyhedral q: the normals of the active constraints, `size` entries each.
/// They may be dependent. `*count` arrives as the number that there is room for, which is at least
/// min(2 size, 64), and must be set to the number that are active. If that exceeds the room, write
/// nothing more: the query is called again with enough.
pub const SCDVI_ANSWER_NORMALS: c_int = 3;
/// Answer form: Y and then X, each size x size, where the pairs (Y p, X p) are tangent to the
/// graph of the subdifferential of q.
pub const SCDVI_ANSWER_PAIR: c_int = 4;

/// Writes the d that minimizes q(d) plus half the sum of metric (d - z)^2. The arrays hold the
/// `size` entries of one block. `block` counts from 0 within the term, whatever the index base.
pub type scdvi_prox = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        block: i64,
        size: i64,
        z: *const f64,
        metric: *const f64,
        d: *mut f64,
    ) -> c_int,
>;

/// Answers in `out`, which arrives zeroed, for the prox `d` of `z`. At a kink, the answer for any
/// adjoining piece will do. Only `SCDVI_ANSWER_NORMALS` uses `count`, but it is never NULL.
pub type scdvi_active_set = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        block: i64,
        size: i64,
        z: *const f64,
        metric: *const f64,
        d: *const f64,
        out: *mut f64,
        count: *mut i64,
    ) -> c_int,
>;

/// # Safety
///
/// The callback writes no more than `form` gives it room for.
unsafe fn adapt_query(
    host: Host,
    callback: scdvi_active_set,
    form: c_int,
) -> Result<ActiveSet<'static>> {
    let Some(callback) = callback else {
        return Ok(ActiveSet::differences());
    };
    let counting = move |point: ProxPoint, d: &[f64], out: &mut [f64]| -> Result<usize, Refusal> {
        let (block, size) = (point.block as i64, d.len() as i64);
        let (z, metric) = (point.z.as_ptr(), point.metric.as_ptr());
        let mut count = out.len() as i64 / size;
        // SAFETY: all arrays are live, and have the lengths that the callback expects.
        host.call(|data| unsafe {
            callback(
                data,
                block,
                size,
                z,
                metric,
                d.as_ptr(),
                out.as_mut_ptr(),
                &raw mut count,
            )
        })?;
        Ok(usize::try_from(count).unwrap_or(usize::MAX))
    };
    if form == SCDVI_ANSWER_NORMALS {
        return Ok(ActiveSet::normals(counting));
    }
    let query =
        move |point: ProxPoint, d: &[f64], out: &mut [f64]| counting(point, d, out).map(drop);
    match form {
        SCDVI_ANSWER_DIAGONAL => Ok(ActiveSet::diagonal(query)),
        SCDVI_ANSWER_DENSE => Ok(ActiveSet::dense(query)),
        SCDVI_ANSWER_PAIR => Ok(ActiveSet::pair(query)),
        _ => Err(bad_argument!(
            "answer_form = {form} is none of the SCDVI_ANSWER_ constants"
        )),
    }
}

/// Adds a term that the host defines by its `prox`, in a metric of the kind `SCDVI_METRIC_...`.
///
/// `active_set` answers in the form `SCDVI_ANSWER_...`. If it is NULL, `answer_form` is ignored and
/// the solver takes differences of the prox, at `size` more calls for each block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_custom(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    prox: scdvi_prox,
    metric_kind: c_int,
    active_set: scdvi_active_set,
    answer_form: c_int,
    data: *mut c_void,
) -> c_int {
    let body = |call: Call| {
        let (host, callback) = (call.host(data), required("prox", prox)?);
        let kind = match metric_kind {
            SCDVI_METRIC_SCALAR => MetricKind::Scalar,
            SCDVI_METRIC_DIAGONAL => MetricKind::Diagonal,
            _ => {
                return Err(bad_argument!(
                    "metric_kind = {metric_kind} is none of the SCDVI_METRIC_ constants"
                ));
            }
        };
        // SAFETY: the contract of the ABI covers the callback.
        let active_set = unsafe { adapt_query(host.clone(), active_set, answer_form) }?;
        let prox = move |point: ProxPoint, d: &mut [f64]| {
            let (block, z, metric) = (point.block as i64, point.z.as_ptr(), point.metric.as_ptr());
            // SAFETY: all three arrays are live, and have `size` entries.
            host.call(|data| unsafe { callback(data, block, size, z, metric, d.as_mut_ptr()) })
        };
        add(call, first, ("blocks", blocks), size, |span| {
            Term::custom(span.blocks, span.size, kind, prox, active_set)
        })
    };
    // SAFETY: the contract of the ABI covers the handle.
    unsafe { enter(s, body) }
}
