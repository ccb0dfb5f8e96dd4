//! What only a new process can show: this one has warm caches, and holds memory of earlier solves.

use std::process::Command;

use crate::Result;

/// Runs the benchmark again with these arguments, and returns the first line that it prints.
pub fn ask(arguments: &[&str]) -> Result<String> {
    let child = Command::new(std::env::current_exe()?)
        .args(arguments)
        .output()?;
    let text = String::from_utf8(child.stdout)?;
    let line = text.lines().next().filter(|_| child.status.success());
    let failure = || String::from_utf8_lossy(&child.stderr).into_owned();
    Ok(line.ok_or_else(failure)?.into())
}

/// The peak of this process's resident memory.
pub fn peak_mebibytes() -> Result<u64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let mut words = status
        .split_whitespace()
        .skip_while(|&word| word != "VmHWM:");
    let kibibytes: u64 = words.nth(1).ok_or("there is no peak of memory")?.parse()?;
    Ok(kibibytes / 1024)
}
