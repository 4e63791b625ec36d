#!/bin/bash
# The demo's story: a worn chlorine sensor is corrected, and an alarm rises, is acknowledged and clears.
# Usage: demo-story.sh BUILD PLANT BROKER_PORT
set -euo pipefail
build=$1 plant=$2 port=$3

simulate() { "$build/penstock-sim" ctl "$plant" "$@"; }
# Left behind, it would wait a minute for a gateway that is gone.
send() { setpriv --pdeathsig KILL "$build/penstock" send --config "$plant/penstock.yaml" --user demo "$@"; }

# await TOPIC TEXT: until the retained message there holds the text.
await() {
  until [[ $(mosquitto_sub -h 127.0.0.1 -p "$port" -t "penstock/demo/$1" -C 1 -W 2) == *"$2"* ]]; do
    sleep 0.1
  done
}

simulate set contact_chlorine slope=0.8
simulate pin contact_chlorine free_chlorine=1.5
await contact_chlorine/reading '"value":1.2,'
send contact_chlorine run field_calibrate point=free_chlorine reference=1.5 --comment "DPD sample"
await contact_chlorine/reading '"value":1.5,'
simulate unpin contact_chlorine

await basin_ph/reading '"good"'
simulate pin basin_ph ph=9.1
await basin_ph/alarm/ph_high '"active":true'
sleep 1.5
send basin_ph acknowledge ph_high
sleep 1.5
simulate unpin basin_ph
