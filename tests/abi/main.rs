//! The header, the record of the ABI and the manual, each held against the code.

mod header;
mod manual;
mod record;

use std::path::{Path, PathBuf};

fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The text of a file of the checkout, whichever line ends git gave it.
fn read(path: impl AsRef<Path>) -> String {
    let path = in_checkout("").join(path);
    let text = std::fs::read_to_string(&path);
    (text.unwrap_or_else(|cause| panic!("{}: {cause}", path.display()))).replace("\r\n", "\n")
}

/// Whether `make header` has asked for the generated files to be written anew.
fn regenerates() -> bool {
    std::env::var_os("SCDVI_REGENERATE").is_some()
}
