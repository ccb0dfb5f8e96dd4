//! The callbacks that watch a solve.

use libc::{c_char, c_int, c_void};

use super::doorway::{enter, scdvi_solver};

/// Is shown each iterate `x`, from iteration 0 on, with the `stage` that gave it, its `residual`,
/// and the fraction of the `step` that was taken. Any return but 0 stops the solve.
pub type scdvi_monitor = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        iteration: i64,
        stage: *const c_char,
        residual: f64,
        step: f64,
        n: i64,
        x: *const f64,
    ) -> c_int,
>;

/// Is handed a line of text, without a line end. A negative return stops the solve. Any other goes
/// on, so the callback may return what `puts` or `printf` did.
pub type scdvi_log = Option<unsafe extern "C" fn(data: *mut c_void, line: *const c_char) -> c_int>;

/// Is asked whether to go on. Any return but 0 stops the solve with `SCDVI_STOPPED`.
pub type scdvi_interrupt = Option<unsafe extern "C" fn(data: *mut c_void) -> c_int>;

/// Sets the monitor, or removes it with NULL. It may call `scdvi_get_statistic` on `s`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_monitor(
    s: *mut scdvi_solver,
    monitor: scdvi_monitor,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback, whose string and array
    // outlive its call.
    unsafe {
        enter(s, |call| {
            let host = call.host(data);
            match monitor {
                Some(monitor) => call.solver.set_monitor(move |now| {
                    let (iteration, stage) = (now.iteration as i64, now.stage.as_ptr());
                    let (n, x) = (now.x.len() as i64, now.x.as_ptr());
                    host.call_monitor(now.statistics, |data| {
                        monitor(data, iteration, stage, now.residual, now.step, n, x)
                    })
                }),
                None => call.solver.clear_monitor(),
            }
            Ok(())
        })
    }
}

/// Sets the log, or removes it with NULL. Without one the library is silent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_log(
    s: *mut scdvi_solver,
    log: scdvi_log,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback, whose string ends in a
    // NUL and outlives its call.
    unsafe {
        enter(s, |call| {
            let (host, mut bytes) = (call.host(data), Vec::new());
            match log {
                Some(log) => call.solver.set_log(move |line| {
                    bytes.clear();
                    bytes.extend(line.bytes().chain([0]));
                    host.call(|data| log(data, bytes.as_ptr().cast()).min(0))
                }),
                None => call.solver.clear_log(),
            }
            Ok(())
        })
    }
}

/// Sets the interrupt, or removes it with NULL. The calling thread polls it at most every 50 ms,
/// also within a factorization and while other threads do the work. In a call for sensitivities,
/// a stop is `SCDVI_ERROR_EVALUATION`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scdvi_set_interrupt(
    s: *mut scdvi_solver,
    poll: scdvi_interrupt,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the contract of the ABI covers the handle and the callback.
    unsafe {
        enter(s, |call| {
            let host = call.host(data);
            match poll {
                Some(poll) => call
                    .solver
                    .set_interrupt(move || host.call(|data| poll(data))),
                None => call.solver.clear_interrupt(),
            }
            Ok(())
        })
    }
}
