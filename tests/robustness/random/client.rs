//! A random sequence of C calls. Whatever failed and whatever was solved on the way, the handle
//! must then solve exactly as a new one does that saw only the set-up calls that succeeded.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::null_mut;

use scdvi::ffi::{derivatives::*, handle::*, options::*, results::*, status::*};

use super::callbacks::Context;
use super::dice::Dice;
use super::steps::{Step, any_step};

pub struct Client {
    pub handle: *mut scdvi_solver,
    pub context: Box<Context>,
}

impl Client {
    fn new(n: usize) -> Self {
        let (mut handle, context) = (null_mut(), Box::default());
        // SAFETY: the place for the handle is live.
        assert_eq!(unsafe { scdvi_solver_new(n as i64, &mut handle) }, 0);
        let client = Self { handle, context };
        client.set_option(c"max_iterations", c"40");
        client
    }

    pub fn data(&self) -> *mut c_void {
        (&raw const *self.context).cast_mut().cast()
    }

    fn set_option(&self, name: &CStr, value: &CStr) {
        // SAFETY: the handle and both strings are live.
        let code = unsafe { scdvi_set_option(self.handle, name.as_ptr(), value.as_ptr()) };
        assert_eq!(code, 0);
    }

    /// Any error must be one that the library meant, and have a message.
    fn check(&self, code: c_int) -> c_int {
        // SAFETY: the handle is live, and its message is never null.
        let message = unsafe { CStr::from_ptr(scdvi_last_error(self.handle)) };
        assert!(code > SCDVI_ERROR_BUSY, "{message:?}");
        assert!(code >= 0 || !message.is_empty());
        code
    }

    fn solve(&self, start: &[f64]) -> (c_int, Vec<u64>) {
        let bits = |x: &[f64]| x.iter().map(|entry| entry.to_bits()).collect::<Vec<_>>();
        let mut x = start.to_vec();
        // SAFETY: the handle is live, and x has n entries.
        let code = self.check(unsafe { scdvi_solve(self.handle, x.as_mut_ptr()) });
        match code {
            ..0 => assert_eq!(bits(&x), bits(start)),
            _ => assert!(
                x.iter().all(|entry| entry.is_finite()),
                "code {code} with {x:?}"
            ),
        }
        (code, bits(&x))
    }

    fn query(&self, dice: &mut Dice, n: usize) {
        let (s, input, mut output) = (self.handle, dice.numbers(n, -2.0), vec![0.0; n]);
        let (input, out) = (input.as_ptr(), output.as_mut_ptr());
        // SAFETY: the handle is live, and both arrays have n entries.
        let code = self.check(unsafe {
            match dice.below(6) {
                0 => scdvi_get_residual(s, out),
                1 => scdvi_get_subgradient(s, out),
                2 => scdvi_get_active_set(s, out),
                3 => scdvi_sensitivity(s, 1, input, out),
                4 => scdvi_sensitivity_adjoint(s, 1, input, out),
                _ => scdvi_check_derivatives(s, input, null_mut(), null_mut(), null_mut()),
            }
        });
        assert!(code >= 0 || output.iter().all(|&entry| entry == 0.0));
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and is not used again.
        unsafe { scdvi_solver_free(self.handle) }
    }
}

pub fn calls(bytes: &[u8]) {
    let dice = &mut Dice(bytes);
    let n = dice.below(9);
    let (used, new) = (Client::new(n), Client::new(n));
    while !dice.0.is_empty() {
        match dice.below(8) {
            0 => _ = used.solve(&dice.numbers(n, -2.0)),
            1 => used.query(dice, n),
            _ => {
                let step: Step = any_step(dice, n, used.context.entries.get());
                if used.check(step(&used)) == SCDVI_OK {
                    assert_eq!(step(&new), SCDVI_OK);
                }
            }
        }
    }
    let [used, new] = [used, new].map(|client| {
        client.set_option(c"warm_start", c"false");
        client.solve(&vec![0.5; n])
    });
    assert_eq!(used, new);
}
