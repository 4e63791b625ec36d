model: yosemitech-y532
description: Yosemitech Y532 pH probe
evidence: The maker's manual, and one driver
sources:
  - https://github.com/EnviroDIY/YosemitechModbus
notes:
  - >-
    The register that the manual gives for potential and pH together is not used, as the driver's authors found it to
    behave otherwise.
  - A calibration that fails leaves the old one in force.
  - For the ORP probe use `yosemitech-y533`.
  - No measuring range is known.
  - >-
    `scan` does not name it, as no known read tells it from the ORP probe.

serial: 9600 8N1
address: 1
byte_order: DCBA
write_functions: [16]
reads:
  blocks:
    - {holding: 0x2900, to: 0x290B, written_whole: true}

points:
  - name: ph
    holding: 0x2800
    type: float32
    unit: pH
    compensated_by: temperature
    calibrated_by: [coefficient_1, coefficient_2, coefficient_3, coefficient_4, coefficient_5, coefficient_6]
  - {name: temperature, holding: 0x2400, type: float32, unit: degC}
  - {name: electrode_signal, holding: 0x1200, type: float32, unit: mV}

settings:
  - {name: coefficient_1, holding: 0x2900, type: float32}
  - {name: coefficient_2, holding: 0x2902, type: float32}
  - {name: coefficient_3, holding: 0x2904, type: float32}
  - {name: coefficient_4, holding: 0x2906, type: float32}
  - {name: coefficient_5, holding: 0x2908, type: float32}
  - {name: coefficient_6, holding: 0x290A, type: float32}
  - {name: address, holding: 0x3000, bits: 8-15, range: {min: 1, max: 247}, write: service, role: address}
identity:
  - {name: hardware_version, holding: 0x0700, type: major_minor}
  - {name: software_version, holding: 0x0701, type: major_minor}
  - {name: serial_number, holding: 0x0900, type: string, registers: 7, skip_bytes: 1}

procedures:
  - name: calibrate_ph
    description: Calibrates the probe in the buffers 4.00, 6.86 and 9.18
    kind: calibration
    steps:
      - {name: first_buffer, message: Rinse the electrode. Put it in the pH 4.00 buffer and continue, operator: {}}
      - {name: settle_first, message: Waiting a minute for the electrode, pause: 1min}
      - {name: take_first, message: Taking the point, write: {holding: 0x2300, type: float32, value: 4.00, once: true}}
      - {name: second_buffer, message: Rinse the electrode. Put it in the pH 6.86 buffer and continue, operator: {}}
      - {name: settle_second, message: Waiting a minute for the electrode, pause: 1min}
      - {name: take_second, message: Taking the point, write: {holding: 0x2300, type: float32, value: 6.86, once: true}}
      - {name: third_buffer, message: Rinse the electrode. Put it in the pH 9.18 buffer and continue, operator: {}}
      - {name: settle_third, message: Waiting a minute for the electrode, pause: 1min}
      - {name: take_third, message: Taking the point, write: {holding: 0x2300, type: float32, value: 9.18, once: true}}
      - name: result
        message: Asking for the result
        await:
          until: {holding: 0x0E00, bits: 8-15, is: 0}
          timeout: 5s
          failures:
            - {holding: 0x0E00, bits: 8-15, is: 1, message: the probe did not recognise a buffer}
            - {holding: 0x0E00, bits: 8-15, is: 2, message: the probe has fewer than three points}
            - {holding: 0x0E00, bits: 8-15, is: 4, message: the electrode is outside its limits, poor_slope: true}
  - name: clear_calibration
    description: Returns the probe's pH coefficients to their factory values
    kind: clears_calibration
    steps:
      - name: clear
        message: Clearing the calibration
        write:
          holding: 0x2900
          values:
            - {type: float32, value: 6.86}
            - {type: float32, value: -6.72}
            - {type: float32, value: 0.04}
            - {type: float32, value: 6.86}
            - {type: float32, value: -6.56}
            - {type: float32, value: -1.04}

examples:
  - {request: 01 03 28 00 00 02 CD AB, reply: 01 03 04 33 33 F3 40 40 78, means: {ph: 7.6}}
  - {request: 01 03 24 00 00 02 CE FB, reply: 01 03 04 CD CC 7C 41 E4 50, means: {temperature: 15.8}}
  - {request: 01 03 12 00 00 02 C1 73, reply: 01 03 04 E1 7A 24 C1 37 46, means: {electrode_signal: -10.28}}
  - {request: 01 10 23 00 00 02 04 00 00 80 40 1E AE, reply: 01 10 23 00 00 02 4A 4C, run: calibrate_ph}
  - request: 01 03 0E 00 00 01 86 E2
