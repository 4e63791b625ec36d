# shellcheck shell=bash
# What the scripts share. They run from the top of the checkout.

cd "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/../.." || exit 1
PATH=$PATH:/usr/sbin:/sbin

say() { printf '== %s\n' "$*" >&2; }

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# usage STATUS: prints the comment at the top of the script.
usage() {
  sed -n '2,/^[^#]/s/^# \?//p' "scripts/${0##*/}" >&$(($1 ? 2 : 1))
  exit "$1"
}

# configure FOLDER [CMAKE OPTION...]. A folder that exists keeps its generator.
configure() {
  local folder=$1
  shift
  CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja} cmake -S . -B "$folder" --log-level=WARNING "$@" >/dev/null
}

# compile FOLDER [TARGET...]. A compiler takes up to 1 GiB, and small boxes have more cores than that.
compile() {
  local folder=$1 cores gibibytes
  shift
  cores=$(nproc)
  gibibytes=$(awk '/^MemTotal/ { print int($2 / 1048576 + 0.5) }' /proc/meminfo)
  cmake --build "$folder" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$((gibibytes < cores ? gibibytes + !gibibytes : cores))}" \
    ${1+--target "$@"} >&2
}

# wait_for SECONDS COMMAND...: repeats the command until it succeeds.
wait_for() {
  local deadline=$((SECONDS + $1))
  shift
  until "$@"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.05
  done
}
