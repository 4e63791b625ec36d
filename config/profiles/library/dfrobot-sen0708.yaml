model: dfrobot-sen0708
description: DFRobot SEN0708 pH sensor
evidence: Two independent drivers, one of which repeats the maker's frames
sources:
  - https://github.com/Gggt124/fishpump-online
  - https://github.com/rkuelbs/pool
notes:
  - Parity and stop bits are not known, so 8N1 is assumed.
  - The low buffer must come first.
  - It tells no result of a calibration, so check it in a buffer afterwards.
  - Its offsets cannot be read, so a change in one does not suspend a correction in the gateway.
  - No limits are known for the offsets. Give them `limits` in the bus map.

serial: 4800 8N1
address: 1
baud_rates: [1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]

points:
  - {name: ph, holding: 0, scale: 0.01, unit: pH, range: {min: 0, max: 14}}
  - {name: temperature, holding: 1, type: int16, scale: 0.1, unit: degC}

settings:
  - {name: address, holding: 0x07D0, range: {min: 1, max: 247}, write: service, role: address}
  - name: baud_rate
    holding: 0x07D1
    labels: {0: 2400, 1: 4800, 2: 9600, 3: 19200, 4: 38400, 5: 57600, 6: 115200, 7: 1200}
    write: service
    role: baud_rate
  - {name: ph_offset, holding: 0x0050, type: int16, scale: 0.01, unit: pH, write: service, write_only: true}
  - name: temperature_offset
    holding: 0x0051
    type: int16
    scale: 0.1
    unit: degC
    difference: true
    write: service
    write_only: true

procedures:
  - name: calibrate_ph
    description: Calibrates the sensor in a low buffer and then in a high one
    kind: calibration
    arguments:
      - {name: low, unit: pH, range: {min: 0, max: 14}}
      - {name: high, unit: pH, range: {min: 0, max: 14}}
    steps:
      - name: low_buffer
        message: Rinse the electrode and put it in the pH {low} buffer. Continue when the reading is steady
        operator: {}
      - name: take_low
        message: Taking the low point
        write: {holding: 0x0120, values: [1, {argument: low, scale: 0.01}], once: true}
      - name: high_buffer
        message: Rinse the electrode and put it in the pH {high} buffer. Continue when the reading is steady
        operator: {}
      - name: take_high
        message: Taking the high point
        write: {holding: 0x0120, values: [2, {argument: high, scale: 0.01}], once: true}

examples:
  - {request: 01 03 00 00 00 02 C4 0B, reply: 01 03 04 03 16 01 09 DA 25, means: {ph: 7.90, temperature: 26.5}}
  - request: 01 10 01 20 00 02 04 00 01 01 91 6D DB
    reply: 01 10 01 20 00 02 41 FE
    run: calibrate_ph
    args: {low: 4.01, high: 9.18}
  - {request: 01 10 01 20 00 02 04 00 02 03 96 DD 79, run: calibrate_ph, args: {low: 4.01, high: 9.18}}
  - {request: 01 06 00 50 00 0A 09 DC, reply: 01 06 00 50 00 0A 09 DC, means: {ph_offset: 0.10}}
  - {request: 01 06 07 D0 00 02 08 86, means: {address: 2}}
