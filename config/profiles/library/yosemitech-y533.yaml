model: yosemitech-y533
description: Yosemitech Y533 ORP probe
evidence: The maker's manual, and one driver
sources:
  - https://github.com/EnviroDIY/YosemitechModbus
notes:
  - >-
    The probe has no calibration of its own but a gain and an offset, whose factory values are not known.
    `calibrate_orp` corrects in the gateway; `set` writes either into the probe.
  - No measuring range is known.
  - For the pH probe use `yosemitech-y532`. No known read tells the two apart, so `scan` names neither.

serial: 9600 8N1
address: 1
byte_order: DCBA
write_functions: [16]
reads:
  blocks: [{holding: 0x3400, to: 0x3403, written_whole: true}]

points:
  - {name: orp, holding: 0x1200, type: float32, unit: mV}
  - {name: temperature, holding: 0x2400, type: float32, unit: degC}

settings:
  - {name: gain, holding: 0x3400, type: float32, write: service}
  - {name: offset, holding: 0x3402, type: float32, write: service}
  - {name: address, holding: 0x3000, bits: 8-15, range: {min: 1, max: 247}, write: service, role: address}
identity:
  - {name: hardware_version, holding: 0x0700, type: major_minor}
  - {name: software_version, holding: 0x0701, type: major_minor}
  - {name: serial_number, holding: 0x0900, type: string, registers: 7, skip_bytes: 1}

procedures:
  - name: calibrate_orp
    description: Corrects orp in the gateway, against one standard
    in_gateway: {method: one_standard, point: orp}

examples:
  - {request: 01 03 12 00 00 02 C1 73, reply: 01 03 04 E1 7A 24 C1 37 46, means: {orp: -10.28}}
