//! The library computes with infinities and NaN, so it cannot run under a host's floating-point
//! traps. It runs in the default mode, and the host's code, callbacks included, in the host's.

/// The content of the processor's floating-point control register.
#[derive(Clone, Copy)]
pub(super) struct FloatMode(u32);

/// All traps masked, rounding to nearest, and no flushing to zero.
const DEFAULT: u32 = 0x1f80;
/// The bits that only record which exceptions have occurred.
const FLAGS: u32 = 0x3f;

impl Default for FloatMode {
    fn default() -> Self {
        Self(DEFAULT)
    }
}

impl FloatMode {
    /// Switches to the default mode, and returns the host's.
    pub(super) fn enter_library() -> Self {
        let host = Self(read());
        if host.is_special() {
            write(DEFAULT);
        }
        host
    }

    /// Goes back to the host's mode, and to its flags, so that it sees none of the library's.
    pub(super) fn restore(self) {
        if read() != self.0 {
            write(self.0);
        }
    }

    /// Runs a callback in this mode.
    pub(super) fn within<R>(self, callback: impl FnOnce() -> R) -> R {
        if self.is_special() {
            write(self.0);
        }
        let result = callback();
        Self::enter_library();
        result
    }

    fn is_special(self) -> bool {
        self.0 & !FLAGS != DEFAULT
    }
}

#[cfg(target_arch = "x86_64")]
fn read() -> u32 {
    let mut mode = 0;
    // SAFETY: the instruction writes four bytes, to `mode`.
    unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack)) };
    mode
}

#[cfg(target_arch = "x86_64")]
fn write(mode: u32) {
    // SAFETY: the value is the default or one that the register held. Any but the default is set
    // only right before control passes to the host.
    unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
}

#[cfg(not(target_arch = "x86_64"))]
fn read() -> u32 {
    DEFAULT
}

#[cfg(not(target_arch = "x86_64"))]
fn write(_mode: u32) {}
