# shellcheck shell=bash
# The stages of scripts/check-deployment.
# shellcheck source=scripts/lib/deployment-rig.sh
source scripts/lib/deployment-rig.sh

# The image's first stage is the one compile: a clone, on a bare Debian, with only the packages that it installs itself.
stage_build() {
  local container sources=/etc/apt/sources.list.d/debian.sources
  [[ -s $sources ]] || sources=/etc/apt/sources.list
  git -c safe.directory='*' clone -q "file://$PWD" "$scratch/clone"

  if [[ ! -e $work/base.tar ]]; then
    claim "a minimal Debian 12 tree is made" \
      quietly mmdebstrap --variant=minbase --mode=root bookworm "$scratch/base.tar" - <$sources
    mv "$scratch/base.tar" "$work"
  fi
  if refused builder inspect --type image localhost/base; then
    container=$(builder from scratch)
    quietly builder add "$container" "$work/base.tar" /
    quietly builder commit --rm "$container" localhost/base
  fi

  local build=(builder bud --isolation chroot --pull-never --format docker --layers
    --build-arg BASE=localhost/base -f "$scratch/clone/docker/Dockerfile")
  claim "the clone builds" quietly "${build[@]}" --target build -t localhost/penstock-build "$scratch/clone"
  claim "the image builds" quietly "${build[@]}" -t localhost/penstock "$scratch/clone"

  container=$(builder from --pull-never localhost/penstock)
  claim "its --version tells the commit" \
    prints "$(git -C "$scratch/clone" rev-parse --short=7 HEAD)" in_image "$container" -- penstock --version
  claim "it holds no compiler and no source" refused in_image "$container" -- sh -c 'command -v c++ || ls /src'
  quietly builder rm "$container"

  mkdir "$scratch/out"
  container=$(builder from --pull-never localhost/penstock-build)
  claim "cmake --install works" quietly in_image "$container" -v "$scratch/out:/out" -- \
    sh -c 'cp /penstock.deb /out && DESTDIR=/out/installed cmake --install build'
  quietly builder rm "$container"

  mkdir "$scratch/base"
  tar -C "$scratch/base" -xf "$work/base.tar"
  cp "$scratch/out/penstock.deb" "$scratch/base/root"
  enter_tree "$scratch/base"
  cp -L /etc/resolv.conf /etc/hosts "$tree/etc"
  quietly in_tree apt-get update
  claim "the package installs in the minimal tree" \
    quietly in_tree apt-get install -y --no-install-recommends /root/penstock.deb
}

stage_install() {
  enter_tree "$work/build/tree"
  # That leaves the libraries, and nothing of ours.
  quietly in_tree dpkg --purge penstock
  quietly in_tree userdel penstock
  cp -r "$work/build/out/installed/usr/local" "$tree/usr"
  claim "its sysusers file makes the user" quietly systemd-sysusers --root="$tree" penstock.conf

  start_broker
  start_plant "$tree" in_tree penstock-sim
  install -D -m 644 "$scratch/penstock.yaml" "$tree/etc/penstock/penstock.yaml"
  start_service /usr/local/lib/systemd/system/penstock.service
  claim "it publishes every model's readings" publishes in_tree penstock-sim ctl /run/plant
  claim "SIGTERM gives exit status 0" stop_gateway
}
