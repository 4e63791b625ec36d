model: qdy30a
description: QDY30A hydrostatic level probe
evidence: Two drivers
sources:
  - https://github.com/xreef/QDY30A_RS485
  - https://github.com/flyrdm/qdy30a-b
notes:
  - For a probe that is set to a pressure or to mA, give `level` such a `unit` in the bus map.
  - >-
    Some probes report the unit code 17, which no source explains. Their level has no value until you extend the
    profile with that code.
  - Its settings can only be read, as it is not known whether and how a change must be saved.

serial: 9600 8N1
address: 1
baud_rates: [1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]
keep_units: true
x-scale: &scale
  type: int16
  decimals: {holding: 3}
  only_when: {holding: 3, is: [0, 1, 2, 3]}
  unit: m
  unit_code: {holding: 2, codes: {1: cm, 2: mm, 3: MPa, 4: Pa, 5: kPa, 6: mA}}

points:
  - {name: level, holding: 4, <<: *scale}

settings:
  - {name: address, holding: 0}
  - name: baud_rate
    holding: 1
    labels: {0: 1200, 1: 2400, 2: 4800, 3: 9600, 4: 19200, 5: 38400, 6: 57600, 7: 115200}
  - {name: unit, holding: 2, labels: {0: none, 1: cm, 2: mm, 3: MPa, 4: Pa, 5: kPa, 6: mA}}
  - {name: decimals, holding: 3, range: {min: 0, max: 3}}
  - {name: range_start, holding: 5, <<: *scale}
  - {name: range_end, holding: 6, <<: *scale}

examples:
  - request: 01 03 00 00 00 07 04 08
  - description: Constructed from the register table
    registers: {holding: 0, words: [1, 3, 1, 1, 1234, 0, 3000]}
    means: {level: 1.234, range_end: 3, baud_rate: 9600}
  - description: Constructed around the unit code 17
    registers: {holding: 2, words: [17, 1, 1234, 0, 3000]}
    means: {level: null, range_end: null}
