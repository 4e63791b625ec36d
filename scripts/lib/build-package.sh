#!/bin/bash
# The part of scripts/package that may run in a chroot. It leaves the package in build/packed.
#
# Usage: scripts/lib/build-package.sh ARCH RUN_TESTS [COMMIT]
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$(realpath "$0")")/common.sh"

arch=$1 test=$2 purposes=(build package)
options=(-DCMAKE_BUILD_TYPE=Release -DPENSTOCK_SANITIZE= -DPENSTOCK_COMMIT="${3-}")
if $test; then purposes+=(unit) options+=(-DPENSTOCK_TESTS=ON); fi

if [[ $arch == "$(dpkg --print-architecture)" ]]; then
  scripts/install-packages "${purposes[@]}"
else
  if $test; then purposes+=(emulator); fi
  scripts/install-packages --arch "$arch" "${purposes[@]}"
  # The toolchain file and dpkg-shlibdeps both go by these.
  eval "$(dpkg-architecture --host-arch "$arch" --print-set 2>/dev/null)"
  options+=(--toolchain "$PWD/cmake/Cross.cmake" --no-warn-unused-cli)
fi

say "Building in build"
configure build "${options[@]}"
compile build penstock penstock-sim

if $test; then
  compile build unit_tests
  say "Unit tests"
  ctest --test-dir build -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --timeout 1800 --no-tests=error \
    --output-on-failure >&2
fi

say "Packing"
umask 022
rm -rf build/packed
cpack --config build/CPackConfig.cmake -B build/packed >&2
