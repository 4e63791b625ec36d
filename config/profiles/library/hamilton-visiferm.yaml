model: hamilton-visiferm
description: Hamilton VisiFerm RS485 dissolved oxygen sensor
evidence: The maker's manual, for firmware ODOUM104
sources:
  - >-
    VisiFerm RS485 Programmer's Manual 111004302/04, as kept in
    https://github.com/ScionResearch/open-reactor-control-system
notes:
  - >-
    It reports oxygen in one unit at a time, so only one of the four oxygen points has a value. Turn the others `off`
    in the bus map.
  - >-
    A `set` of `oxygen_unit` first logs in at level S. Take the code of that level and its password from the manual,
    and give them in the bus map as `secrets: {level: ..., password: ...}`. The gateway does not log out.
  - Its own calibration is left out, as its steps are not established here. Calibrate in the gateway.
  - Its factory address and unit are not known. The manual's examples use address 1.
  - A warning of the sensor makes oxygen `uncertain`, as the status does not say what it is about.

serial: 19200 8N2
byte_order: CDAB
write_functions: [16]
keep_units: true
reads:
  blocks:
    - {holding: 1311, to: 1318}
    - {holding: 2087, to: 2088}
    - {holding: 2089, to: 2098}
    - {holding: 2409, to: 2418}
x-oxygen: &oxygen [dissolved_oxygen, oxygen_saturation, oxygen_volume, oxygen_pressure]

points:
  - name: dissolved_oxygen
    holding: 2091
    type: float32
    unit: mg/L
    compensated_by: temperature
    unit_code: {holding: 2089, type: uint32, codes: {0x40: ug/L, 0x80: mg/L}}
    only_when: {holding: 2089, type: uint32, is: [0x40, 0x80]}
  - name: oxygen_saturation
    holding: 2091
    type: float32
    unit: "%-sat"
    compensated_by: temperature
    only_when: {holding: 2089, type: uint32, is: 0x20}
  - name: oxygen_volume
    holding: 2091
    type: float32
    unit: "%-vol"
    compensated_by: temperature
    only_when: {holding: 2089, type: uint32, is: 0x10}
  - name: oxygen_pressure
    holding: 2091
    type: float32
    unit: mbar
    compensated_by: temperature
    only_when: {holding: 2089, type: uint32, is: 0x800000}
  - name: temperature
    holding: 2411
    type: float32
    unit: degC
    unit_code: {holding: 2409, type: uint32, codes: {0x4: degC}}

alarms:
  - name: outside_user_temperature
    holding: 2093
    type: uint32
    bit: 0
    severity: low
    message: The temperature is outside the range that is set for measuring
    doubts: *oxygen
  - name: outside_operating_temperature
    holding: 2093
    type: uint32
    bit: 1
    message: The temperature is outside the sensor's operating range
    doubts: *oxygen
  - name: sensor_warning
    holding: 2093
    type: uint32
    bit: 3
    severity: low
    message: The sensor has a warning
    doubts: *oxygen
  - name: sensor_error
    holding: 2093
    type: uint32
    bit: 4
    severity: high
    message: The sensor has an error
    invalidates: *oxygen
  - name: temperature_error
    holding: 2413
    type: uint32
    bit: 4
    severity: high
    message: The temperature channel has an error
    invalidates: [temperature]
  - name: temperature_warning
    holding: 2413
    type: uint32
    mask: 0x0A
    is_not: 0
    severity: low
    message: The temperature channel has a warning, or is outside its operating range
    doubts: [temperature]

settings:
  - name: oxygen_unit
    holding: 2089
    type: uint32
    labels: {0x10: "%-vol", 0x20: "%-sat", 0x40: ug/L, 0x80: mg/L, 0x800000: mbar}
    write: service
    before_set:
      - write: {holding: 4287, values: [{secret: level, type: uint32}, {secret: password, type: uint32}]}
  - {name: lowest_oxygen, holding: 2095, type: float32, description: In the unit of oxygen}
  - {name: highest_oxygen, holding: 2097, type: float32, description: In the unit of oxygen}
  - {name: lowest_temperature, holding: 2415, type: float32, unit: degC}
  - {name: highest_temperature, holding: 2417, type: float32, unit: degC}
identity:
  - {name: serial_number, holding: 1311, type: string, registers: 8}
  - {name: units_on_offer, holding: 2087, type: hex, registers: 2, byte_order: CDAB}

procedures:
  - name: calibrate_oxygen
    description: Corrects dissolved_oxygen in the gateway, against one standard
    in_gateway: {method: one_standard, point: dissolved_oxygen}

identify:
  - {holding: 2089, type: uint32, is: [0x80, 0x40, 0x20, 0x10, 0x800000]}
  - {holding: 2409, type: uint32, is: 0x4}

examples:
  - request: 01 03 08 29 00 0A 16 65
    reply: 01 03 14 00 10 00 00 7B C4 41 A8 00 00 00 00 00 00 00 00 CF 8D 42 7B C0 30
    means:
      {oxygen_volume: 21.06043, dissolved_oxygen: null, sensor_error: false, lowest_oxygen: 0, highest_oxygen: 62.95269}
  - request: 01 03 09 69 00 0A 16 4D
    reply: 01 03 14 00 04 00 00 2A E0 41 D1 00 00 00 00 00 00 C2 20 00 00 43 02 70 E5
    means: {temperature: 26.14594, temperature_error: false, lowest_temperature: -40, highest_temperature: 130}
  - {request: 01 03 08 27 00 02 76 60, reply: 01 03 04 00 F0 00 80 FB A0, means: {units_on_offer: 008000F0}}
  - {request: 01 10 08 29 00 02 04 00 20 00 00 57 D7, reply: 01 10 08 29 00 02 92 60, means: {oxygen_unit: "%-sat"}}
  - description: Constructed, in ug/L
    registers: {holding: 2089, words: [0x40, 0, 0xE800, 0x4600, 0, 0]}
    means: {dissolved_oxygen: 8.25, oxygen_saturation: null}
  - description: Constructed, with an error
    registers: {holding: 2089, words: [0x80, 0, 0, 0x4104, 0x10, 0]}
    means: {dissolved_oxygen: null, sensor_error: true}
