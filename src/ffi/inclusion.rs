//! Steps of the paper's algorithms that the host supplies.

use libc::{c_int, c_void};

use super::doorway::{Call, enter, required, scdvi_solver};
use super::function::{adapt_function, scdvi_function};
use crate::InclusionForm;
use crate::error::{Result, bad_argument};

/// Form of an inclusion's matrices: rge(B^T, A^T) lies in S*F, and the step solves A dx = -B y_hat.
/// For a smooth F, A is its Jacobian and B the identity.
pub const SCDVI_FORM_ADJOINT: c_int = 1;
/// Form of an inclusion's matrices: rge(A, B) lies in SF, and the step is dx = A p, where
/// B p = -y_hat. For a smooth F, A is the identity and B its Jacobian.
pub const SCDVI_FORM_PRIMAL: c_int = 2;

/// Writes all n entries of `x_hat`, and of a `y_hat` in F(x_hat), such that (x_hat, y_hat) is
/// within a fixed multiple of the distance from (x, 0) to the graph of F.
pub type scdvi_approximation = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: i64,
        x: *const f64,
        x_hat: *mut f64,
        y_hat: *mut f64,
    ) -> c_int,
>;

/// Writes the matrices `a` and `b` at the point that the last approximation step gave. Both arrive
/// zeroed.
pub type scdvi_subspace = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: i64,
        x_hat: *const f64,
        y_hat: *const f64,
        a: *mut f64,
        b: *mut f64,
    ) -> c_int,
>;

/// Sets the step that Algorithm 3 falls back on under the options method = hybrid and
/// fallback = host. It writes all n entries of the iterate that follows `x`. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_fallback(
    s: *mut scdvi_solver,
    step: scdvi_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback.
    unsafe {
        enter(s, |call| {
            match adapt_function(call.host(data), step) {
                Some(step) => call.solver.set_fallback(step),
                None => call.solver.clear_fallback(),
            }
            Ok(())
        })
    }
}

/// Makes the problem a general inclusion 0 in F(x), for Algorithm 1, with n x n matrices in the
/// given `form`. It replaces f, and a new f replaces it. The handle must hold no terms.
///
/// `scdvi_solve` returns an x_hat, and `scdvi_get_residual` gives its y_hat.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_inclusion_dense(
    s: *mut scdvi_solver,
    form: c_int,
    approximation: scdvi_approximation,
    subspace: scdvi_subspace,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callbacks.
    unsafe {
        enter(s, |call| {
            set_inclusion(call, false, form, approximation, subspace, data)
        })
    }
}

/// As `scdvi_set_inclusion_dense`, where `a` and `b` each hold the entries of the pattern of
/// `scdvi_set_pattern`, in its order. So the pattern is the union of those of A and B.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_inclusion_sparse(
    s: *mut scdvi_solver,
    form: c_int,
    approximation: scdvi_approximation,
    subspace: scdvi_subspace,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callbacks.
    unsafe {
        enter(s, |call| {
            set_inclusion(call, true, form, approximation, subspace, data)
        })
    }
}

/// # Safety
///
/// The callbacks stay callable with `data`, and write no more than their documented lengths.
unsafe fn set_inclusion(
    call: Call,
    is_sparse: bool,
    form: c_int,
    approximation: scdvi_approximation,
    subspace: scdvi_subspace,
    data: *mut c_void,
) -> Result<()> {
    let form = match form {
        SCDVI_FORM_ADJOINT => InclusionForm::Adjoint,
        SCDVI_FORM_PRIMAL => InclusionForm::Primal,
        _ => {
            return Err(bad_argument!(
                "form = {form} is not SCDVI_FORM_ADJOINT or SCDVI_FORM_PRIMAL"
            ));
        }
    };
    let (callback, host) = (required("approximation", approximation)?, call.host(data));
    let approximate = move |x: &[f64], x_hat: &mut [f64], y_hat: &mut [f64]| {
        let (x_hat, y_hat) = (x_hat.as_mut_ptr(), y_hat.as_mut_ptr());
        // SAFETY: all three arrays are live, and have n entries.
        host.call(|data| unsafe { callback(data, x.len() as i64, x.as_ptr(), x_hat, y_hat) })
    };
    let (callback, host) = (required("subspace", subspace)?, call.host(data));
    let select = move |x: &[f64], y: &[f64], a: &mut [f64], b: &mut [f64]| {
        let (a, b) = (a.as_mut_ptr(), b.as_mut_ptr());
        // SAFETY: all four arrays are live, and have the lengths that the setter states.
        host.call(|data| unsafe { callback(data, x.len() as i64, x.as_ptr(), y.as_ptr(), a, b) })
    };
    if is_sparse {
        call.solver.set_inclusion_sparse(form, approximate, select);
    } else {
        call.solver.set_inclusion_dense(form, approximate, select);
    }
    Ok(())
}
