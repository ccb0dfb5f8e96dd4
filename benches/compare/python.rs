//! What the Python binding adds to a solve. `benches/python` measures it.

use std::process::{Command, Stdio};

use crate::{Bench, Result};

pub fn rows(bench: &mut Bench) -> Result {
    // Make builds the wheel here, so that the other parts need no Python.
    let output = Command::new("make")
        .args(["--silent", "--no-print-directory", "bench-python"])
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        return Err("`make bench-python` failed".into());
    }
    for line in String::from_utf8(output.stdout)?.lines() {
        if line.contains(" | ") {
            let columns = "From Python | Otherwise | With scdvi | Added";
            bench.report.add(columns, &[&line]);
        }
    }
    Ok(())
}
