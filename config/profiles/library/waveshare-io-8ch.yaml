model: waveshare-io-8ch
description: Waveshare Modbus RTU IO 8CH
evidence: A part of the maker's wiki, and two drivers
sources:
  - http://www.waveshare.com/wiki/Modbus_RTU_IO_8CH
  - https://github.com/emgardner/waveshare-modbus
  - https://github.com/rkuelbs/pool
notes:
  - A pulse is sent with function 5, as in the printed frame. One driver uses function 6.
  - The 8-relay board has the same outputs and no inputs. For it, turn those `off` in the bus map.
  - Its rate is not set from here, as it shares a register with the parity, which cannot be read.
  - A pulse is never sent twice. If its reply is lost, the result is `unknown`.
  - Take it that `pulse_off_1` to `pulse_off_8` leave the output on, even if it was off before.

serial: 9600 8N1
address: 1
baud_rates: [4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000]
x-mode: &mode {labels: {0: by_command, 1: follows_input, 2: toggled_by_input}, write: service}
x-pulse: &pulse
  description: Switches the output on for a time
  arguments: [{name: seconds, unit: s, range: {min: 0.1, max: 6553.5}}]
x-pulse-off: &pulse_off
  <<: *pulse
  description: Switches the output off for a time, after which it is on
x-time: &time {argument: seconds, scale: 0.1}

points:
  - {name: output_1, coil: 0, write: operate}
  - {name: output_2, coil: 1, write: operate}
  - {name: output_3, coil: 2, write: operate}
  - {name: output_4, coil: 3, write: operate}
  - {name: output_5, coil: 4, write: operate}
  - {name: output_6, coil: 5, write: operate}
  - {name: output_7, coil: 6, write: operate}
  - {name: output_8, coil: 7, write: operate}
  - {name: input_1, discrete: 0}
  - {name: input_2, discrete: 1}
  - {name: input_3, discrete: 2}
  - {name: input_4, discrete: 3}
  - {name: input_5, discrete: 4}
  - {name: input_6, discrete: 5}
  - {name: input_7, discrete: 6}
  - {name: input_8, discrete: 7}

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

procedures:
  - name: pulse_1
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0200, word: *time, once: true}}]
  - name: pulse_2
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0201, word: *time, once: true}}]
  - name: pulse_3
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0202, word: *time, once: true}}]
  - name: pulse_4
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0203, word: *time, once: true}}]
  - name: pulse_5
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0204, word: *time, once: true}}]
  - name: pulse_6
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0205, word: *time, once: true}}]
  - name: pulse_7
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0206, word: *time, once: true}}]
  - name: pulse_8
    <<: *pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0207, word: *time, once: true}}]
  - name: pulse_off_1
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0400, word: *time, once: true}}]
  - name: pulse_off_2
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0401, word: *time, once: true}}]
  - name: pulse_off_3
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0402, word: *time, once: true}}]
  - name: pulse_off_4
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0403, word: *time, once: true}}]
  - name: pulse_off_5
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0404, word: *time, once: true}}]
  - name: pulse_off_6
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0405, word: *time, once: true}}]
  - name: pulse_off_7
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0406, word: *time, once: true}}]
  - name: pulse_off_8
    <<: *pulse_off
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x0407, word: *time, once: true}}]
  - name: all_on
    description: Switches all eight outputs on
    permission: service
    steps: [{name: switch, message: Switching, write: {coil: 0x00FF, value: 1, once: true}}]
  - name: all_off
    description: Switches all eight outputs off
    steps: [{name: switch, message: Switching, write: {coil: 0x00FF, value: 0}}]

identify:
  - {holding: 0x8000, range: {min: 1, max: 65535}}
  - {coil: 7}
  - {discrete: 7}

examples:
  - {request: 01 01 00 00 00 08 3D CC, reply: 01 01 01 00 51 88, means: {output_1: false, output_8: false}}
  - {request: 01 02 00 00 00 08 79 CC, reply: 01 02 01 00 A1 88, means: {input_1: false, input_8: false}}
  - {request: 01 05 00 00 FF 00 8C 3A, means: {output_1: true}}
  - {request: 01 05 00 FF FF 00 BC 0A, run: all_on}
  - {request: 01 05 02 00 00 07 8D B0, reply: 01 05 02 00 00 07 8D B0, run: pulse_1, args: {seconds: 0.7}}
