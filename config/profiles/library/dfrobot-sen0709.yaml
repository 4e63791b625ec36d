model: dfrobot-sen0709
description: DFRobot SEN0709 ORP sensor
evidence: One driver
sources:
  - https://github.com/rkuelbs/pool
notes:
  - Parity and stop bits are not known, so 8N1 is assumed. Neither is its factory address, nor its range.

serial: 4800 8N1
baud_rates: [1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]

points:
  - {name: orp, holding: 0, type: int16, unit: mV}
  - {name: temperature, holding: 1, type: int16, scale: 0.1, unit: degC}

settings:
  - {name: address, holding: 0x07D0, range: {min: 1, max: 247}, write: service, role: address}
  - name: baud_rate
    holding: 0x07D1
    labels: {0: 2400, 1: 4800, 2: 9600, 3: 19200, 4: 38400, 5: 57600, 6: 115200, 7: 1200}
    write: service
    role: baud_rate

procedures:
  - name: calibrate_orp
    description: Corrects orp in the gateway, against one standard
    in_gateway: {method: one_standard, point: orp}

examples:
  - description: Constructed from the register table
    registers: {holding: 0, words: [-120, 215]}
    means: {orp: -120, temperature: 21.5}
