#!/bin/sh
# Checks the Rust toolchain and fills in a Makevars template. Usage: configure.sh unix|windows
# No path goes into the template, since make and sed give a meaning to characters such as & and $.
set -eu
cargo=$(sh tools/find-rust.sh)
target=$(PATH=$(dirname "$cargo"):$PATH sh tools/find-target.sh "$1")
output=src/Makevars
[ "$1" = unix ] || output=src/Makevars.win
sed "s/@TARGET@/$target/" "$output.in" >"$output"
