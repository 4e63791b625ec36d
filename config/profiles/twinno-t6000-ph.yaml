# The vendor changes this register map to order. To adapt it, copy this file into a folder of
# profile_dirs and give it a model name of its own. docs/profiles.md explains the keys.
model: twinno-t6000-ph
description: Twinno T6000 analyzer, set to pH
evidence: The maker's manual
sources: [The Twinno T6000 manual]
serial: 9600 8E1
baud_rates: [4800, 9600, 19200]
byte_order: CDAB
ask_temperature_unit: true

points:
  - name: ph
    description: pH of the water
    input: 2
    type: float32
    unit: pH
    range: {min: -2, max: 16}
    compensated_by: temperature
    compensation_range: {min: 0, max: 150}
  - name: temperature
    description: Temperature of the water
    input: 0
    type: float32
    unit: degC
    range: {min: -10, max: 150}
  - name: electrode_signal
    description: Voltage at the measuring electrode
    input: 6
    type: float32
    unit: mV
  - name: temperature_signal
    description: Voltage at the temperature sensor
    input: 4
    type: float32
    unit: mV

procedures:
  - name: calibrate_ph
    description: >-
      Corrects pH in the gateway, from two or three buffers.
      The meter's display, relays and 4-20 mA outputs do not change.
    in_gateway: {method: ph_buffers, point: ph, temperature_point: temperature}

examples:
  - request: 01 04 00 00 00 08 F1 CC
    reply: 01 04 10 00 00 41 A0 00 00 41 20 00 00 42 C8 00 00 43 48 81 E8
    means: {temperature: 20, ph: 10, temperature_signal: 100, electrode_signal: 200}
