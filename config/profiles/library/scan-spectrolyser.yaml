model: scan-spectrolyser
description: s::can spectro::lyser spectrometer probe
evidence: One driver, in part reverse-engineered, which the maker has not endorsed
sources:
  - https://github.com/StroudCenter/S-CAN-Modbus
notes:
  - >-
    What each of the eight parameters measures differs from probe to probe. The `info` topic has their names and
    units. Give each a `name` and a `unit` under `points` in the bus map, and turn the rest `off`.
  - It measures only while its logging is on. Until you `set logging on`, an alarm is active and there are no values.
  - Between two measurements it repeats the last, so poll it no faster than its `measuring_interval`.
  - It can sleep, so each poll begins with the read that wakes it.
  - The source is not sure of its factory address, and names 4.
  - While `cleaning_valve` is set to `open`, the values are `uncertain`. Automatic cleaning does not show.
  - Its protocol and parity can only be read, as the gateway could not follow a change of them.
  - The optical status and the time of the last result are left out, as their coding is not established here.

serial: 38400 8O1
baud_rates: [9600, 19200, 38400]
start:
  each_poll: true
  optional: true
  steps: [{read: {holding: 0}}]
x-all: &all
  [parameter_1, parameter_2, parameter_3, parameter_4,
   parameter_5, parameter_6, parameter_7, parameter_8]
x-fault: &fault {mask: 0x803F, is_not: 0, message: "The parameter is faulty, not ready or out of range"}
x-doubt: &doubt {mask: 0x5800, is_not: 0, severity: low, message: The probe doubts the parameter or warns of it}

points:
  - {name: parameter_1, input: 130, type: float32, only_when: {input: 22, above: 0}}
  - {name: parameter_2, input: 138, type: float32, only_when: {input: 22, above: 1}}
  - {name: parameter_3, input: 146, type: float32, only_when: {input: 22, above: 2}}
  - {name: parameter_4, input: 154, type: float32, only_when: {input: 22, above: 3}}
  - {name: parameter_5, input: 162, type: float32, only_when: {input: 22, above: 4}}
  - {name: parameter_6, input: 170, type: float32, only_when: {input: 22, above: 5}}
  - {name: parameter_7, input: 178, type: float32, only_when: {input: 22, above: 6}}
  - {name: parameter_8, input: 186, type: float32, only_when: {input: 22, above: 7}}

status:
  cleaning: {holding: 12, is: 1}

