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
