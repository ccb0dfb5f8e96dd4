//! include/scdvi.h is what cbindgen makes of src/ffi.

use scdvi::ffi::status::{SCDVI_VERSION_MAJOR, SCDVI_VERSION_MINOR, SCDVI_VERSION_PATCH};

use crate::{in_checkout, read};

#[test]
fn header_is_current() {
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(in_checkout("cbindgen.toml")).unwrap())
        .with_src(in_checkout("src/ffi/mod.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let generated = String::from_utf8(generated).unwrap();
    if crate::regenerates() {
        std::fs::write(in_checkout("include/scdvi.h"), &generated).unwrap();
    }
    assert!(
        read("include/scdvi.h") == generated,
        "include/scdvi.h has drifted from src/ffi: run `make header`"
    );
}

#[test]
fn version_constants_are_the_crates() {
    let version = format!("{SCDVI_VERSION_MAJOR}.{SCDVI_VERSION_MINOR}.{SCDVI_VERSION_PATCH}");
    assert_eq!(version, env!("CARGO_PKG_VERSION"));
}
