model: yosemitech-y4000
description: Yosemitech Y4000 multiparameter sonde
evidence: The maker's manual, and one driver, from which the units but that of oxygen are taken
sources:
  - https://github.com/EnviroDIY/YosemitechModbus
notes:
  - >-
    A probe that is not fitted reads exactly 0, so that is taken for no value, with the reason `not_fitted`. Turn such
    points `off` in the bus map.
  - The maker advises one `run wipe` after each power-up.
  - The error flag 0x10 concerns water, and it is not clear how. It raises no alarm.
  - No measuring range is known.

serial: 9600 8N1
address: 1
byte_order: DCBA
write_functions: [16]
reads:
  blocks: [{holding: 0x2601, to: 0x2610}]
x-probe: &probe {type: float32, sentinels: {0: not_fitted}}

points:
  - {name: dissolved_oxygen, holding: 0x2601, unit: mg/L, <<: *probe}
  - {name: turbidity, holding: 0x2603, unit: NTU, <<: *probe}
  - {name: conductivity, holding: 0x2605, unit: mS/cm, <<: *probe}
  - {name: ph, holding: 0x2607, unit: pH, <<: *probe}
  - {name: temperature, holding: 0x2609, unit: degC, <<: *probe}
  - {name: orp, holding: 0x260B, unit: mV, <<: *probe}
  - {name: chlorophyll, holding: 0x260D, unit: ug/L, publish_as: ug/L, <<: *probe}
  - {name: blue_green_algae, holding: 0x260F, unit: cells/mL, <<: *probe}
  - {name: supply_voltage, holding: 0x1E00, type: float32, unit: V, publish_as: V, measurement: false, interval: 1min}

alarms:
  - {name: brush_fault, holding: 0x0800, bit: 8, message: The brush has a fault}
  - {name: humidity_sensor_fault, holding: 0x0800, bit: 9, severity: low, message: The humidity sensor does not answer}
  - {name: supply_fault, holding: 0x0800, bit: 10, severity: high, message: The 12 V supply has a fault}

settings:
  - {name: wipe_interval, holding: 0x0E00, byte_order: BADC, unit: min, write: operate}
  - name: address
    holding: 0x3000
    bits: 8-15
    range: {min: 1, max: 247}
    write: service
    write_only: true
    role: address
identity:
  - {name: serial_number, holding: 0x1400, type: string, registers: 6}

procedures:
  - name: wipe
    description: Turns the brush once
    steps:
      - {name: wipe, message: Turning the brush, write: {holding: 0x2F00, values: []}}

identify:
  - {holding: 0x1E00, type: float32, range: {min: 3, max: 40}}
  - {holding: 0x1400, type: string, registers: 6}

examples:
  - {registers: {holding: 0x2601, bytes: CD CC FC 40 00 00 00 00}, means: {dissolved_oxygen: 7.90, turbidity: null}}
  - {registers: {holding: 0x1E00, bytes: C3 F5 44 41}, means: {supply_voltage: 12.31}}
  - {registers: {holding: 0x0E00, bytes: 1E 00}, means: {wipe_interval: 30}}
