#!/bin/bash
# The demo's alarm: it rises, is acknowledged and clears. Usage: demo-story.sh BUILD PLANT BROKER_PORT
set -euo pipefail
build=$1 plant=$2 port=$3

# await TOPIC TEXT: until basin_ph's retained message there holds the text.
await() {
  until [[ $(mosquitto_sub -h 127.0.0.1 -p "$port" -t "penstock/demo/basin_ph/$1" -C 1 -W 2) == *"$2"* ]]; do
    sleep 0.1
  done
}

await reading '"good"'
sleep 1.5
"$build/penstock-sim" ctl "$plant" pin basin_ph ph=9.1
await alarm/ph_high '"active":true'
sleep 1.5
"$build/penstock" send --config "$plant/penstock.yaml" basin_ph acknowledge ph_high
sleep 1.5
"$build/penstock-sim" ctl "$plant" unpin basin_ph
