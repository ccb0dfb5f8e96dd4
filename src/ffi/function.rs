//! f and its Jacobian.

use libc::{c_int, c_void};

use super::doorway::{Host, enter, input, required, scdvi_solver, size};
use crate::error::{Result, bad_argument};
use crate::memory::area;
use crate::problem::ProductCallback;
use crate::{Index, Pattern, Products, Reply};

/// Pattern format: compressed sparse columns.
pub const SCDVI_CSC: c_int = 1;
/// Pattern format: compressed sparse rows.
pub const SCDVI_CSR: c_int = 2;
/// Pattern format: a row and a column for each entry.
pub const SCDVI_TRIPLETS: c_int = 3;
/// Pattern flag: the arrays hold `int32_t`.
pub const SCDVI_INDEX_32: c_int = 0x10;
/// Pattern flag: the arrays hold `int64_t`.
pub const SCDVI_INDEX_64: c_int = 0x20;
/// Pattern flag: indices and offsets count from 1.
pub const SCDVI_ONE_BASED: c_int = 0x100;
/// Pattern flag: the matrix is symmetric, and only its upper or only its lower triangle is listed.
pub const SCDVI_TRIANGLE: c_int = 0x200;

/// Reads the `n` entries of `x` and writes `out`, whose length the setter states.
pub type scdvi_function =
    Option<unsafe extern "C" fn(data: *mut c_void, n: i64, x: *const f64, out: *mut f64) -> c_int>;

/// Writes the pattern's `values`, and the factors `u` and `v`, each n x rank. All arrive zeroed.
pub type scdvi_low_rank_function = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: i64,
        x: *const f64,
        values: *mut f64,
        u: *mut f64,
        v: *mut f64,
    ) -> c_int,
>;

/// Writes the product of the Jacobian at `x`, or of its transpose, with `v`. `out` arrives zeroed.
pub type scdvi_product = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: i64,
        x: *const f64,
        v: *const f64,
        out: *mut f64,
    ) -> c_int,
>;

/// The closure that calls a [`scdvi_function`], unless that is null.
///
/// # Safety
///
/// The callback writes no more than the closure will be given room for.
pub(super) unsafe fn adapt_function(
    host: Host,
    callback: scdvi_function,
) -> Option<impl FnMut(&[f64], &mut [f64]) -> Reply + use<>> {
    let callback = callback?;
    Some(move |x: &[f64], out: &mut [f64]| {
        // SAFETY: both arrays are live, and have the lengths that the callback expects.
        host.call(|data| unsafe { callback(data, x.len() as i64, x.as_ptr(), out.as_mut_ptr()) })
    })
}

/// The same for a [`scdvi_product`].
unsafe fn adapt_product(host: Host, callback: scdvi_product) -> Option<ProductCallback<'static>> {
    let callback = callback?;
    Some(Box::new(move |x, v, out| {
        let n = x.len() as i64;
        // SAFETY: all three arrays are live, and have n entries.
        host.call(|data| unsafe { callback(data, n, x.as_ptr(), v.as_ptr(), out.as_mut_ptr()) })
    }))
}

/// Sets f, which must write all n entries of `out`. It replaces affine data or an inclusion.
///
/// The last f and the last Jacobian that were set apply, in whichever order they came. Without a
/// Jacobian the solver takes differences of f, colored ones if a pattern is set that has not
/// served affine data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_function(
    s: *mut scdvi_solver,
    f: scdvi_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback.
    unsafe {
        enter(s, |call| {
            let f = required("f", adapt_function(call.host(data), f))?;
            call.solver.set_function(f);
            Ok(())
        })
    }
}

/// Sets a dense Jacobian. `out` is n x n and arrives zeroed; `out[i + n * j]` is the derivative of
/// f_i by x_j. With `jacobian` NULL the solver takes n differences of f.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_jacobian_dense(
    s: *mut scdvi_solver,
    jacobian: scdvi_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback.
    unsafe {
        enter(s, |call| {
            match adapt_function(call.host(data), jacobian) {
                Some(jacobian) => call.solver.set_jacobian_dense(jacobian),
                None => call.solver.set_jacobian_dense_differences(),
            }
            Ok(())
        })
    }
}

/// Says where the `entries` of a sparse Jacobian lie. They may come in any order, may be zero, and
/// are summed where they repeat.
///
/// `format` is a format, or-ed with one index width and any other flags:
///
/// | format         | rows                  | columns                  |
/// |----------------|-----------------------|--------------------------|
/// | SCDVI_CSC      | the row of each entry | n + 1 offsets            |
/// | SCDVI_CSR      | n + 1 offsets         | the column of each entry |
/// | SCDVI_TRIPLETS | the row of each entry | the column of each entry |
///
/// Setting the same pattern again changes nothing, and keeps its analysis. After a different one,
/// a callback that writes its values must be set again, and affine data keeps the old pattern
/// until the next `scdvi_set_affine_sparse`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_pattern(
    s: *mut scdvi_solver,
    format: c_int,
    entries: i64,
    rows: *const c_void,
    columns: *const c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle, and the arrays in the width stated.
    unsafe {
        enter(s, |call| {
            let (entries, n) = (size("entries", entries)?, call.solver.size());
            match read_pattern([n, n], format, entries, [rows, columns])? {
                Indices::Narrow(pattern) => call.solver.set_pattern(pattern),
                Indices::Wide(pattern) => call.solver.set_pattern(pattern),
            }
        })
    }
}

