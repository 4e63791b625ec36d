# shellcheck shell=bash
# What the benchmark and the soak share.

called_from=$PWD
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/common.sh"

# measure FOLDER "TARGET..." [ARGUMENT...]: runs tests/FOLDER on a Release build, or on $PENSTOCK_BUILD.
measure() {
  local program=$PWD/tests/$1 harness=$PWD/tests/e2e targets
  read -r -a targets <<<"$2"
  shift 2
  case " $* " in *" -h "* | *" --help "*) usage 0 ;; esac
  if [[ -n ${PENSTOCK_BUILD-} ]]; then
    scripts/install-packages test
  else
    scripts/install-packages build test
    export PENSTOCK_BUILD=$PWD/build-release
    say "Building in build-release"
    configure build-release -DCMAKE_BUILD_TYPE=Release -DPENSTOCK_TESTS=ON
    compile build-release "${targets[@]}"
  fi
  cd "$called_from" || exit 1
  PYTHONPATH=$harness exec /usr/bin/python3 "$program" "$@"
}
