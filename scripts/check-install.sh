#!/usr/bin/env bash
# Installs drlcp from a git URL and from its package, and uses each binary in an empty folder, with
# the sources gone. Where a mount namespace can be had, the system's fonts are hidden too.
set -euo pipefail
cd "$(dirname "$0")/.."

make setup
work=$(mktemp -d)
checkout=$PWD
# Reuses the HiGHS that is already built. Cargo would then take one build of drlcp for another, so
# that is removed before each installation, and at the end.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
forget_build() { (cd "$checkout" && cargo clean --quiet --release --package drlcp); }
trap 'rm -rf "$work"; forget_build' EXIT

git clone --quiet . "$work/sources/drlcp-install-check"
forget_build
cargo install --locked --git "file://$work/sources/drlcp-install-check" --root "$work/from-git" drlcp
rm -rf "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/drlcp-install-check-*

cargo package --locked --no-verify
version=$(cargo pkgid | sed 's/.*[#@]//')
tar -xzf "$CARGO_TARGET_DIR/package/drlcp-$version.crate" -C "$work/sources"
forget_build
cargo install --locked --path "$work/sources/drlcp-$version" --root "$work/from-package"
rm -rf "$work/sources"

hide=(unshare --map-root-user --mount sh -ec
    'for folder in /usr/share/fonts /usr/local/share/fonts /etc/fonts; do [ ! -d $folder ] || mount -t tmpfs none $folder; done; exec "$@"' sh)
"${hide[@]}" true 2>/dev/null || { hide=(); echo "note: the system's fonts cannot be hidden here"; }

for origin in from-git from-package; do
    mkdir "$work/$origin/empty"
    cd "$work/$origin/empty"
    "${hide[@]}" env -i ../bin/drlcp init .
    "${hide[@]}" env -i ../bin/drlcp run scenario.toml --out results
    test -s results/costs.png
    test -s results/report.html
done
cmp "$work"/from-{git,package}/empty/results/costs.png
echo "Both installations work."
