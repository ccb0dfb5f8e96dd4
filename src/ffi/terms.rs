//! The built-in terms of q.

use libc::c_int;

use super::doorway::{self, Call, enter, input, optional, scdvi_solver};
use crate::error::{Result, bad_argument};
use crate::memory::area;
use crate::terms::{L1, Polyhedra, Term};

/// The unknowns of a new term. They are known to exist, so their number is a safe array length.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub blocks: usize,
    pub size: usize,
}

impl Span {
    fn unknowns(self) -> usize {
        self.blocks * self.size
    }
}

/// Checks the range of a new term before `make` reads any of its arrays, and then adds it.
pub(super) fn add(
    call: Call,
    first: i64,
    (name, blocks): (&str, i64),
    size: i64,
    make: impl FnOnce(Span) -> Result<Term<'static>>,
) -> Result<()> {
    let first = call.first(first)?;
    let (blocks, size) = (doorway::size(name, blocks)?, doorway::size("size", size)?);
    if size == 0 {
        return Err(bad_argument!("size = 0, but a block needs an unknown"));
    }
    call.solver
        .check_range(first, blocks.saturating_mul(size))?;
    call.solver.add(first, make(Span { blocks, size })?)
}

/// # Safety
///
/// Each array is null, or holds `len` doubles during `'p`.
unsafe fn l1_data<'p>(
    len: usize,
    [weight, center, lower, upper]: [*const f64; 4],
) -> Result<L1<'p>> {
    // SAFETY: the contract is the same.
    unsafe {
        Ok(L1 {
            weight: optional("weight", weight, len)?,
            center: optional("center", center, len)?,
            lower: optional("lower", lower, len)?,
            upper: optional("upper", upper, len)?,
        })
    }
}

/// Adds the box lower <= x <= upper on `count` unknowns from `first`. Bounds may be infinite or
/// equal, and an array that is NULL is infinite.
///
/// This holds for every `scdvi_add_` function: a term on exactly the range of an earlier one
/// replaces it, which is how its data changes between solves. Any other overlap is an error.
/// Unknowns that no term covers are free. A term of `blocks` blocks of `size` unknowns takes its
/// data block after block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_box(
    s: *mut scdvi_solver,
    first: i64,
    count: i64,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        enter(s, |call| {
            add(
                call,
                first,
                ("count", count),
                1,
                |Span { blocks: len, .. }| {
                    Term::optional_bounds(
                        len,
                        optional("lower", lower, len)?,
                        optional("upper", upper, len)?,
                    )
                },
            )
        })
    }
}

/// Adds the sum of weight |x - center| on the box lower <= x <= upper. Each array has `count`
/// entries. NULL is zero for `weight` and `center`, and infinite for the bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_l1(
    s: *mut scdvi_solver,
    first: i64,
    count: i64,
    weight: *const f64,
    center: *const f64,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    let arrays = [weight, center, lower, upper];
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        enter(s, |call| {
            add(call, first, ("count", count), 1, |span| {
                Term::l1(span.blocks, l1_data(span.blocks, arrays)?)
            })
        })
    }
}

/// Adds a convex, piecewise linear function of each of `count` unknowns. Each has `kinks` ascending
/// `points`, and kinks + 1 ascending `slopes` before, between and after them. A first slope of
/// -INFINITY or a last one of INFINITY makes its point a bound. Neighbors may be equal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_piecewise_linear(
    s: *mut scdvi_solver,
    first: i64,
    count: i64,
    kinks: i64,
    points: *const f64,
    slopes: *const f64,
) -> c_int {
    let make = |Span { blocks: count, .. }| {
        let kinks = doorway::size("kinks", kinks)?;
        // SAFETY: the contract of the ABI covers the array.
        let read = |name, array, each| unsafe { input(name, array, area(count, each, name)?) };
        Term::piecewise_linear(
            count,
            kinks,
            read("points", points, kinks)?,
            read("slopes", slopes, kinks + 1)?,
        )
    };
    // SAFETY: the contract of the ABI covers the handle.
    unsafe { enter(s, |call| add(call, first, ("count", count), 1, make)) }
}

/// Adds a term whose data is one named number for each block.
///
/// # Safety
///
/// As for [`enter`], and `values` is null or holds `blocks` doubles.
unsafe fn add_blocks(
    s: *mut scdvi_solver,
    [first, blocks, size]: [i64; 3],
    (name, values): (&str, *const f64),
    make: impl FnOnce(usize, &[f64]) -> Result<Term<'static>>,
) -> c_int {
    // SAFETY: the contract is the same.
    unsafe {
        enter(s, |call| {
            add(call, first, ("blocks", blocks), size, |span| {
                make(span.size, input(name, values, span.blocks)?)
            })
        })
    }
}

