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
  - Its unit can only be read. Changing it takes a log-in at level S, whose code the sources at hand do not give.
  - Its own calibration is left out for the same reason.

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
    unit: "mg/L"
    unit_code: {holding: 2089, type: uint32, codes: {0x40: ug/L, 0x80: mg/L}}
    only_when: {holding: 2089, type: uint32, is: [0x40, 0x80]}
  - name: oxygen_saturation
    holding: 2091
    type: float32
    unit: "%-sat"
    only_when: {holding: 2089, type: uint32, is: 0x20}
  - name: oxygen_volume
    holding: 2091
    type: float32
    unit: "%-vol"
    only_when: {holding: 2089, type: uint32, is: 0x10}
  - name: oxygen_pressure
    holding: 2091
    type: float32
    unit: "mbar"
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
  - {name: sensor_warning, holding: 2093, type: uint32, bit: 3, severity: low, message: The sensor has a warning}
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

settings:
  - name: oxygen_unit
    holding: 2089
    type: uint32
    labels: {0x10: "%-vol", 0x20: "%-sat", 0x40: ug/L, 0x80: mg/L, 0x800000: mbar}
  - {name: lowest_oxygen, holding: 2095, type: float32, description: In the unit of oxygen}
  - {name: highest_oxygen, holding: 2097, type: float32, description: In the unit of oxygen}
  - {name: lowest_temperature, holding: 2415, type: float32, unit: degC}
  - {name: highest_temperature, holding: 2417, type: float32, unit: degC}
identity:
  - {name: serial_number, holding: 1311, type: string, registers: 8}
  - {name: units_on_offer, holding: 2087, type: hex, registers: 2, byte_order: CDAB}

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
