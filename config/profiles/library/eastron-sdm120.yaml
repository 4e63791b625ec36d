model: eastron-sdm120
description: Eastron SDM120 single-phase energy meter
evidence: Three independent register maps
sources:
  - https://github.com/reaper7/SDM_Energy_Meter
  - https://github.com/gavinying/modpoll
  - https://github.com/wirenboard/wb-mqtt-serial
notes:
  - Its factory rate and address are not known. Give `serial` and `address` as the meter shows them.
  - Its line settings can only be read, as it is not known what a write needs first.
  - The registers between its values are not read, so a poll takes eight requests.

keep_units: true

points:
  - {name: active_power, input: 0x000C, type: float32, unit: W}
  - {name: voltage, input: 0x0000, type: float32, unit: V}
  - {name: current, input: 0x0006, type: float32, unit: A}
  - {name: apparent_power, input: 0x0012, type: float32, unit: VA}
  - {name: reactive_power, input: 0x0018, type: float32, unit: var}
  - {name: power_factor, input: 0x001E, type: float32}
  - {name: frequency, input: 0x0046, type: float32, unit: Hz}
  - {name: imported_energy, input: 0x0048, type: float32, unit: kWh, measurement: false}
  - {name: exported_energy, input: 0x004A, type: float32, unit: kWh, measurement: false}
  - {name: total_energy, input: 0x0156, type: float32, unit: kWh, measurement: false}

settings:
  - {name: frame_format, holding: 0x0012, type: float32, labels: {0: 8N1, 1: 8E1, 2: 8O1, 3: 8N2}}
  - {name: address, holding: 0x0014, type: float32}
  - {name: rate_code, holding: 0x001C, type: float32}
identity:
  - {name: serial_number, holding: 0xFC00, type: uint32}

identify:
  - {holding: 0x0014, type: float32, range: {min: 1, max: 247}}
  - {input: 0x0046, type: float32, range: {min: 40, max: 70}}
  - {holding: 0xFC00, type: uint32}

examples:
  - description: Constructed from the register table
    registers: [{input: 0, bytes: 43 66 33 33}, {holding: 0x0012, bytes: 3F 80 00 00}]
    means: {voltage: 230.2, frame_format: 8E1}