/// Adds second-order cones |x_T| <= mu x_N, with one `mu` for each block. A block holds x_N and
/// then x_T, so `size` is at least 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_cone(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    mu: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { add_blocks(s, [first, blocks, size], ("mu", mu), Term::cone) }
}

/// Adds contacts with Coulomb friction, of `size` 2 or 3, with one `mu` for each. A block of x is
/// a contact force, normal entry first, and the same block of f is its relative velocity u. The
/// law adds mu |u_T| to the normal entry of u itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_coulomb(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    mu: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { add_blocks(s, [first, blocks, size], ("mu", mu), Term::coulomb) }
}

/// Adds weight |x - center| in the Euclidean norm, with one `weight` for each block. `center` has
/// an entry for each unknown, and NULL is the origin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_norm(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    weight: *const f64,
    center: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        add_blocks(
            s,
            [first, blocks, size],
            ("weight", weight),
            |size, weight| {
                Term::norm(
                    size,
                    weight,
                    optional("center", center, size * weight.len())?,
                )
            },
        )
    }
}

/// Adds Euclidean balls |x - center| <= radius, with one `radius` for each block. `center` has an
/// entry for each unknown, and NULL is the origin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_ball(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    radius: *const f64,
    center: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the arrays.
    unsafe {
        add_blocks(
            s,
            [first, blocks, size],
            ("radius", radius),
            |size, radius| {
                Term::ball(
                    size,
                    radius,
                    optional("center", center, size * radius.len())?,
                )
            },
        )
    }
}

/// Adds simplices: x >= 0, and the entries of each block sum to its `total`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_simplex(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    total: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe { add_blocks(s, [first, blocks, size], ("total", total), Term::simplex) }
}

/// Adds cones of positive semidefinite matrices with `order` rows. A block has
/// order (order + 1) / 2 unknowns: the lower triangle column by column, with the entries off the
/// diagonal times sqrt(2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_psd_cone(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    order: i64,
) -> c_int {
    let body = |call: Call| {
        let order = doorway::size("order", order)?;
        let size = Term::psd_cone_size(order)? as i64;
        add(call, first, ("blocks", blocks), size, |span| {
            Term::psd_cone(span.blocks, order)
        })
    };
    // SAFETY: the contract of the ABI covers the handle.
    unsafe { enter(s, body) }
}

/// Adds the sum of weight |x - center| on polyhedra lower <= x <= upper,
/// row_lower <= A x <= row_upper.
///
/// For each block, `matrix` holds A (rows x size), `row_lower` and `row_upper` hold `rows` entries,
/// and the last four arrays hold `size`. NULL is infinite for the bounds, and zero for `weight`
/// and `center`. Rows may be dependent. One with equal bounds is an equation; one with infinite
/// bounds costs nothing, and can pad a block that has fewer rows. An empty polyhedron makes the
/// solve return `SCDVI_ERROR_EMPTY_DOMAIN`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_add_polyhedron(
    s: *mut scdvi_solver,
    first: i64,
    blocks: i64,
    size: i64,
    rows: i64,
    matrix: *const f64,
    row_lower: *const f64,
    row_upper: *const f64,
    weight: *const f64,
    center: *const f64,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    let make = |span: Span| {
        let rows = doorway::size("rows", rows)?;
        let entries = area(span.unknowns(), rows, "matrix")?;
        // SAFETY: the contract of the ABI covers the arrays.
        Term::polyhedron(unsafe {
            Polyhedra {
                blocks: span.blocks,
                size: span.size,
                rows,
                matrix: input("matrix", matrix, entries)?,
                row_lower: optional("row_lower", row_lower, span.blocks * rows)?,
                row_upper: optional("row_upper", row_upper, span.blocks * rows)?,
                l1: l1_data(span.unknowns(), [weight, center, lower, upper])?,
            }
        })
    };
    // SAFETY: the contract of the ABI covers the handle.
    unsafe { enter(s, |call| add(call, first, ("blocks", blocks), size, make)) }
}

/// Removes every term, which leaves all unknowns free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_clear_terms(s: *mut scdvi_solver) -> c_int {
    // SAFETY: the contract of the ABI covers the handle.
    unsafe {
        enter(s, |call| {
            call.solver.clear_terms();
            Ok(())
        })
    }
}
