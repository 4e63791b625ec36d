model: supmea-sup-ph8001
description: Supmea SUP-PH8001 pH probe
evidence: A part of the maker's manual, and a product page
sources:
  - https://manuals.online/supmea/accessories/sup-ph8001/user-manual/u6dx
  - https://sinoanalyzer.com/sup-ph8001-digital-ph-sensor-product
notes:
  - How it codes a negative number is not known, so `electrode_potential` has a value only from 0 mV up.
  - The ORP version is not covered, as its register is not known.
  - With a broken temperature sensor it compensates for 25.0 degC, and nothing that is known tells of that.
  - >-
    The order of the buffers is not known, so each is a procedure of its own. A probe that is not ready does not take
    the command.
  - The registers of its commands and its address are those of the manual's frames. The product page gives others.
  - >-
    Zero, slope and the number of points are left out, as only that page lists them. So is its status, which no source
    explains.
  - It is not known whether `factory_reset` also resets the address.

serial: 9600 8N1
address: 1

points:
  - {name: ph, holding: 1, scale: 0.01, unit: pH, range: {min: 0, max: 14}, compensated_by: temperature}
  - {name: temperature, holding: 0, scale: 0.1, unit: degC, range: {min: 0, max: 60}}
  - {name: electrode_potential, holding: 2, scale: 0.1, unit: mV, only_when: {holding: 2, below: 10001}}

settings:
  - {name: address, holding: 11, range: {min: 1, max: 247}, write: service, write_only: true, role: address}

procedures:
  - name: calibrate_ph_4
    description: Calibrates the probe in the pH 4.00 buffer
    kind: calibration
    standard: 4
    steps:
      - name: move_to_buffer
        message: Rinse the electrode and put it in the pH 4.00 buffer. Continue when the reading is steady
        operator: {}
      - {name: take_point, message: Taking the point, write: {holding: 7, value: 0x0B, once: true}}
  - name: calibrate_ph_7
    description: Calibrates the probe in the pH 7.00 buffer
    kind: calibration
    standard: 7
    steps:
      - name: move_to_buffer
        message: Rinse the electrode and put it in the pH 7.00 buffer. Continue when the reading is steady
        operator: {}
      - {name: take_point, message: Taking the point, write: {holding: 7, value: 0x0D, once: true}}
  - name: calibrate_ph_10
    description: Calibrates the probe in the pH 10.00 buffer
    kind: calibration
    standard: 10
    steps:
      - name: move_to_buffer
        message: Rinse the electrode and put it in the pH 10.00 buffer. Continue when the reading is steady
        operator: {}
      - {name: take_point, message: Taking the point, write: {holding: 7, value: 0x0F, once: true}}
  - name: factory_reset
    description: Returns the probe to its factory state
    kind: clears_calibration
    steps:
      - {name: reset, message: Resetting, write: {holding: 7, value: 0xD2, once: true}}

examples:
  - request: 01 03 00 00 00 03 05 CB
    reply: &reading 01 03 06 00 FA 02 BC 00 06 B9 3F
    means: &meaning {temperature: 25.0, ph: 7.00, electrode_potential: 0.6}
  - {request: 00 03 00 00 00 03 04 1A, reply: *reading, means: *meaning}
  - {request: 01 06 00 07 00 0D F9 CE, reply: 01 06 00 07 00 0D F9 CE, run: calibrate_ph_7}
  - {request: 01 06 00 07 00 0B 79 CC, reply: 01 06 00 07 00 0B 79 CC, run: calibrate_ph_4}
  - {request: 01 06 00 07 00 0F 78 0F, reply: 01 06 00 07 00 0F 78 0F, run: calibrate_ph_10}
  - {request: 01 06 00 07 00 D2 B8 56, reply: 01 06 00 07 00 D2 B8 56, run: factory_reset}
  - {request: 01 06 00 0B 00 02 79 C9, reply: 01 06 00 0B 00 02 79 C9, means: {address: 2}}
  - description: Constructed, with a number that may be negative
    registers: {holding: 0, words: [250, 900, 64356]}
    means: {ph: 9.00, electrode_potential: null}
