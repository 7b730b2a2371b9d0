#!/bin/sh
# Builds the Rust library; Makevars runs this from src/.
# Usage: build-rust.sh CARGO TARGET_DIR [cargo options]
set -eu
cargo=$1
target_dir=$2
shift 2
PATH=$(dirname "$cargo"):$PATH
cd rust

# A release carries its crates. It builds offline, on two cores, and writes
# nothing to the user's home, as CRAN requires.
if [ -f vendor.tar.xz ]; then
  tar -xf vendor.tar.xz
  mkdir -p .cargo cargo-home
  cp vendor-config.toml .cargo/config.toml
  CARGO_HOME=$(pwd)/cargo-home
  export CARGO_HOME
  set -- --offline --jobs 2 "$@"
fi

"$cargo" build --lib --release --locked --package ppgof --target-dir "$target_dir" "$@"
