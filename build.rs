//! Names the shared library by its major version, which is what hosts then link against.

fn main() {
    let major = env!("CARGO_PKG_VERSION_MAJOR");
    let target = |key| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("VENDOR") == "apple" {
        let version = env!("CARGO_PKG_VERSION");
        println!(
            "cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/libscdvi.{major}.dylib,\
             -compatibility_version,{major},-current_version,{version}"
        );
    } else if target("FAMILY") == "unix" {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libscdvi.so.{major}");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
