//! The host's own linear solver or preconditioner.

use libc::{c_int, c_void};

use super::doorway::{
    Call, Host, enter, enter_for_linear_system, input, output, required, scdvi_solver, size,
};
use crate::{HostSolver, LinearSystem, Reply, Solver, memory};

/// Readies for a new Newton matrix, whose Jacobian J is that at `x`. All arrays have `n` entries,
/// and stay valid only during the call. A positive return says that the matrix is singular, and a
/// larger `shift` follows.
///
/// `g` is the diagonal of G. Let F be the unknowns with `g[i] != 0`, and
/// `D[i] = metric[i] * (shift + (1 - g[i]) / g[i])`. The matrix is J + D on F. Put the identity on
/// the other rows and columns, and its size and symmetry never change.
///
/// Where G has dense blocks, as for norms and cones, J + D is an approximation, and the library
/// iterates on it. `scdvi_apply_active_set` gives what is needed to do better.
pub type scdvi_linear_setup = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: i64,
        x: *const f64,
        g: *const f64,
        metric: *const f64,
        shift: f64,
    ) -> c_int,
>;

/// Solves with the matrix last set up, to the relative residual `tolerance`, which a preconditioner
/// may ignore. Off F, `rhs` is zero and `out` is ignored. `out` arrives zeroed. A positive return
/// says that the matrix is singular.
pub type scdvi_linear_solve = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: i64,
        rhs: *const f64,
        tolerance: f64,
        out: *mut f64,
    ) -> c_int,
>;

struct Callbacks {
    host: Host,
    setup: scdvi_linear_setup,
    solve: unsafe extern "C" fn(*mut c_void, i64, *const f64, f64, *mut f64) -> c_int,
}

impl HostSolver for Callbacks {
    fn set_up(&mut self, system: &LinearSystem) -> Reply {
        let LinearSystem {
            x,
            g,
            metric,
            shift,
            ..
        } = *system;
        self.setup.map_or(Ok(()), |setup| {
            // SAFETY: the arrays are live, and have n entries each.
            self.host.call_linear(system, |data| unsafe {
                setup(
                    data,
                    x.len() as i64,
                    x.as_ptr(),
                    g.as_ptr(),
                    metric.as_ptr(),
                    shift,
                )
            })
        })
    }

    fn solve(
        &mut self,
        system: &LinearSystem,
        rhs: &[f64],
        tolerance: f64,
        out: &mut [f64],
    ) -> Reply {
        // SAFETY: the arrays are live, and have n entries each.
        self.host.call_linear(system, |data| unsafe {
            (self.solve)(
                data,
                rhs.len() as i64,
                rhs.as_ptr(),
                tolerance,
                out.as_mut_ptr(),
            )
        })
    }
}

/// Hands the callbacks to `set`, or clears them if both are null. `name` is that of `solve`.
///
/// # Safety
///
/// As for [`enter`], and the callbacks stay callable with `data` while they are set.
unsafe fn install(
    s: *mut scdvi_solver,
    setup: scdvi_linear_setup,
    (name, solve): (&str, scdvi_linear_solve),
    data: *mut c_void,
    set: fn(&mut Solver<'static>, Callbacks),
) -> c_int {
    let body = |call: Call| {
        if setup.is_none() && solve.is_none() {
            call.solver.clear_linear_solver();
        } else {
            let (host, solve) = (call.host(data), required(name, solve)?);
            set(call.solver, Callbacks { host, setup, solve });
        }
        Ok(())
    };
    // SAFETY: the contract is the same.
    unsafe { enter(s, body) }
}

/// Solves every Newton system with the host's own solver. The library checks each residual with the
/// Jacobian, which is best given by `scdvi_set_jacobian_product`, and iterates if it is large.
///
/// It overrides the option `linear_solver`. In each `scdvi_solve` and each call for sensitivities,
/// `setup` runs before the first `solve`.
///
/// `setup` may be NULL. With `solve` NULL as well, the built-in linear algebra applies again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_linear_solver(
    s: *mut scdvi_solver,
    setup: scdvi_linear_setup,
    solve: scdvi_linear_solve,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callbacks.
    unsafe { install(s, setup, ("solve", solve), data, Solver::set_linear_solver) }
}

/// Solves every Newton system by CG or GMRES, with `apply` as the preconditioner. It may vary from
/// call to call. This and `scdvi_set_linear_solver` replace each other, and NULL means the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_preconditioner(
    s: *mut scdvi_solver,
    setup: scdvi_linear_setup,
    apply: scdvi_linear_solve,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callbacks.
    unsafe { install(s, setup, ("apply", apply), data, Solver::set_preconditioner) }
}

/// Gives the built-in multigrid `count` vectors that the Jacobian nearly annihilates, such as the
/// rigid motions of an elastic body. `vectors` is n x `count`, column-major and finite. A count of
/// zero removes them. They change the time that a solve takes, and not what it must reach.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_near_null_space(
    s: *mut scdvi_solver,
    count: i64,
    vectors: *const f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the array.
    unsafe {
        enter(s, |call| {
            let count = size("count", count)?;
            let len = memory::area(call.solver.size(), count, "vectors")?;
            (call.solver).set_near_null_space(count, input("vectors", vectors, len)?)
        })
    }
}

/// Writes `out` = G `v`, dense blocks included. Both have n entries, and may be the same array.
/// Only the callbacks of a linear solver or preconditioner may call this.
///
/// With M the diagonal `metric`, the exact system is (G M^-1 (J + shift M) + I - G) out = G M^-1 rhs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_apply_active_set(
    s: *mut scdvi_solver,
    v: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and both arrays, and `v` is copied before
    // `out` is borrowed.
    unsafe {
        enter_for_linear_system(s, |system| {
            let n = system.x.len();
            let v = memory::copied(input("v", v, n)?, "v")?;
            system.apply_active_set(&v, output("out", out, n)?)
        })
    }
}
