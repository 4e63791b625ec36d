model: tuf-2000m
description: TUF-2000M ultrasonic flow meter
evidence: The maker's manual, a dump of a real meter, and two drivers
sources:
  - https://github.com/gambit-labs/challenge
  - https://github.com/igrowing/tuf2000
  - https://github.com/tczerwonka/tuf2000-modbus-reader
notes:
  - >-
    It speaks Modbus ASCII until RTU is chosen in menu 63. Then give `protocol: modbus-rtu`.
  - >-
    The totals are put together from a whole part, a fraction, an exponent and a unit. They have no value in barrels,
    whose size the manual does not settle.
  - The signal strengths have no range here, as a real meter went past that of the manual.
  - Nothing tells whether temperature sensors are fitted. Without them, turn the temperatures and `heat_flow` off.
  - Its factory address is not known, and neither is whether the address can be written. The examples use 1.

protocol: modbus-ascii
serial: 9600 8N1
byte_order: CDAB
keep_units: true
x-total: &total
  type: int32
  scale: 0.001
  exponent: {holding: 1438}
  only_when: {holding: 1438, is: [0, 1, 2, 3, 4, 5, 6, 7]}
  unit: m3
  unit_code: {holding: 1437, codes: {0: m3, 1: L, 2: gal, 3: impgal, 4: Mgal, 5: ft3}}
  measurement: false
x-flows: &flows [flow, heat_flow, velocity, speed_of_sound]
x-computed: &computed [flow, heat_flow, velocity, speed_of_sound, forward_total, reverse_total, net_total]
x-heat: &heat [heat_flow, inlet_temperature, outlet_temperature]

points:
  - {name: flow, holding: 0, type: float32, unit: m3/h}
  - {name: heat_flow, holding: 2, type: float32, unit: GJ/h}
  - {name: velocity, holding: 4, type: float32, unit: m/s}
  - {name: speed_of_sound, holding: 6, type: float32, unit: m/s}
  - {name: forward_total, holding: 8, fraction: {holding: 10, type: float32}, <<: *total}
  - {name: reverse_total, holding: 12, fraction: {holding: 14, type: float32}, <<: *total}
  - {name: net_total, holding: 24, fraction: {holding: 26, type: float32}, <<: *total}
  - {name: inlet_temperature, holding: 32, type: float32, unit: degC}
  - {name: outlet_temperature, holding: 34, type: float32, unit: degC}
  - {name: signal_quality, holding: 91, bits: 0-7, measurement: false}
  - {name: upstream_strength, holding: 92, measurement: false}
  - {name: downstream_strength, holding: 93, measurement: false}

alarms:
  - {name: no_signal, holding: 71, bit: 0, severity: high, message: There is no signal, invalidates: *flows}
  - {name: weak_signal, holding: 71, bit: 1, message: The signal is weak, doubts: *flows}
  - {name: poor_signal, holding: 71, bit: 2, message: The signal is poor, doubts: *flows}
  - {name: empty_pipe, holding: 71, bit: 3, severity: high, message: The pipe is empty, invalidates: *flows}
  - {name: hardware_fault, holding: 71, bit: 4, severity: high, message: The hardware has a fault, invalidates: *flows}
  - {name: adjusting_gain, holding: 71, bit: 5, severity: low, message: It is adjusting its gain, doubts: *flows}
  - {name: frequency_overflow, holding: 71, bit: 6, severity: low, message: The frequency output overflows}
  - {name: current_overflow, holding: 71, bit: 7, severity: low, message: The current output overflows}
  - {name: ram_fault, holding: 71, bit: 8, severity: high, message: The RAM has a fault, doubts: *computed}
  - {name: clock_fault, holding: 71, bit: 9, message: The clock has a fault}
  - {name: parameter_fault, holding: 71, bit: 10, severity: high, message: Parameters are damaged, doubts: *computed}
  - {name: rom_fault, holding: 71, bit: 11, severity: high, message: The ROM has a fault, doubts: *computed}
  - {name: temperature_fault, holding: 71, bit: 12, message: The temperature circuit has a fault, invalidates: *heat}
  - {name: timer_overflow, holding: 71, bit: 14, message: A timer has overflowed}
  - {name: analog_over_range, holding: 71, bit: 15, severity: low, message: An analog input is over its range}

settings:
  - {name: address, holding: 1441}
identity:
  - {name: serial_number, holding: 1528, type: hex, registers: 2}

identify:
  - {holding: 1441, range: {min: 1, max: 247}}
  - {holding: 1437, range: {min: 0, max: 7}}
  - {holding: 1438, range: {min: 0, max: 7}}
  - {holding: 1528, type: bcd32}

examples:
  - request: 01 03 00 00 00 0A C5 CD
  - request: ":01030000000AF2"
  - registers: [{holding: 32, words: [15568, 16611]}, {holding: 91, words: 806}]
    means: {inlet_temperature: 7.1011734, signal_quality: 38}
  - description: Constructed from the register table
    registers: [{holding: 24, words: [65480, 65535, 0, 0xBF00]}, {holding: 1437, words: [1, 4]}]
    means: {net_total: -0.565}
  - description: Constructed, with an empty pipe
    registers: [{holding: 0, words: [0, 0x4148]}, {holding: 71, words: 8}, {holding: 1528, bytes: 12 34 56 78}]
    means: {flow: null, empty_pipe: true, serial_number: "12345678"}
