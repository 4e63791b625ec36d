# The vendor changes this register map to order. To adapt it, copy this file into a folder of
# profile_dirs and give it a model name of its own. docs/profiles.md explains the keys.
model: twinno-t6000-orp
description: Twinno T6000 analyzer, set to ORP
evidence: The maker's manual
sources: [The Twinno T6000 manual]
serial: 9600 8E1
baud_rates: [4800, 9600, 19200]
byte_order: CDAB
ask_temperature_unit: true

points:
  - name: orp
    description: Oxidation-reduction potential
    input: 2
    type: float32
    unit: mV
    range: {min: -2000, max: 2000}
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
  - name: calibrate_orp
    description: >-
      Corrects the ORP offset in the gateway, from one standard.
      The meter's display, relays and 4-20 mA outputs do not change.
    in_gateway: {method: one_standard, point: orp}

examples:
  - request: 01 04 00 00 00 08 F1 CC
    reply: 01 04 10 00 00 41 A0 00 00 41 20 00 00 42 C8 00 00 43 48 81 E8
    means: {temperature: 20, orp: 10, temperature_signal: 100, electrode_signal: 200}
