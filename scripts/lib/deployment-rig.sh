# shellcheck shell=bash
# The tools of scripts/check-deployment. $work lasts for the run, and $scratch for one stage.
work='' scratch=''

# claim WHAT COMMAND...: the stage ends here unless the command succeeds.
claim() {
  local what=$1
  shift
  "$@" || fail "NOT SO: $what"
  echo "ok: $what"
}

quietly() { "$@" >>"$scratch/commands.log" 2>&1; }
refused() { ! quietly "$@"; }

# prints REGEX COMMAND...
prints() {
  local pattern=$1 output
  shift
  output=$("$@") && grep -qE -- "$pattern" <<<"$output"
}

# start NAME COMMAND...: runs it in the background, with a log of that name.
start() {
  local name=$1
  shift
  "$@" >"$scratch/$name.log" 2>&1 &
}

logs() { wait_for 60 grep -qsE -- "$2" "$scratch/$1.log"; }

# The slow driver is for a folder that is on an overlay itself, as in a container.
builder() {
  local driver=overlay
  [[ $(stat -fc %T "$work") != overlayfs ]] || driver=vfs
  nice -n 10 buildah --root "$work/store" --runroot "$scratch/run" --storage-driver $driver "$@"
}

# in_image CONTAINER [OPTION...] -- COMMAND...
in_image() {
  local container=$1 options=()
  shift
  while [[ $1 != -- ]]; do options+=("$1") && shift; done
  builder run --isolation chroot "${options[@]}" "$container" "$@"
}

# enter_tree SOURCE: makes a copy of it the tree that in_tree runs in.
enter_tree() {
  tree=$scratch/tree
  cp -a "$1" "$tree"
  mount --rbind /dev "$tree/dev"
  mount -t proc proc "$tree/proc"
  printf '127.0.0.1 localhost\n' >"$tree/etc/hosts"
}

tree_environment=(env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive
  STATE_DIRECTORY=/var/lib/penstock)
in_tree() { "${tree_environment[@]}" chroot "$tree" "$@"; }

start_broker() {
  printf '%s\n' "user root" "allow_anonymous true" "listener 1883 127.0.0.1" >"$scratch/mosquitto.conf"
  start broker mosquitto -c "$scratch/mosquitto.conf"
  logs broker ' running'
}

# start_plant ROOT COMMAND...: the simulator, with its lines in ROOT/run/plant, open only to root and dialout.
start_plant() {
  local root=$1 line
  shift
  start simulator "$@" /run/plant
  logs simulator '^Ready'
  chmod 755 "$root/run/plant"
  for line in "$root"/run/plant/*; do
    if [[ -L $line ]]; then chgrp dialout "$line" && chmod 660 "$line"; fi
  done
  sed '/state_dir:/d' "$root/run/plant/penstock.yaml" >"$scratch/penstock.yaml"
}

# start_service UNIT: its command, as its user and with its state folder, the way systemd would start it.
start_service() {
  local command user
  read -ra command < <(sed -n 's/^ExecStart=//p' "$tree$1")
  user=$(sed -n 's/^User=//p' "$tree$1")
  in_tree install -d -o "$user" -g "$user" -m 750 /var/lib/penstock
  start gateway "${tree_environment[@]}" chroot --userspec="$user:$user" --groups=dialout "$tree" "${command[@]}"
  service=$!
}

# The only one in this stage's namespace.
gateway_pid() { pgrep -f '^[^ ]*penstock run '; }

stop_gateway() { kill "$(gateway_pid)" && wait "$service"; }

# has TOPIC JQ_CONDITION: whether the next message there meets it.
has() { mosquitto_sub -h 127.0.0.1 -t "penstock/demo/$1" -C 1 -W 5 2>/dev/null | jq -en "input | $2" &>/dev/null; }

# publishes COMMAND...: values pinned with that command, `penstock-sim ctl DIR`, reach the broker from every model.
publishes() {
  local device point value
  while read -r device point value; do
    "$@" pin "$device" "$point=$value" </dev/null || return 1
  done <<<"$pins"
  while read -r device point value; do
    wait_for 60 has "$device/reading" ".values.$point | .value == $value and .quality == \"good\"" || return 1
  done <<<"$pins"
}
pins="basin_ph ph 7.31
inlet_ph ph 6.42
reactor_orp orp 412
contact_chlorine free_chlorine 1.53
outlet_chlorine free_chlorine 0.64
cooling_conductivity conductivity 750"
