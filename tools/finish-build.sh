#!/bin/sh
# Runs from src/ once the shared library is linked. Usage: finish-build.sh SHARED_LIBRARY
set -eu
rm -rf rust/built rust/vendor rust/.cargo rust/cargo-home
# Only a checkout has that script. It keeps its compiled crates for the next build.
if [ -f ../tools/wrappers.R ]; then
  "$R_HOME/bin/Rscript" --vanilla ../tools/wrappers.R "$1" ../R/extendr-wrappers.R
else
  rm -rf rust/target
  # A third of the library is names for a debugger. A panic's text, file and line do not need them.
  strip -S -x "$1" 2>/dev/null || true
fi
