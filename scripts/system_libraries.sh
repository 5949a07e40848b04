#!/bin/sh
# Installs the libraries that Qt and PortAudio need on Debian and its relatives, plus any packages
# given as arguments. Elsewhere it names them.
set -eu

[ "$(uname)" = Linux ] || exit 0 # the wheels for macOS and Windows carry their own

packages="libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0
libxcb-icccm4 libxcb-keysyms1 libxcb-image0 libxcb-render-util0 libxcb-shape0 libportaudio2
fonts-dejavu-core $*"

if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "If the window or the sound fails, install your system's equivalents of:" $packages
    exit 0
fi

"${PYTHON:-python3}" -c 'import ensurepip' 2>/dev/null || packages="$packages python3-venv"

missing=
for package in $packages; do
    # Newer releases add t64 to some names.
    dpkg-query --show --showformat '${Status}\n' "$package" "${package}t64" 2>/dev/null |
        grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing system packages with apt-get:$missing"
as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
if ! { $as_root apt-get update -qq &&
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing; }; then
    echo "That failed. Ask an administrator to run: apt-get install$missing" >&2
    exit 1
fi
