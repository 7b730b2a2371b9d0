#!/bin/sh
# Prints the path of a cargo that can build the package, or says what to install.
set -eu
needed=84
advice="Install it from https://rustup.rs, or run 'rustup update', then try again."

cargo=$(command -v cargo || command -v "${CARGO_HOME:-$HOME/.cargo}/bin/cargo" || true)
if [ -z "$cargo" ]; then
  echo "ppgof needs Rust 1.$needed or later, and cargo was not found. $advice" >&2
  exit 1
fi
PATH=$(dirname "$cargo"):$PATH
version=$(rustc --version 2>/dev/null || true)
minor=$(echo "$version" | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
if [ "${minor:-0}" -lt "$needed" ]; then
  echo "ppgof needs Rust 1.$needed or later, and found ${version:-no working rustc}. $advice" >&2
  exit 1
fi
echo "Using $("$cargo" --version) and $version" >&2
echo "$cargo"
