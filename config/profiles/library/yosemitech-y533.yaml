model: yosemitech-y533
extends: yosemitech-y532
description: Yosemitech Y533 ORP probe
evidence: The maker's manual, and one driver
notes:
  - >-
    The probe has no calibration of its own but a gain and an offset. The procedures here fit that line in the
    gateway; `set` writes either into the probe.
  - No measuring range is known.

points:
  - {name: ph, remove: true}
  - {name: electrode_potential, remove: true}
  - {name: orp, holding: 0x1200, type: float32, unit: mV}

settings:
  - {name: coefficient_1, remove: true}
  - {name: coefficient_2, remove: true}
  - {name: coefficient_3, remove: true}
  - {name: coefficient_4, remove: true}
  - {name: coefficient_5, remove: true}
  - {name: coefficient_6, remove: true}
  - {name: gain, holding: 0x3400, type: float32, write: service, description: The output is gain times raw plus offset}
  - {name: offset, holding: 0x3402, type: float32, write: service}

procedures:
  - {name: calibrate_ph, remove: true}
  - name: calibrate_orp
    description: Corrects orp in the gateway, against one standard
    in_gateway: {method: one_standard, point: orp}

examples:
  - {request: 01 03 12 00 00 02 C1 73, reply: 01 03 04 E1 7A 24 C1 37 46, means: {orp: -10.28}}
