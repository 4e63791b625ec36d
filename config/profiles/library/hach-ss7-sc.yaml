model: hach-ss7-sc
description: Hach Surface Scatter 7 sc turbidimeter, behind an sc100
evidence: Parts of the maker's manuals
sources:
  - https://manualsdir.com/manuals/333121/hach-lange-surface-scatter-7-sc-turbidimeter.html?page=59
  - https://azmanual.top/manuals/332807/hach-lange-sc-100.html?page=55
notes:
  - >-
    Its line settings are not known. Give `serial`, and the `address` of the sensor, which is not that of the
    controller.
  - >-
    The word order of its floats is a setting of the controller, and it is not known which is the usual one. So
    turbidity is taken from its whole numbers, and the floats are left out. Extend the profile with them once you have
    compared them with the display.
  - >-
    The hundredths cannot go past 655.35, so `turbidity` has no value from 655 on. `turbidity_coarse` goes on in whole
    units.
  - >-
    Its settings can only be read, as neither the function that writes them nor the time for which they stay unlocked
    is known.
  - >-
    For a meter that is set to mg/L, give each of the two points `unit: mg/L` in the bus map.
  - The wire addresses and function 03 are inferred from the 4xxxx numbers of the manual.

keep_units: true
x-unit: &unit {unit: NTU, unit_code: {holding: 15, codes: {0: mg/L, 7: NTU, 42: FTU}}}

points:
  - {name: turbidity, holding: 3, scale: 0.01, <<: *unit, only_when: {holding: 2, below: 655}}
  - {name: turbidity_coarse, holding: 2, <<: *unit}

alarms:
  - name: service_mode
    holding: 17
    is: 1
    severity: low
    message: The turbidimeter is in service mode
    doubts: [turbidity, turbidity_coarse]

settings:
  - {name: tag, holding: 4, type: string, registers: 6}
  - {name: bubble_rejection, holding: 10, labels: {0: "off", 1: "on"}}
  - {name: averaging, holding: 11, labels: {0: none, 1: 6s, 2: 30s, 3: 60s, 4: 90s}}
  - {name: unit, holding: 15, labels: {0: mg/L, 7: NTU, 42: FTU}}
identity:
  - {name: serial_number, holding: 20, type: string, registers: 6}

examples:
  - description: Constructed from the register table
    registers: [{holding: 2, words: [12, 1234]}, {holding: 15, words: 7}]
    means: {turbidity: 12.34, turbidity_coarse: 12}
  - description: Constructed, with hundredths that have run over
    registers: [{holding: 2, words: [700, 4464]}, {holding: 15, words: 7}]
    means: {turbidity: null, turbidity_coarse: 700}
