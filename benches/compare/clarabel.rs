//! Builds the program in benches/clarabel.

use std::path::PathBuf;
use std::process::Command;

use crate::{Bench, Result};

/// Its second linear solver is another version of faer, so only a run of its rows builds that.
pub fn build(bench: &Bench) -> Result<PathBuf> {
    let target = bench.folder.with_file_name("clarabel");
    let status = Command::new(env!("CARGO"))
        .args([
            "build",
            "--release",
            "--locked",
            "--features",
            "faer",
            "--target-dir",
        ])
        .arg(&target)
        .current_dir("benches/clarabel")
        .status()?;
    if !status.success() {
        return Err("Clarabel did not build".into());
    }
    Ok(target.join("release/clarabel-peer"))
}