/// A pattern in either width.
pub(super) enum Indices<'p> {
    Narrow(Pattern<'p, i32>),
    Wide(Pattern<'p, i64>),
}

/// # Safety
///
/// The arrays are null, or have during `'p` the width and the lengths that `format` implies.
pub(super) unsafe fn read_pattern<'p>(
    shape: [usize; 2],
    format: c_int,
    entries: usize,
    arrays: [*const c_void; 2],
) -> Result<Indices<'p>> {
    // SAFETY: the contract is the same.
    unsafe {
        match format & (SCDVI_INDEX_32 | SCDVI_INDEX_64) {
            SCDVI_INDEX_32 => read_indices(shape, format, entries, arrays).map(Indices::Narrow),
            SCDVI_INDEX_64 => read_indices(shape, format, entries, arrays).map(Indices::Wide),
            _ => Err(bad_argument!(
                "format = {format:#x} needs exactly one of SCDVI_INDEX_32 and SCDVI_INDEX_64"
            )),
        }
    }
}

/// # Safety
///
/// As for [`read_pattern`], with indices of type `I`.
unsafe fn read_indices<'p, I: Index>(
    [height, width]: [usize; 2],
    format: c_int,
    entries: usize,
    [rows, columns]: [*const c_void; 2],
) -> Result<Pattern<'p, I>> {
    // SAFETY: each length below is the one that the format implies.
    let rows = |len| unsafe { input("rows", rows.cast(), len) };
    // SAFETY: likewise.
    let columns = |len| unsafe { input("columns", columns.cast(), len) };
    let flags = SCDVI_INDEX_32 | SCDVI_INDEX_64 | SCDVI_ONE_BASED | SCDVI_TRIANGLE;
    let mut pattern = match format & !flags {
        SCDVI_CSC => Pattern::csc(rows(entries)?, columns(width + 1)?),
        SCDVI_CSR => Pattern::csr(rows(height + 1)?, columns(entries)?),
        SCDVI_TRIPLETS => Pattern::triplets(rows(entries)?, columns(entries)?),
        _ => {
            return Err(bad_argument!(
                "format = {format:#x} is not SCDVI_CSC, SCDVI_CSR or SCDVI_TRIPLETS with known flags"
            ));
        }
    };
    if format & SCDVI_ONE_BASED != 0 {
        pattern = pattern.one_based();
    }
    if format & SCDVI_TRIANGLE != 0 {
        pattern = pattern.triangle();
    }
    Ok(pattern)
}

/// Sets a sparse Jacobian. `out` holds the pattern's entries in the pattern's order, and arrives
/// zeroed. With `jacobian` NULL the solver takes colored differences of f.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_jacobian_sparse(
    s: *mut scdvi_solver,
    jacobian: scdvi_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback.
    unsafe {
        enter(s, |call| {
            match adapt_function(call.host(data), jacobian) {
                Some(jacobian) => call.solver.set_jacobian_sparse(jacobian),
                None => call.solver.set_jacobian_sparse_differences(),
            }
            Ok(())
        })
    }
}

/// Sets a Jacobian that is the pattern's matrix plus U V^T, where U and V have `rank` columns.
/// It needs a pattern, which may have no entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_jacobian_low_rank(
    s: *mut scdvi_solver,
    rank: i64,
    jacobian: scdvi_low_rank_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback, whose arrays are live
    // and have the lengths that the pattern and the rank imply.
    unsafe {
        enter(s, |call| {
            let (rank, jacobian) = (size("rank", rank)?, required("jacobian", jacobian)?);
            area(call.solver.size(), rank, "low-rank factors of this rank")?;
            let host = call.host(data);
            call.solver
                .set_jacobian_low_rank(rank, move |x, values, u, v| {
                    let [values, u, v] = [values, u, v].map(<[f64]>::as_mut_ptr);
                    host.call(|data| jacobian(data, x.len() as i64, x.as_ptr(), values, u, v))
                });
            Ok(())
        })
    }
}

/// Sets a Jacobian that is known by its products, for a solve in memory that is linear in n.
///
/// With `product` NULL each product is a difference of f. `transpose` serves adjoint sensitivities.
/// `diagonal` writes the n diagonal entries, for the metric and the preconditioner. Both may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_jacobian_product(
    s: *mut scdvi_solver,
    product: scdvi_product,
    transpose: scdvi_product,
    diagonal: scdvi_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callbacks.
    unsafe {
        enter(s, |call| {
            let mut products = adapt_product(call.host(data), product)
                .map_or_else(Products::differences, Products::new);
            if let Some(transpose) = adapt_product(call.host(data), transpose) {
                products = products.transpose(transpose);
            }
            if let Some(diagonal) = adapt_function(call.host(data), diagonal) {
                products = products.diagonal(diagonal);
            }
            call.solver.set_jacobian_product(products);
            Ok(())
        })
    }
}

/// Sets f(x) = M x + c from the n x n `matrix` and the n entries of `offset`. It replaces both f
/// and the Jacobian.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_affine_dense(
    s: *mut scdvi_solver,
    matrix: *const f64,
    offset: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        enter(s, |call| {
            let n = call.solver.size();
            let matrix = input("matrix", matrix, area(n, n, "matrix")?)?;
            (call.solver).set_affine_dense(matrix, input("offset", offset, n)?)
        })
    }
}

/// Sets f(x) = M x + c from the `values` of M in the pattern's order and the n entries of `offset`.
/// It replaces both f and the Jacobian.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_affine_sparse(
    s: *mut scdvi_solver,
    values: *const f64,
    offset: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        enter(s, |call| {
            let values = input("values", values, call.solver.problem.pattern_entries()?)?;
            let offset = input("offset", offset, call.solver.size())?;
            call.solver.set_affine_sparse(values, offset)
        })
    }
}

/// Sets a new c, of n entries, for the M that was last given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_affine_offset(
    s: *mut scdvi_solver,
    offset: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe {
        enter(s, |call| {
            let offset = input("offset", offset, call.solver.size())?;
            call.solver.set_affine_offset(offset)
        })
    }
}
