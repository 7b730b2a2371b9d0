#!/bin/sh
# Builds the Rust library into src/rust/built/. Makevars runs this from src/.
# Usage: build-rust.sh [RUST_TARGET]
# Crates are compiled in CARGO_TARGET_DIR, if it is set. A relative one starts at the package's top.
set -eu
target=${1:-}
cargo=$(sh ../tools/find-rust.sh)
PATH=$(dirname "$cargo"):$PATH
crates=$(cd .. && dir=${CARGO_TARGET_DIR:-src/rust/target} && mkdir -p "$dir" && cd "$dir" &&
  { pwd -W 2>/dev/null || pwd; })
unset CARGO_BUILD_TARGET
cd rust

set -- --lib --release --locked --package ppgof --target-dir "$crates"
[ -z "$target" ] || set -- "$@" --target "$target"

# rustc asks for libgcc_eh, which Rtools lacks and does not need: an empty one will do.
if [ "$target" = x86_64-pc-windows-gnu ]; then
  mkdir -p "$crates/stub" && touch "$crates/stub/libgcc_eh.a"
  export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=x86_64-w64-mingw32.static.posix-gcc.exe
  export LIBRARY_PATH="${LIBRARY_PATH:-};$crates/stub"
fi

# A release carries its crates. It builds offline, on two cores, and writes
# nothing to the user's home, as CRAN requires.
if [ -f vendor.tar.xz ]; then
  tar -xf vendor.tar.xz
  mkdir -p .cargo cargo-home
  cp vendor-config.toml .cargo/config.toml
  CARGO_HOME=$(pwd)/cargo-home
  export CARGO_HOME
  set -- "$@" --offline --jobs 2
fi

"$cargo" build "$@"
mkdir -p built
cp "$crates/$target/release/libppgof.a" built/
