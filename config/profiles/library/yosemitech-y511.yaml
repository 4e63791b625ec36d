model: yosemitech-y511
description: Yosemitech Y510 and Y511 turbidity probe
evidence: The maker's manual, and one driver, from which alone the brush is known
sources:
  - https://github.com/EnviroDIY/YosemitechModbus
notes:
  - The Y510 has no brush. The time between wipes returns to its factory value at each loss of power.
  - Newer manuals list no start command, so it need not be answered. The stop command is left out.
  - Its error code is left out, as only the driver knows of it and its values are not known.
  - >-
    The probe has no calibration of its own but a gain and an offset. The procedures here fit that line in the
    gateway; `set` writes either into the probe.
  - No measuring range is known.
  - >-
    `scan` does not name it, as no known read tells it from the other probes of this maker.

serial: 9600 8N1
address: 1
byte_order: DCBA
write_functions: [16]
reads:
  blocks: [{holding: 0x1100, to: 0x1103, written_whole: true}]
start:
  steps: [{read: {holding: 0x2500}}]
  optional: true
  wait: 2s

points:
  - {name: turbidity, holding: 0x2602, type: float32, unit: NTU}
  - {name: temperature, holding: 0x2600, type: float32, unit: degC}

settings:
  - {name: gain, holding: 0x1100, type: float32, write: service, description: The output is gain times raw plus offset}
  - {name: offset, holding: 0x1102, type: float32, write: service}
  - {name: wipe_interval, holding: 0x3200, byte_order: BADC, unit: min, write: operate}
  - {name: address, holding: 0x3000, bits: 8-15, range: {min: 1, max: 247}, write: service, role: address}
identity:
  - {name: hardware_version, holding: 0x0700, type: major_minor}
  - {name: software_version, holding: 0x0701, type: major_minor}
  - {name: serial_number, holding: 0x0900, type: string, registers: 7, skip_bytes: 1}

procedures:
  - name: calibrate_standards
    description: Corrects turbidity in the gateway, against one to five standards
    in_gateway: {method: standards, point: turbidity}
  - name: clear_calibration
    description: Returns the probe's gain to 1 and its offset to 0
    kind: clears_calibration
    slope_setting: gain
    offset_setting: offset
    steps:
      - name: clear
        message: Clearing the calibration
        write:
          holding: 0x1100
          values: [{type: float32, value: 1}, {type: float32, value: 0}]
          confirm: {holding: 0x1100, type: float32, is: 1}
  - name: wipe
    description: Turns the brush once
    steps:
      - {name: wipe, message: Turning the brush, write: {holding: 0x3100, values: [], once: true}}

examples:
  - request: 01 03 26 00 00 04 4F 41
    reply: 01 03 08 00 00 8D 41 00 00 8D 41 12 65
    means: {temperature: 17.625, turbidity: 17.625}
  - request: 01 03 07 00 00 02 C5 7F
    reply: 01 03 04 01 00 01 00 FA 5F
    means: {hardware_version: "1.0", software_version: "1.0"}
  - {request: 01 03 11 00 00 04 41 35, reply: 01 03 08 00 00 80 3F 00 00 00 00 9E 12, means: {gain: 1, offset: 0}}
  - request: 01 10 11 00 00 04 08 00 00 80 3F 00 00 00 00 81 AE
    reply: 01 10 11 00 00 04 C4 F6
    means: {gain: 1, offset: 0}
    run: clear_calibration
  - {request: FF 03 30 00 00 01 9E D4, reply: FF 03 02 03 00 91 60, means: {address: 3}}
