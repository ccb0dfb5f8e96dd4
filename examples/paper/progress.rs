//! Shows on standard error how far a long job has come.

use std::io::{IsTerminal, stderr};

const WIDTH: usize = 30;

/// A bar that is redrawn on a terminal and wiped at the end. A log file gets a line a tenth.
pub struct Bar {
    label: &'static str,
    done: usize,
    total: usize,
}

impl Bar {
    pub fn new(label: &'static str, total: usize) -> Self {
        Self {
            label,
            done: 0,
            total,
        }
    }

    pub fn advance(&mut self) {
        self.done += 1;
        let Self { label, done, total } = *self;
        if stderr().is_terminal() {
            let bar = "#".repeat(WIDTH * done / total);
            eprint!("\r{label} [{bar:WIDTH$}] {done}/{total}");
        } else if 10 * done / total > 10 * (done - 1) / total {
            eprintln!("{label}: {done}/{total}");
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if stderr().is_terminal() {
            eprint!("\r\x1b[K");
        }
    }
}
