# The vendor changes this register map to order. To adapt it, copy this file into a folder of
# profile_dirs and give it a model name of its own. docs/profiles.md explains the keys.
model: twinno-t6555
description: Twinno T6555 free chlorine meter
evidence: The maker's manual
sources: [The Twinno T6555 manual]
serial: 9600 8E1
baud_rates: [4800, 9600, 19200]
byte_order: CDAB
ask_temperature_unit: true

points:
  - name: free_chlorine
    description: Free chlorine
    input: 2
    type: float32
    unit: mg/L
    range: {min: -0.2, max: 20}  # zero, less the meter's stated error, is still a reading
    compensated_by: temperature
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
  - name: calibrate_standards
    description: >-
      Corrects free chlorine in the gateway, from one to five standards.
      The meter's display, relays and 4-20 mA outputs do not change.
    in_gateway: {method: standards, point: free_chlorine, range: {min: 0, max: 20}}

examples:
  - request: 01 04 00 00 00 08 F1 CC
    reply: 01 04 10 00 00 41 A0 00 00 41 20 00 00 42 C8 00 00 43 48 81 E8
    means: {temperature: 20, free_chlorine: 10, temperature_signal: 100, electrode_signal: 200}
