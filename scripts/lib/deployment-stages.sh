# shellcheck shell=bash
# The stages of scripts/check-deployment.
# shellcheck source=scripts/lib/deployment-rig.sh
source scripts/lib/deployment-rig.sh

packaged_unit=/usr/lib/systemd/system/penstock.service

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

  mkdir "$scratch/out"
  container=$(builder from --pull-never localhost/penstock-build)
  claim "cmake --install works" quietly in_image "$container" -v "$scratch/out:/out" -- \
    sh -c 'cp dist/*.deb /out/penstock.deb && DESTDIR=/out/installed cmake --install build'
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

stage_package() {
  local map=/etc/penstock/penstock.yaml
  enter_tree "$work/build/tree"
  claim "the checkout is out of reach" test ! -e "$tree$PWD" -a ! -e "$tree/src"
  claim "--version tells the commit" \
    prints "$(git -C "$work/build/clone" rev-parse --short=7 HEAD)" in_tree penstock --version
  claim "the user is in dialout" prints '\bdialout\b' in_tree id -Gn penstock
  claim "the map is a conffile" prints "$map" in_tree dpkg-query -s penstock
  claim "the map is valid" quietly in_tree penstock check --config $map
  claim "man pages, completion, profiles and schemas are there" quietly in_tree ls /usr/share/man/man1/penstock.1.gz \
    /usr/share/man/man1/penstock-sim.1.gz /usr/share/man/man5/penstock.yaml.5.gz \
    /usr/share/bash-completion/completions/penstock /usr/share/penstock/{profiles/gl-fcl1210.yaml,bus-map.schema.json}

  start_broker
  start_plant "$tree" in_tree penstock-sim
  cp "$scratch/penstock.yaml" "$tree$map"
  start_service $packaged_unit
  claim "it publishes every model's readings" publishes in_tree penstock-sim ctl /run/plant
  claim "SIGTERM gives exit status 0" stop_gateway

  quietly dpkg-deb -R "$tree/root/penstock.deb" "$scratch/next"
  sed -i 's/^Version: .*/&+next/' "$scratch/next/DEBIAN/control"
  quietly dpkg-deb -Znone -b "$scratch/next" "$tree/root/next.deb"
  claim "it upgrades" quietly in_tree dpkg -i /root/next.deb
  claim "it can be removed" quietly in_tree dpkg --remove penstock
  claim "both kept the edited map" cmp "$scratch/penstock.yaml" "$tree$map"
  claim "it can be purged" quietly in_tree dpkg --purge penstock
  quietly in_tree dpkg -i /root/penstock.deb
  cp "$scratch/penstock.yaml" "$tree$map"
  start_service $packaged_unit
  claim "all three kept the state: this is run 2" wait_for 60 has status '.state == "online" and .run == 2'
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

# buildah runs neither the entry point nor the health check, so they are read from the image.
stage_image() {
  local container command check options
  container=$(builder from --pull-never localhost/penstock)
  mapfile -t command < <(from_image '.Entrypoint + .Cmd | .[]')
  mapfile -t check < <(from_image '.Healthcheck.Test[1:][]')
  claim "its user is penstock" prints '^penstock$' in_image "$container" -- id -un
  claim "its state is a volume" prints '^/var/lib/penstock$' from_image '.Volumes | keys[]'
  claim "it holds no compiler and no source" refused in_image "$container" -- sh -c 'command -v c++ || ls /src'

  enter_tree "$work/build/tree"
  start_broker
  start_plant "$tree" in_tree penstock-sim
  install -D -m 644 "$scratch/penstock.yaml" "$scratch/config/penstock.yaml"
  new_volume "$container" "$scratch/state"
  options=(-v "$scratch/config:/etc/penstock:ro" -v "$scratch/state:/var/lib/penstock" -v "$tree/run/plant:/run/plant")

  claim "it is unhealthy before it runs" refused in_image "$container" "${options[@]}" -- "${check[@]}"
  start gateway in_image "$container" "${options[@]}" -- "${command[@]}"
  service=$!
  claim "it publishes every model's readings" publishes in_tree penstock-sim ctl /run/plant
  claim "it runs unprivileged" prints '^ *10485$' ps -o uid= "$(gateway_pid)"
  claim "its database is in the volume" test -s "$scratch/state/penstock.db"
  claim "it is healthy" quietly in_image "$container" "${options[@]}" -- "${check[@]}"
  claim "SIGTERM gives exit status 0" stop_gateway
  claim "it is unhealthy again" refused in_image "$container" "${options[@]}" -- "${check[@]}"
}

# from_compose EXPRESSION: a part of the demo's services.
from_compose() {
  /usr/bin/python3 -c 'import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)' \
    <"$work/build/clone/docker/compose.demo.yaml" | jq -r ".services | $1"
}

# in_service NAME EXPRESSION: runs the command that the expression gives, with that service's volumes.
in_service() {
  local command volume options=()
  mapfile -t command < <(from_compose ".$1 | $2 | .[]")
  for volume in $(from_compose ".$1.volumes[]"); do
    if [[ $volume == ./* ]]; then volume=$work/build/clone/docker/$volume; else volume=$scratch/$volume; fi
    options+=(-v "$volume")
  done
  in_image "$demo" "${options[@]}" -- "${command[@]}" "${@:3}"
}

stage_compose() {
  demo=$(builder from --pull-never localhost/penstock)
  new_volume "$demo" "$scratch/plant"
  start broker mosquitto -c "$work/build/clone/docker/demo/mosquitto.conf"
  start simulator in_service simulator '.entrypoint + .command'
  claim "the simulator gets healthy" wait_for 60 quietly in_service simulator '.healthcheck.test[1:]'
  start gateway in_service gateway '["penstock"] + .command'
  claim "the gateway publishes every model's readings" publishes in_service simulator '.healthcheck.test[1:-1]'
  claim "the gateway is healthy" quietly in_service gateway '.healthcheck.test[1:]'
}

# A run with all that makes system calls: serial ports, TLS, name look-up, metrics, a command, an outage, a reload.
stage_unit() {
  local etc
  enter_tree "$work/build/tree"
  etc=$tree/etc/penstock
  cp -rn /lib/systemd/system "$tree/usr/lib/systemd"
  claim "systemd-analyze verify accepts it" \
    systemd-analyze verify --root="$tree" --recursive-errors=no --man=no "$tree$packaged_unit"
  claim "its exposure is 2.0 or less" \
    quietly systemd-analyze security --offline=true --threshold=20 "$tree$packaged_unit"

  quietly openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost \
    -keyout "$scratch/broker.key" -out "$etc/broker.pem"
  local tls=("listener 8883 127.0.0.1" "certfile $etc/broker.pem" "keyfile $scratch/broker.key")
  start_broker "${tls[@]}"
  start_plant "$tree" in_tree penstock-sim
  {
    sed 's|^  url: .*|  url: mqtts://localhost:8883\n  tls: {ca_file: broker.pem}|' "$scratch/penstock.yaml"
    echo 'metrics: {listen: "127.0.0.1:9485"}'
  } >"$etc/penstock.yaml"
  start notify socat -u ABSTRACT-RECV:penstock STDOUT
  wait_for 60 grep -q @penstock /proc/net/unix
  start_service $packaged_unit strace -f -qq -o "$scratch/gateway.trace"

  claim "it tells that it is ready" logs notify READY=1
  claim "it feeds the watchdog" logs notify WATCHDOG=1
  claim "it publishes over TLS" publishes in_tree penstock-sim ctl /run/plant
  claim "it serves metrics" prints penstock_ socat -t 5 - TCP:127.0.0.1:9485,shut-none \
    < <(printf 'GET /metrics HTTP/1.0\r\n\r\n')
  claim "it takes a setpoint" wait_for 60 sets_evt1
  stop_broker
  claim "it fills the outbox while the broker is away" wait_for 60 prints 'with [0-9]{2,} messages waiting' \
    in_tree penstock health --config /etc/penstock/penstock.yaml
  start_broker "${tls[@]}"
  claim "it publishes again after an outage" publishes in_tree penstock-sim ctl /run/plant
  claim "a reload's check passes" quietly strace -f -qq -o "$scratch/check.trace" "${tree_environment[@]}" \
    chroot --userspec=penstock:penstock "$tree" /usr/bin/penstock check --config /etc/penstock/penstock.yaml
  kill -HUP "$(gateway_pid)"
  claim "it reloads" logs notify RELOADING=1
  claim "SIGTERM gives exit status 0" stop_gateway
  claim "its system calls fit the unit" scripts/lib/trace_fits_unit.py "$tree$packaged_unit" "$scratch"/*.trace
}
