#!/usr/bin/env bash
# Installs drlcp in each way that is offered, and uses it in an empty folder, with the sources gone.
# Where a mount namespace can be had, the system's fonts are hidden too.
#
# Usage: check-install.sh [WAY...], of cargo-git, cargo-package, pip-wheel, pip-sdist and pip-git.
# By default all. Those from git install the last commit.
set -euo pipefail
cd "$(dirname "$0")/.."

ways=("$@")
[ $# -gt 0 ] || ways=(pip-wheel pip-sdist pip-git cargo-git cargo-package)
make setup
work=$(mktemp -d)
checkout=$PWD
# Reuses the HiGHS that is already built. Cargo would then take one build of drlcp for another, so
# that is removed before each installation from source, and at the end.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
forget_build() {
    touch "$work/built"
    (cd "$checkout" && cargo clean --quiet --release --package drlcp --package drlcp-python)
}
trap '[ ! -e "$work/built" ] || forget_build; rm -rf "$work"' EXIT

hide=(unshare --map-root-user --mount sh -ec
    'for folder in /usr/share/fonts /usr/local/share/fonts /etc/fonts; do [ ! -d $folder ] || mount -t tmpfs none $folder; done; exec "$@"' sh)
"${hide[@]}" true 2>/dev/null || { hide=(); echo "note: the system's fonts cannot be hidden here"; }

pip_install() {
    python3 -m venv "$root"
    (cd "$root" && PATH=${pip_path:-$PATH} bin/python -m pip install --quiet --disable-pip-version-check "$@")
}

install() {
    local clone=$work/sources/drlcp-install-check
    case $1 in
    cargo-git)
        git clone --quiet . "$clone"
        forget_build
        cargo install --locked --git "file://$clone" --root "$root" drlcp
        rm -rf "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/drlcp-install-check-*
        ;;
    cargo-package)
        cargo package --locked --no-verify
        local version
        version=$(cargo pkgid | sed 's/.*[#@]//')
        tar -xzf "$CARGO_TARGET_DIR/package/drlcp-$version.crate" -C "$work/sources"
        forget_build
        cargo install --locked --path "$work/sources/drlcp-$version" --root "$root"
        ;;
    pip-wheel)
        make wheel
        # With only the new environment on the path, no compiler can be found.
        pip_path=$root/bin pip_install --only-binary :all: "$checkout"/dist/drlcp-*.whl
        ;;
    pip-sdist)
        make target/python/installed
        target/python/bin/maturin sdist --out "$work/sources"
        forget_build
        pip_install --no-cache-dir "$work"/sources/drlcp-*.tar.gz
        ;;
    pip-git)
        git clone --quiet . "$clone"
        forget_build
        pip_install --no-cache-dir "git+file://$clone"
        ;;
    *)
        echo "error: unknown way to install: $1" >&2
        exit 2
        ;;
    esac
}

for way in "${ways[@]}"; do
    root=$work/$way
    mkdir "$work/sources"
    install "$way"
    rm -rf "$work/sources"
    mkdir "$root/empty"
    cd "$root/empty"
    "${hide[@]}" env -i ../bin/drlcp init .
    "${hide[@]}" env -i ../bin/drlcp run scenario.toml --out results
    test -s results/costs.png
    test -s results/report.html
    cmp results/costs.png "$work/${ways[0]}/empty/results/costs.png"
    if [[ $way = pip-* ]]; then
        "${hide[@]}" env -i ../bin/python -c '
import drlcp, pandas
drlcp.run("scenario.toml", data=pandas.read_csv("demand.csv"), out="from-python")'
        cmp results/trajectories.csv from-python/trajectories.csv
    fi
    cd "$checkout"
done
echo "These installations work: ${ways[*]}."
