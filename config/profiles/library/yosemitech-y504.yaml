model: yosemitech-y504
description: Yosemitech Y504 dissolved oxygen probe
evidence: The maker's manual, and one driver
sources:
  - https://github.com/EnviroDIY/YosemitechModbus
notes:
  - >-
    The manual calls its saturation a percentage, and the driver takes it for a fraction. So `oxygen_reading` is
    published as it comes, with no unit. If it is near 1 in air, give it `unit: "%"` and `span: {from: [0, 3], to: [0,
    300]}` in the bus map.
  - >-
    Only the driver knows `dissolved_oxygen`, and older probes lack it. They do not answer that request, so turn it
    `off` for them.
  - >-
    The probe has no calibration of its own but a gain and an offset. The procedures here fit that line in the
    gateway; `set` writes either into the probe.
  - No measuring range is known.
  - The coefficients of a cap cannot be read back, and no limits are known for them. Check the probe in air afterwards.
  - It is told to start, and given 4 s, at each return. The stop command is left out.

serial: 9600 8N1
address: 1
byte_order: DCBA
write_functions: [16]
reads:
  blocks: [{holding: 0x1100, to: 0x1103, written_whole: true}]
start:
  steps: [{read: {holding: 0x2500}}]
  optional: true
  wait: 4s
x-any-float: &any_float {min: -3.4e38, max: 3.4e38}

points:
  - {name: dissolved_oxygen, holding: 0x2604, type: float32, unit: mg/L, compensated_by: temperature}
  - {name: temperature, holding: 0x2600, type: float32, unit: degC}
  - {name: oxygen_reading, holding: 0x2602, type: float32, true_zero: true, compensated_by: temperature}

settings:
  - {name: gain, holding: 0x1100, type: float32, write: service, description: The output is gain times raw plus offset}
  - {name: offset, holding: 0x1102, type: float32, write: service}
  - {name: address, holding: 0x3000, bits: 8-15, range: {min: 1, max: 247}, write: service, role: address}
identity:
  - {name: hardware_version, holding: 0x0700, type: major_minor}
  - {name: software_version, holding: 0x0701, type: major_minor}
  - {name: serial_number, holding: 0x0900, type: string, registers: 7, skip_bytes: 1}

procedures:
  - name: calibrate_oxygen
    description: Corrects dissolved_oxygen in the gateway, against one standard
    in_gateway: {method: one_standard, point: dissolved_oxygen}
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
  - name: store_cap_coefficients
    description: Stores the eight coefficients that come with a new cap
    kind: clears_calibration
    arguments:
      - {name: k0, range: *any_float}
      - {name: k1, range: *any_float}
      - {name: k2, range: *any_float}
      - {name: k3, range: *any_float}
      - {name: k4, range: *any_float}
      - {name: k5, range: *any_float}
      - {name: k6, range: *any_float}
      - {name: k7, range: *any_float}
    steps:
      - name: store
        message: Storing the coefficients
        write:
          holding: 0x2700
          once: true
          values:
            - {argument: k0, type: float32}
            - {argument: k1, type: float32}
            - {argument: k2, type: float32}
            - {argument: k3, type: float32}
            - {argument: k4, type: float32}
            - {argument: k5, type: float32}
            - {argument: k6, type: float32}
            - {argument: k7, type: float32}

identify:
  - {holding: 0x0900, type: string, registers: 7, skip_bytes: 1, begins: YL01}

examples:
  - request: 01 03 26 00 00 04 4F 41
    reply: 01 03 08 00 00 8D 41 00 00 8D 41 12 65
    means: {temperature: 17.625, oxygen_reading: 17.625}
  - request: 01 03 07 00 00 02 C5 7F
    reply: 01 03 04 02 00 05 07 B9 19
    means: {hardware_version: "2.0", software_version: "5.7"}
  - request: 01 03 09 00 00 07 07 94
    reply: 01 03 0E 00 59 4C 30 31 31 34 30 31 30 30 32 32 00 19 66
    means: {serial_number: YL0114010022}
  - {request: 01 10 30 00 00 01 02 14 00 99 53, reply: 01 10 30 00 00 01 0E C9, means: {address: 20}}
  - {request: 01 03 11 00 00 04 41 35, reply: 01 03 08 00 00 80 3F 00 00 00 00 9E 12, means: {gain: 1, offset: 0}}
  - request: 01 10 11 00 00 04 08 00 00 80 3F 00 00 00 00 81 AE
    reply: 01 10 11 00 00 04 C4 F6
    means: {gain: 1, offset: 0}
    run: clear_calibration
  - {request: FF 03 30 00 00 01 9E D4, reply: FF 03 02 03 00 91 60, means: {address: 3}}
