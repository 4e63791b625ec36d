# A small treatment plant with every shipped model. docs/bus-map.md explains each key.
# Check it with: penstock check --config plant.yaml

gateway:
  id: plant1                      # topics begin with penstock/plant1/
  # state_dir: /var/lib/penstock
  # profile_dirs: [/etc/penstock/profiles]

mqtt:
  url: mqtt://localhost:1883
  # For a broker elsewhere:
  # url: mqtts://broker.example:8883
  # username: plant1
  # password_file: /etc/penstock/mqtt.password

outbox:
  max_size: 256MiB                # what waits on disk while the broker is away

# Keys that begin with x- are a place for anchors.
x-alarm: &alarm {on_delay: 10s, severity: high}

ports:
  - name: basin
    path: /dev/ttyUSB0            # a name under /dev/serial/by-id survives replugging
    devices:                      # with no serial key, each model's factory setting is used
      - name: basin_ph
        model: twinno-t6000-ph
        address: 1
        commands: operate         # allows calibration and moving the alarm limits
        calibration_due: 30d
        alarms:
          - {<<: *alarm, name: ph_high, point: ph, above: 8.5, hysteresis: 0.1}
          - {<<: *alarm, name: ph_low, point: ph, below: 6.5, hysteresis: 0.1}
          - {name: ph_stuck, point: ph, stuck: 2h, band: 0.001}
        limits:
          alarm.ph_high.limit: {min: 7.5, max: 9.5}
      - name: basin_orp
        model: twinno-t6000-orp
        address: 2
        interval: 5s
      - name: inlet_chlorine
        model: twinno-t6555
        address: 3
        publish: {deadband: {free_chlorine: 0.02, temperature: 0.2}, heartbeat: 60s}
      - name: outlet_chlorine
        model: gl-fcl1210
        address: 4
        commands: operate
        limits:
          compensation_ph: {min: 6, max: 9}
        alarms:
          - {<<: *alarm, name: chlorine_low, point: free_chlorine, below: 0.2, hysteresis: 0.05, latching: true}
      - name: dosing_ph
        model: shinko-feb-102-ph
        protocol: modbus-rtu      # as chosen at the meter's keypad
        address: 5

  # A Jenco meter can take other protocols' bytes for key presses, so it has a port to itself.
  - name: outfall
    path: /dev/ttyUSB1            # or, through a serial device server, tcp: HOST:PORT
    devices:
      - name: outfall_conductivity
        model: jenco-6308-ct
        address: 1
