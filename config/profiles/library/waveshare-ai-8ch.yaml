model: waveshare-ai-8ch
description: Waveshare Modbus RTU Analog Input 8CH
evidence: A part of the maker's wiki, and two drivers
sources:
  - https://www.waveshare.com/wiki/Modbus_RTU_Analog_Input_8CH_(B)
  - https://github.com/emgardner/waveshare-modbus
  - https://github.com/Mtuey17/ROS2-Waveshare-Modbus-RTU-Driver
notes:
  - >-
    It reports only the signal, in mA. Give each channel a `name`, a `unit` and a `span` under `points` in the bus
    map.
  - >-
    A channel in a voltage mode has no value until it is given `unit: V` there, or `span.unit`. In the mode `counts`
    it has none.
  - >-
    Each channel's jumper must match its mode: fitted for current. On version (B) the two voltage modes go up to 10 V,
    and the sources do not agree on what it then reports.
  - 9600 baud is what one driver uses. Its factory settings are not known otherwise.
  - Its rate is not set from here, as it shares a register with the parity, which cannot be read.

baud_rates: [4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000]
x-codes: &codes {0: mV, 1: mV, 2: uA, 3: uA}
x-mode: &mode {labels: {0: voltage, 1: voltage_live_zero, 2: 0-20mA, 3: 4-20mA, 4: counts}, write: service}

points:
  - {name: channel_1, input: 0, unit: uA, unit_code: {holding: 0x1000, codes: *codes}}
  - {name: channel_2, input: 1, unit: uA, unit_code: {holding: 0x1001, codes: *codes}}
  - {name: channel_3, input: 2, unit: uA, unit_code: {holding: 0x1002, codes: *codes}}
  - {name: channel_4, input: 3, unit: uA, unit_code: {holding: 0x1003, codes: *codes}}
  - {name: channel_5, input: 4, unit: uA, unit_code: {holding: 0x1004, codes: *codes}}
  - {name: channel_6, input: 5, unit: uA, unit_code: {holding: 0x1005, codes: *codes}}
  - {name: channel_7, input: 6, unit: uA, unit_code: {holding: 0x1006, codes: *codes}}
  - {name: channel_8, input: 7, unit: uA, unit_code: {holding: 0x1007, codes: *codes}}

settings:
  - {name: mode_1, holding: 0x1000, <<: *mode}
  - {name: mode_2, holding: 0x1001, <<: *mode}
  - {name: mode_3, holding: 0x1002, <<: *mode}
  - {name: mode_4, holding: 0x1003, <<: *mode}
  - {name: mode_5, holding: 0x1004, <<: *mode}
  - {name: mode_6, holding: 0x1005, <<: *mode}
  - {name: mode_7, holding: 0x1006, <<: *mode}
  - {name: mode_8, holding: 0x1007, <<: *mode}
  - {name: address, holding: 0x4000, range: {min: 1, max: 247}, write: service, write_only: true, role: address}
identity:
  - {name: software_version, holding: 0x8000}

identify:
  - {holding: 0x8000, range: {min: 1, max: 65535}}
  - {holding: 0x1007, range: {min: 0, max: 4}}
  - {input: 7}

examples:
  - request: 01 04 00 00 00 08 F1 CC
    reply: 01 04 10 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 55 2C
    registers: {holding: 0x1000, words: [2, 2, 2, 2, 2, 2, 2, 2]}
    means: {channel_1: 0, channel_8: 0}
  - request: 01 03 10 00 00 08 40 CC
    reply: 01 03 10 00 02 00 02 00 02 00 02 00 02 00 02 00 02 00 02 09 C3
    means: {mode_1: 0-20mA, mode_8: 0-20mA}
  - {request: 01 06 10 00 00 03 CD 0B, means: {mode_1: 4-20mA}}
