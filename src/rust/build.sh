#!/bin/sh
# Builds the static library and leaves it in src/, from where Makevars runs this.
# The argument, if any, is Rust's target. Setting CARGO_TARGET_DIR keeps the compiled crates,
# and COPPICE_PROFILE chooses another profile of Cargo.toml.
set -eu
PATH="$PATH:$HOME/.cargo/bin"
scratch="$(pwd)/rust/target"
trap 'rm -rf "$scratch"' EXIT
built="${CARGO_TARGET_DIR:-$scratch}"
target="${1:-}"
profile="${COPPICE_PROFILE:-release}"
set -- --profile "$profile" --locked --lib --jobs 2 --manifest-path rust/Cargo.toml \
  --target-dir "$built"
[ -z "$target" ] || set -- "$@" --target "$target"

# A release tarball has its crates with it, and needs neither the network nor the home folder.
if [ -f rust/vendor.tar.xz ]; then
  export CARGO_HOME="$scratch/home"
  mkdir -p "$CARGO_HOME"
  tar -xJf rust/vendor.tar.xz -C "$scratch"
  printf '[source.crates-io]\nreplace-with = "vendored"\n[source.vendored]\ndirectory = "vendor"\n' \
    >"$CARGO_HOME/config.toml"
  set -- "$@" --offline
fi
cargo build "$@"
cp "$built/$target/$profile/libcoppice.a" .
