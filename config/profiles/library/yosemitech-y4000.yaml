model: yosemitech-y4000
description: Yosemitech Y4000 multiparameter sonde
evidence: The maker's manual, and one driver, from which the units but that of oxygen are taken
sources:
  - https://github.com/EnviroDIY/YosemitechModbus
notes:
  - >-
    A probe that is not fitted reads exactly 0, so that is taken for no value, with the reason `not_fitted`. Turn such
    points `off` in the bus map. A true reading of exactly 0 has no value either.
  - The maker advises one `run wipe` after each power-up.
  - The error flag 0x10 concerns water, and it is not clear how. It raises no alarm.
  - No measuring range is known.
  - Calibration through the sonde is not known, so its procedures correct in the gateway.
  - The serial number is read as 6 registers, as in the manual. The supply voltage is read as 2, as in its example.

serial: 9600 8N1
address: 1
byte_order: DCBA
write_functions: [16]
reads:
  blocks: [{holding: 0x2601, to: 0x2610}]
x-all: &all [dissolved_oxygen, turbidity, conductivity, ph, temperature, orp, chlorophyll, blue_green_algae]
x-optical: &optical [dissolved_oxygen, turbidity, chlorophyll, blue_green_algae]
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
  - {name: brush_fault, holding: 0x0800, bit: 8, message: The brush has a fault, doubts: *optical}
  - {name: humidity_sensor_fault, holding: 0x0800, bit: 9, severity: low, message: The humidity sensor does not answer}
  - {name: supply_fault, holding: 0x0800, bit: 10, severity: high, message: The 12 V supply has a fault, doubts: *all}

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
      - {name: wipe, message: Turning the brush, write: {holding: 0x2F00, values: [], once: true}}
  - name: set_clock
    description: Sets the sonde's clock. The year has two digits.
    arguments:
      - {name: year, range: {min: 0, max: 99}}
      - {name: month, range: {min: 1, max: 12}}
      - {name: day, range: {min: 1, max: 31}}
      - {name: hour, range: {min: 0, max: 23}}
      - {name: minute, range: {min: 0, max: 59}}
      - {name: second, range: {min: 0, max: 59}, default: 0}
    steps:
      - name: set
        message: Setting the clock
        write:
          holding: 0x1300
          values:
            - {argument: second, type: bcd8}
            - {argument: minute, type: bcd8}
            - {argument: hour, type: bcd8}
            - {argument: day, type: bcd8}
            - {argument: month, type: bcd8}
            - {value: 0, type: bcd8}
            - {argument: year, type: bcd8}
            - {value: 0, type: bcd8}
  - name: calibrate_oxygen
    description: Corrects dissolved_oxygen in the gateway, against one standard
    in_gateway: {method: one_standard, point: dissolved_oxygen}
  - name: calibrate_turbidity
    description: Corrects turbidity in the gateway, against one to five standards
    in_gateway: {method: standards, point: turbidity}
  - name: calibrate_conductivity
    description: Corrects conductivity in the gateway, against one to five standards
    in_gateway: {method: standards, point: conductivity}
  - name: calibrate_ph
    description: Corrects ph in the gateway, against two or three buffers
    in_gateway: {method: ph_buffers, point: ph, temperature_point: temperature}
  - name: calibrate_orp
    description: Corrects orp in the gateway, against one standard
    in_gateway: {method: one_standard, point: orp}

identify:
  - {holding: 0x1E00, type: float32, range: {min: 3, max: 40}}
  - {holding: 0x1400, type: string, registers: 6}

examples:
  - {registers: {holding: 0x2601, bytes: CD CC FC 40 00 00 00 00}, means: {dissolved_oxygen: 7.90, turbidity: null}}
  - {registers: {holding: 0x1E00, bytes: C3 F5 44 41}, means: {supply_voltage: 12.31}}
  - {registers: {holding: 0x0E00, bytes: 1E 00}, means: {wipe_interval: 30}}
  - description: Constructed from the register table
    request: 01 10 13 00 00 04 08 05 30 14 20 12 00 26 00 E0 DE
    run: set_clock
    args: {year: 26, month: 12, day: 20, hour: 14, minute: 30, second: 5}
