# shellcheck shell=bash
# A minimal Debian to run this checkout in. It is kept, with its packages and build folders, for the next run.

chroots=${PENSTOCK_CHROOTS:-/var/tmp/penstock-chroots}
declare -A suites=([12]=bookworm [13]=trixie)
root=

is_release() { [[ -n $1 && -v suites[$1] ]]; }

# become_root ARGUMENT...: starts the script again under sudo, if need be.
become_root() {
  ((EUID)) || return 0
  command -v sudo >/dev/null || fail "a chroot takes root, and there is no sudo; run this as root"
  exec sudo --preserve-env=PENSTOCK_CHROOTS,PENSTOCK_TEST_JOBS,CMAKE_BUILD_PARALLEL_LEVEL "scripts/${0##*/}" "$@"
}

# bootstrap SUITE FOLDER: from this machine's own archive, reached as this machine reaches it.
bootstrap() {
  local sources=/etc/apt/sources.list.d/debian.sources options known
  [[ -s $sources ]] || sources=/etc/apt/sources.list
  known=$(IFS='|' && echo "${suites[*]}")
  grep -qsE "^[^#]*\b($known)\b" $sources || fail "$sources names none of ${suites[*]}, so Debian's archive is not known"
  mapfile -t options < <(apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-)')
  sed -E "s/\b($known)\b/$1/g" $sources |
    mmdebstrap --quiet --variant=minbase --mode=root "${options[@]/#/--aptopt=}" "$1" "$2" - >&2
}

# open_chroot RELEASE NAME FRESH: sets $root, and brings the copy of the checkout in $root/src up to date.
open_chroot() {
  local lock
  scripts/install-packages chroot
  mkdir -p "$chroots"
  # Anyone may make a folder in /var/tmp, and what is in this one runs as root.
  [[ -O $chroots && ! -L $chroots ]] || fail "$chroots is not root's own folder; set PENSTOCK_CHROOTS to another"
  root=$(realpath "$chroots")/${suites[$1]}-$2
  exec {lock}>"$root.lock"
  flock -n "$lock" || fail "another run is using $root"
  if $3; then rm -rf --one-file-system "$root"; fi
  if [[ ! -d $root ]]; then
    say "Making a minimal Debian $1 in $root"
    rm -rf --one-file-system "$root.part"
    bootstrap "${suites[$1]}" "$root.part"
    mv "$root.part" "$root"
  fi
  cp -L --remove-destination /etc/resolv.conf /etc/hosts "$root/etc"
  # npm fetches over TLS, which may pass a site's proxy. They count once ca-certificates is installed.
  if [[ -d /usr/local/share/ca-certificates ]]; then cp -rL /usr/local/share/ca-certificates "$root/usr/local/share"; fi
  # By content and with new times, so that just what differs is compiled again.
  rsync -rlp --checksum --delete --exclude={'/build*/',/dist/,/.git,__pycache__} ./ "$root/src"
}

# in_chroot COMMAND...: runs it in the copy. Its mounts and processes end with it.
in_chroot() {
  local name environment=(PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8)
  for name in TERM CMAKE_BUILD_PARALLEL_LEVEL PENSTOCK_TEST_JOBS SOURCE_DATE_EPOCH http_proxy https_proxy no_proxy; do
    if [[ -v $name ]]; then environment+=("$name=${!name}"); fi
  done
  # Not chroot(1), under which the tests could make no namespaces. The shell stays, to reap orphans.
  # shellcheck disable=SC2016
  env -i "${environment[@]}" unshare --mount --pid --fork --kill-child bash -ec '
    mount --bind "$0" "$0"
    cd "$0"
    mount --rbind /dev dev
    mount --rbind /sys sys
    mount -t proc proc proc
    pivot_root . mnt
    umount --lazy /mnt
    cd /src
    "$@" || exit' "$root" "$@"
}
