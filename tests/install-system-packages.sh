#!/usr/bin/env bash
# Install the named Debian packages, or else those that the tests' real peers need.
# Outside CI a failure is no error: the tests that need a missing peer skip and say why.
set -uo pipefail
wanted=("$@")
[ $# -gt 0 ] || wanted=(chromium gcc git libc6-dev libmodbus-dev mbpoll patchelf redis-server)
[ $# -gt 0 ] || command -v npm >/dev/null || wanted+=(npm)

missing=()
for package in "${wanted[@]}"; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get -qq update &&
  "${as_root[@]}" apt-get -qq -y --no-install-recommends install "${missing[@]}" >/dev/null && exit 0
echo "Could not install ${missing[*]}" >&2
[ -z "${CI:-}" ]
