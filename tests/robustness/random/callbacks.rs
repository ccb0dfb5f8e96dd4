//! C callbacks for f(x) = x³ + x − 1 and its like. Each depends on its arguments alone, and writes
//! exactly what the ABI entitles it to.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// What every callback gets as its data.
#[derive(Default)]
pub struct Context {
    pub entries: Cell<usize>,
    pub rank: Cell<usize>,
    /// How callbacks misbehave once their first output exceeds the threshold.
    pub mood: Cell<usize>,
    pub threshold: Cell<f64>,
}

pub const MOODS: usize = 12;

impl Context {
    /// # Safety
    ///
    /// `data` is a live context, and `out` has room for `len` entries.
    unsafe fn write(
        data: *mut c_void,
        out: *mut f64,
        len: impl FnOnce(&Self) -> usize,
        entry: impl Fn(usize) -> f64,
    ) -> c_int {
        // SAFETY: the caller vouches for both.
        let (context, out) = unsafe {
            let context = &*data.cast::<Self>();
            (context, from_raw_parts_mut(out, len(context)))
        };
        (0..out.len()).for_each(|i| out[i] = entry(i));
        let Some(first) = out
            .first_mut()
            .filter(|first| **first > context.threshold.get())
        else {
            return 0;
        };
        match context.mood.get() {
            1 => return 1,
            2 => return -1,
            3 => *first = f64::NAN,
            4 => *first = f64::INFINITY,
            5 => *first *= -1e200,
            _ => {}
        }
        0
    }
}

/// Defines callbacks, each by the length of its output and the formula of entry `i`. The inputs
/// that are listed become slices of `n` entries.
macro_rules! callbacks {
    ($($name:ident($($argument:ident: $kind:ty),*) reads $n:ident of [$($input:ident),*]
       writes $out:ident[$len:expr] = $entry:expr;)*) => {$(
        #[allow(unused_variables)]
        pub unsafe extern "C" fn $name(data: *mut c_void, $($argument: $kind),*) -> c_int {
            let $n = $n as usize;
            // SAFETY: the ABI gives the inputs n entries.
            $(let $input = unsafe { from_raw_parts($input, $n) };)*
            let (len, entry) = ($len, $entry);
            // SAFETY: the data is a context, and the length is the one that the ABI states.
            unsafe { Context::write(data, $out, len, entry) }
        }
    )*};
}

type In = *const f64;
type Out = *mut f64;

fn slope(x: f64) -> f64 {
    3.0 * x * x + 1.0
}

callbacks! {
    function(n: i64, x: In, out: Out) reads n of [x]
        writes out[|_: &Context| n] = |i: usize| x[i].powi(3) + x[i] - 1.0;
    coupled(n: i64, x: In, out: Out) reads n of [x]
        writes out[|_: &Context| n] = |i: usize| x[i].abs().sqrt() - x[(i + 1) % n];
    diagonal(n: i64, x: In, out: Out) reads n of [x]
        writes out[|_: &Context| n] = |i: usize| slope(x[i]);
    dense(n: i64, x: In, out: Out) reads n of [x]
        writes out[|_: &Context| n * n] = |i: usize| f64::from(i / n == i % n) * slope(x[i % n]);
    sparse(n: i64, x: In, out: Out) reads n of [x]
        writes out[|it: &Context| it.entries.get()] = |i: usize| slope(x[i % n]);
    product(n: i64, x: In, v: In, out: Out) reads n of [x, v]
        writes out[|_: &Context| n] = |i: usize| slope(x[i]) * v[i];
    prox(block: i64, n: i64, z: In, metric: In, d: Out) reads n of [z, metric]
        writes d[|_: &Context| n] = |i: usize| (z[i] - 1.0 / metric[i]).max(0.0);
    active_set(block: i64, n: i64, z: In, metric: In, d: In, out: Out, count: *mut i64) reads n of [d]
        writes out[|_: &Context| n] = |i: usize| f64::from(d[i] > 0.0);
    linear_solve(n: i64, rhs: In, tolerance: f64, out: Out) reads n of [rhs]
        writes out[|_: &Context| n] = |i: usize| rhs[i] / 2.0;
    factor(n: i64, x: In, out: Out) reads n of [x]
        writes out[|it: &Context| n * it.rank.get()] = |i: usize| x[i % n].sin();
}

pub unsafe extern "C" fn low_rank(
    data: *mut c_void,
    n: i64,
    x: In,
    values: Out,
    u: Out,
    v: Out,
) -> c_int {
    // SAFETY: each output goes to the callback that knows its length.
    unsafe { sparse(data, n, x, values) | factor(data, n, x, u) | factor(data, n, x, v) }
}

pub unsafe extern "C" fn approximation(
    data: *mut c_void,
    n: i64,
    x: In,
    x_hat: Out,
    y_hat: Out,
) -> c_int {
    // SAFETY: all three arrays have n entries.
    unsafe {
        x_hat.copy_from(x, n as usize);
        function(data, n, x, y_hat)
    }
}

pub unsafe extern "C" fn subspace<const SPARSE: bool>(
    data: *mut c_void,
    n: i64,
    x: In,
    y: In,
    a: Out,
    b: Out,
) -> c_int {
    let matrix = if SPARSE { sparse } else { dense };
    // SAFETY: both matrices have the form that the setter stated.
    unsafe { matrix(data, n, x, a) | matrix(data, n, y, b) }
}

pub unsafe extern "C" fn reduce_alone(_: *mut c_void, _: c_int, _: i64, _: Out) -> c_int {
    0
}
