#!/bin/sh
# Prints the Rust target whose code this R can link, or nothing if that is rustc's own. Says what
# to install if rustc lacks it. Usage: find-target.sh unix|windows, with rustc on the PATH.
set -eu
arch=$("${R_HOME:?is not set}/bin/Rscript" --vanilla -e 'cat(R.version$arch)')
host=$(rustc -vV | tr -d '\r' | sed -n 's/^host: //p')

# The two tools have different names for other processors, which are left to the linker.
case "$1:$arch:$host" in
  windows:aarch64:*) target=aarch64-pc-windows-gnullvm ;;
  windows:*) target=x86_64-pc-windows-gnu ;;
  unix:x86_64:aarch64-* | unix:aarch64:x86_64-*) target=$arch-${host#*-} ;;
  *) exit 0 ;;
esac

if [ ! -d "$(rustc --print target-libdir --target "$target" 2>/dev/null | tr -d '\r')" ]; then
  echo "ppgof needs the Rust target $target, because this R is built for it; rustc itself is for $host." >&2
  echo "Run 'rustup target add $target', then try again." >&2
  exit 1
fi
echo "$target"
