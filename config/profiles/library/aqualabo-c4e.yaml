model: aqualabo-c4e
description: Aqualabo C4E conductivity sensor
evidence: Three drivers, of which two may share an origin
sources:
  - https://github.com/ElectronicCats/AqualaboSensorsLibrary
  - https://github.com/FTTechBrasil/AqualaboSensor
  - https://github.com/phfix/aqualabo_modbus_sensor
notes:
  - The sources differ on the stop bits. Two are sent, which a sensor that expects one takes as well.
  - >-
    Its own calibration is left out, as the unit of its standards and the form of its date are not known. Calibrate in
    the gateway.
  - No measuring range is known, and neither is the meaning of its status registers.
  - A measurement is ordered before each poll. Averaging may make it longer, so the sensor is asked how long it takes.
  - The bits that switch its compensations are taken to lie in the low byte of the range register. A `set` keeps them.

serial: 9600 8N2
address: 30
keep_units: true
start:
  each_poll: true
  steps: [{write: {holding: 0x0001, value: 0x0F}}]
  wait: 500ms
  wait_from: {holding: 0x00A4}

points:
  - {name: conductivity, holding: 0x0055, type: float32, unit: uS/cm, compensated_by: temperature}
  - {name: temperature, holding: 0x0053, type: float32, unit: degC}
  - {name: salinity, holding: 0x0057, type: float32, unit: ppt, compensated_by: temperature}
  - {name: tds, holding: 0x0059, type: float32, unit: ppm, publish_as: mg/L, compensated_by: temperature}

settings:
  - name: measuring_range
    holding: 0x00A6
    bits: 8-15
    labels: {0: automatic, 1: range_1, 2: range_2, 3: range_3, 4: range_4}
    write: operate
  - {name: averaging, holding: 0x00AA, range: {min: 1, max: 50}, write: operate}
  - {name: address, holding: 0x00A3, range: {min: 1, max: 247}, write: service, write_only: true, role: address}
identity:
  - {name: product, holding: 0x0D00, type: string, registers: 16}
  - {name: serial_number, holding: 0x0D10, type: string, registers: 16}

procedures:
  - name: calibrate_standards
    description: Corrects conductivity in the gateway, against one to five standards
    in_gateway: {method: standards, point: conductivity}
  - name: clear_calibration
    description: Returns conductivity to its factory calibration
    kind: clears_calibration
    steps:
      - {name: clear, message: Clearing the calibration, write: {holding: 0x0002, value: 2, once: true}}
  - name: clear_temperature_calibration
    description: Returns temperature to its factory calibration
    kind: clears_calibration
    points: [temperature]
    steps:
      - {name: clear, message: Clearing the calibration, write: {holding: 0x0002, value: 1, once: true}}

examples:
  - description: Constructed from the register table
    registers: {holding: 0x0053, bytes: 41 AC 00 00 44 B0 A0 00}
    means: {temperature: 21.5, conductivity: 1413}
  - {description: Constructed order to measure, request: 1E 06 00 01 00 0F 9A 61, run: start}
