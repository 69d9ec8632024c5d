#!/usr/bin/env bash
# A Cargo command that rebuilds quickly after an edit, as in: scripts/quick.sh test --test suite forecasts
#
# drlcp itself is built incrementally and unoptimised, on the release build's dependencies, HiGHS among
# them. Its slow binary goes to target/quick, so that it cannot be taken for the release build's.
set -euo pipefail
cd "$(dirname "$0")/.."

CARGO_BUILD_BUILD_DIR=$(cargo metadata --no-deps --format-version 1 | sed 's/.*"build_directory":"\([^"]*\)".*/\1/')
export CARGO_BUILD_BUILD_DIR CARGO_TARGET_DIR=target/quick
flags=(--release --locked)
for setting in {drlcp,drlcp-python}.{opt-level=0,incremental=true}; do
    flags+=(--config "profile.release.package.$setting")
done
exec cargo "$1" "${flags[@]}" "${@:2}"
