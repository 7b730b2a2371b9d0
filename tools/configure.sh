#!/bin/sh
# Fills in a Makevars template. Usage: configure.sh OUTPUT [RUST_TARGET]
# Set CARGO_TARGET_DIR to keep compiled crates between installs.
set -eu
cargo=$(sh tools/find-rust.sh)
here=$(pwd -W 2>/dev/null || pwd)
discard=rust/target
[ -z "${CARGO_TARGET_DIR:-}" ] || discard=
sed -e "s|@CARGO@|$cargo|" \
    -e "s|@TARGET_DIR@|${CARGO_TARGET_DIR:-$here/src/rust/target}|" \
    -e "s|@DISCARD@|$discard|" \
    -e "s|@TARGET@|${2:-}|g" "$1.in" > "$1"
