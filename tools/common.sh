# What the scripts that build and install share.
# shellcheck shell=sh disable=SC2034

root=$(cd "$(dirname "$0")/.." && pwd)
lib=${SCDVI_LIB:-${CARGO_TARGET_DIR:-$root/target}/release}
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$root/Cargo.toml" | head -n 1)
major=${version%%.*}

if [ "$(uname)" = Darwin ]; then
    shared=libscdvi.dylib soname=libscdvi.$major.dylib versioned=libscdvi.$version.dylib
else
    shared=libscdvi.so soname=libscdvi.so.$major versioned=libscdvi.so.$version
fi

# Its time is that of the last build, and it names the libraries that a static link needs.
built=$lib/libscdvi.built

# Those are what Rust's runtime needs on this platform, less what every C compiler links anyway.
# Naming libgcc_s would break a fully static link.
record_build() {
    echo | "${RUSTC:-rustc}" --crate-type staticlib --print native-static-libs -o "$built.$$.a" - \
        2>&1 | sed -n 's/.*native-static-libs://p' |
        sed -E 's/ -lgcc_s//; s/ -lc( |$)/\1/; s/^ //' >"$built.$$"
    if [ ! -f "$built.$$.a" ]; then
        rm -f "$built.$$" "$built"
        echo "${RUSTC:-rustc} does not run here, and make install will need it." >&2
        return 1
    fi
    rm "$built.$$.a"
    mv -f "$built.$$" "$built"
}
