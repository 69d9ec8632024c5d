#!/bin/sh
# Installs what building HiGHS needs and this machine lacks, or prints the command that would.
# With the argument `python`, also what the Python tools need; with `browser`, what the browser test needs.
set -eu

has() { command -v "$1" >/dev/null 2>&1; }

has_libclang() {
    [ "$(uname)" = Darwin ] && return 0
    for library in "${LIBCLANG_PATH:-/nonexistent}"/libclang* /usr/lib/llvm*/lib/libclang.so* \
        /usr/lib/libclang.so* /usr/lib64/libclang.so* /usr/local/lib/libclang.so*; do
        [ -e "$library" ] && return 0
    done
    return 1
}

if ! has cargo; then
    echo "drlcp needs Rust 1.91 or later. Install it, open a new shell, and run make again:" >&2
    echo "  curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh" >&2
    exit 1
fi

if has apt-get; then
    install="apt-get update && apt-get install -y" compiler=g++ clang=libclang-dev python=python3-venv
elif has dnf; then
    install="dnf install -y" compiler=gcc-c++ clang=clang-devel python=python3
elif has pacman; then
    install="pacman -S --noconfirm --needed" compiler=gcc clang=clang python=python
elif has zypper; then
    install="zypper install -y" compiler=gcc-c++ clang=clang-devel python=python3
elif has brew; then
    install="brew install" compiler=llvm clang=llvm python=python
else
    install="" compiler="a C++ compiler" clang=libclang python="Python 3"
fi

missing="" purpose="Building HiGHS"
if [ "${1:-}" = browser ]; then
    purpose="The browser test"
    has chromium || has chromium-browser || has google-chrome || missing=" chromium"
    if has apt-get; then driver=chromium-driver; else driver=chromedriver; fi
    has chromedriver || missing="$missing $driver"
fi
if [ "${1:-}" = python ]; then
    purpose="Building the Python package"
    python3 -c 'import ensurepip, venv' 2>/dev/null || missing=" $python"
    if has python3 && ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))'; then
        echo "$purpose needs Python 3.10 or later as python3, and that is $(python3 --version)." >&2
        exit 1
    fi
fi
has cmake || missing="$missing cmake"
has c++ || missing="$missing $compiler"
has_libclang || missing="$missing $clang"
[ -z "$missing" ] && exit 0

if [ -z "$install" ]; then
    echo "$purpose needs:$missing. Install that with your package manager, and run make again." >&2
    exit 1
fi

command="$install$missing"
if [ "$(id -u)" -eq 0 ] || [ "$install" = "brew install" ]; then
    sudo=""
else
    sudo="sudo "
fi
echo "$purpose needs:$missing. Installing with: ${sudo}sh -c '$command'"
if ! DEBIAN_FRONTEND=noninteractive $sudo sh -c "$command"; then
    echo "That did not work. Run this, or ask an administrator to, and then run make again:" >&2
    echo "  sudo sh -c '$command'" >&2
    exit 1
fi