alarms:
  - {name: logging_off, holding: 23, is_not: 0, severity: high, message: Logging is off, invalidates: *all}
  - {name: self_test_failed, input: 120, bit: 0, severity: high, message: The self-test failed, invalidates: *all}
  - {name: temperature_limit, input: 120, bit: 1, message: The temperature is outside its limits, doubts: *all}
  - {name: part_broken, input: 120, bit: 2, severity: high, message: A part is missing or broken, invalidates: *all}
  - {name: logger_full, input: 120, bit: 3, severity: low, message: The probe's logger is full}
  - {name: needs_cleaning, input: 120, bit: 14, message: The probe needs cleaning, doubts: *all}
  - {name: needs_service, input: 120, bit: 15, message: The probe needs service, doubts: *all}
  - {<<: *fault, name: parameter_1_fault, input: 128, only_when: {input: 22, above: 0}, invalidates: parameter_1}
  - {<<: *doubt, name: parameter_1_doubtful, input: 128, only_when: {input: 22, above: 0}, doubts: parameter_1}
  - {<<: *fault, name: parameter_2_fault, input: 136, only_when: {input: 22, above: 1}, invalidates: parameter_2}
  - {<<: *doubt, name: parameter_2_doubtful, input: 136, only_when: {input: 22, above: 1}, doubts: parameter_2}
  - {<<: *fault, name: parameter_3_fault, input: 144, only_when: {input: 22, above: 2}, invalidates: parameter_3}
  - {<<: *doubt, name: parameter_3_doubtful, input: 144, only_when: {input: 22, above: 2}, doubts: parameter_3}
  - {<<: *fault, name: parameter_4_fault, input: 152, only_when: {input: 22, above: 3}, invalidates: parameter_4}
  - {<<: *doubt, name: parameter_4_doubtful, input: 152, only_when: {input: 22, above: 3}, doubts: parameter_4}
  - {<<: *fault, name: parameter_5_fault, input: 160, only_when: {input: 22, above: 4}, invalidates: parameter_5}
  - {<<: *doubt, name: parameter_5_doubtful, input: 160, only_when: {input: 22, above: 4}, doubts: parameter_5}
  - {<<: *fault, name: parameter_6_fault, input: 168, only_when: {input: 22, above: 5}, invalidates: parameter_6}
  - {<<: *doubt, name: parameter_6_doubtful, input: 168, only_when: {input: 22, above: 5}, doubts: parameter_6}
  - {<<: *fault, name: parameter_7_fault, input: 176, only_when: {input: 22, above: 6}, invalidates: parameter_7}
  - {<<: *doubt, name: parameter_7_doubtful, input: 176, only_when: {input: 22, above: 6}, doubts: parameter_7}
  - {<<: *fault, name: parameter_8_fault, input: 184, only_when: {input: 22, above: 7}, invalidates: parameter_8}
  - {<<: *doubt, name: parameter_8_doubtful, input: 184, only_when: {input: 22, above: 7}, doubts: parameter_8}

settings:
  - {name: logging, holding: 23, labels: {0: "on", other: "off"}, write: operate}
  - {name: measuring_interval, holding: 22, unit: s, write: operate}
  - {name: cleaning_valve, holding: 12, labels: {0: shut, 1: open, 2: automatic}, write: operate}
  - {name: cleaning_interval, holding: 13, unit: samples, write: operate}
  - {name: cleaning_length, holding: 14, unit: s, write: operate}
  - {name: wait_after_cleaning, holding: 15, unit: s, write: operate}
  - {name: address, holding: 0, range: {min: 1, max: 247}, write: service, role: address}
  - {name: baud_rate, holding: 2, labels: {0: 9600, 1: 19200, 2: 38400}, write: service, role: baud_rate}
  - {name: protocol, holding: 1, labels: {0: rtu, 1: ascii, 2: tcp}}
  - {name: parity, holding: 3, labels: {0: none, 1: even, 2: odd}}
identity:
  - {name: product, input: 3, type: string, registers: 10}
  - {name: serial_number, input: 13, type: string, registers: 4}
  - {name: parameters, input: 22}
  - {name: parameter_1_name, holding: 120, type: string, registers: 4, only_when: {input: 22, above: 0}}
  - {name: parameter_1_unit, holding: 124, type: string, registers: 4, only_when: {input: 22, above: 0}}
  - {name: parameter_2_name, holding: 240, type: string, registers: 4, only_when: {input: 22, above: 1}}
  - {name: parameter_2_unit, holding: 244, type: string, registers: 4, only_when: {input: 22, above: 1}}
  - {name: parameter_3_name, holding: 360, type: string, registers: 4, only_when: {input: 22, above: 2}}
  - {name: parameter_3_unit, holding: 364, type: string, registers: 4, only_when: {input: 22, above: 2}}
  - {name: parameter_4_name, holding: 480, type: string, registers: 4, only_when: {input: 22, above: 3}}
  - {name: parameter_4_unit, holding: 484, type: string, registers: 4, only_when: {input: 22, above: 3}}
  - {name: parameter_5_name, holding: 600, type: string, registers: 4, only_when: {input: 22, above: 4}}
  - {name: parameter_5_unit, holding: 604, type: string, registers: 4, only_when: {input: 22, above: 4}}
  - {name: parameter_6_name, holding: 720, type: string, registers: 4, only_when: {input: 22, above: 5}}
  - {name: parameter_6_unit, holding: 724, type: string, registers: 4, only_when: {input: 22, above: 5}}
  - {name: parameter_7_name, holding: 840, type: string, registers: 4, only_when: {input: 22, above: 6}}
  - {name: parameter_7_unit, holding: 844, type: string, registers: 4, only_when: {input: 22, above: 6}}
  - {name: parameter_8_name, holding: 960, type: string, registers: 4, only_when: {input: 22, above: 7}}
  - {name: parameter_8_unit, holding: 964, type: string, registers: 4, only_when: {input: 22, above: 7}}

examples:
  - description: Constructed from the register table
    registers: [{input: 22, words: 1}, {input: 128, words: [0, 0, 0x4048, 0, 0, 0, 0, 0, 0, 0, 0, 0]}]
    means: {parameter_1: 3.125, parameter_2: null}
  - description: Constructed, not ready
    registers: [{input: 22, words: 1}, {input: 128, words: [0x20, 0, 0x4048, 0]}]
    means: {parameter_1: null, parameter_1_fault: true}
