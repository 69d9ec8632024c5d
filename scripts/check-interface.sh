#!/usr/bin/env bash
# Fails if the public Rust interface would break a program that was written against release 2.
set -euo pipefail
cd "$(dirname "$0")/.."
release=fae7479
work=$PWD/target/interface

if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
    echo "warning: the interface is NOT checked, since this copy lacks the history back to $release" >&2
    exit
fi
mkdir -p "$work/release"
git archive "$release" | tar -x -C "$work/release"

# Unoptimised, the tool builds in a fraction of the time.
export PATH="$PATH:$work/bin"
command -v cargo-semver-checks >/dev/null ||
    nice cargo install --locked --debug --root "$work" cargo-semver-checks@0.49.0 \
        --config 'profile.dev.debug=false' --config 'profile.dev.package."*".opt-level=0'

# Left to itself the tool would build HiGHS twice more, so it is given rustdoc's JSON. That is unstable, and
# only rustdoc may be told to allow it: build scripts watch the variable, and would all run again.
printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n' >"$work/rustdoc"
chmod +x "$work/rustdoc"
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
# A flag that differs each time keeps Cargo from taking the file that was moved away for up to date.
describe() {
    RUSTDOC="$work/rustdoc" cargo rustdoc --release --locked --lib --manifest-path "$1/Cargo.toml" -- \
        --cfg "run_$(date +%s)" -Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow
    mv "$CARGO_TARGET_DIR/doc/drlcp.json" "$work/$2.json"
}
describe "$work/release" release
describe . current

# Before 1.0 a new minor version may break anything, so the version numbers must not decide.
cargo-semver-checks semver-checks --release-type minor \
    --baseline-rustdoc "$work/release.json" --current-rustdoc "$work/current.json"
