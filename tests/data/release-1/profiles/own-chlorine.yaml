# To adapt this profile, copy it into a folder of profile_dirs and give it a model name of its own.
# docs/profiles.md explains the keys.
model: own-chlorine
description: GL FCL1210 free chlorine sensor
serial: 9600 8N1
baud_rates: [2400, 9600, 19200]
write_functions: [6]

reads:
  max_hole: 2
  spans:
    - {input: 0x00, to: 0x13}
    - {holding: 0x14, to: 0x3B}
    - {holding: 0x3C, to: 0x4F}

exceptions:
  3: unsupported   # too many registers
  4: out_of_range
  5: garbled       # it saw a bad CRC
  6: unsupported   # a read-only register, not "busy"

# The sensor's other codes (resistance, conductance, pressure) fit none of its values.
x-units: &units
  {0x00: mV, 0x01: nA, 0x02: uA, 0x03: mA, 0x0A: pH, 0x0B: degC, 0x0C: degF,
   0x0D: ug/L, 0x0E: mg/L, 0x0F: g/L, 0x10: ppb, 0x11: ppm, 0x12: ppt, 0x13: "%"}
x-measured: &measured
  type: int16
  sentinels: {0x7FFF: over_range, 0x8000: under_range}

# Function 04 gives each value as an integer, followed by its decimals and its unit code.
points:
  - name: free_chlorine
    description: Free chlorine
    <<: *measured
    input: 0
    decimals: {input: 1, bits: 8-15}
    unit_code: {input: 1, bits: 0-7, codes: *units}
    unit: mg/L
    range: {min: -0.6, max: 20}  # zero, less the sensor's stated error, is still a reading
  - name: hypochlorous_acid
    description: Hypochlorous acid
    <<: *measured
    input: 2
    decimals: {input: 3, bits: 8-15}
    unit_code: {input: 3, bits: 0-7, codes: *units}
    unit: mg/L
    range: {min: -0.6, max: 20}
  - name: electrode_signal
    description: Voltage at the electrode
    <<: *measured
    input: 4
    decimals: {input: 5, bits: 8-15}
    unit_code: {input: 5, bits: 0-7, codes: *units}
    unit: mV
    range: {min: -10, max: 40}
  - name: temperature
    description: Temperature of the water
    <<: *measured
    input: 8
    decimals: {input: 9, bits: 8-15}
    unit_code: {input: 9, bits: 0-7, codes: *units}
    unit: degC
    range: {min: -10, max: 110}

# The low four bits of the mode mean nothing.
status:
  calibrating: {holding: 0x40, mask: 0xFFF0, is: 0x0060}

settings:
  - {name: zero_calibrated, description: The zero point is calibrated, holding: 0x19, bit: 0}
  - {name: slope_calibrated, description: The slope point is calibrated, holding: 0x19, bit: 1}
  - name: sensor_offset
    description: Offset from the last calibration
    holding: 0x1A
    type: int16
    decimals: {holding: 0x1B, bits: 8-15}
    unit_code: {holding: 0x1B, bits: 0-7, codes: *units}
    unit: mg/L
  - {name: sensor_slope, description: Slope from the last calibration, holding: 0x1C, scale: 0.1, unit: "%"}
  - name: address
    description: Modbus address
    holding: 0x1E
    range: {min: 1, max: 247}
    write: service
    role: address
  - name: baud_rate
    description: Speed of the line
    holding: 0x1F
    labels: {1: 2400, 3: 9600, 4: 19200}
    write: service
    role: baud_rate
  - name: temperature_compensation
    description: Whether the temperature is set by hand or measured
    holding: 0x20
    labels: {0: manual, 1: auto}
    write: operate
  - name: manual_temperature
    description: Temperature to use, while temperature_compensation is manual
    holding: 0x21
    type: int16
    scale: 0.1
    unit: degC
    range: {min: -10, max: 110}
    only_when: {holding: 0x20, is: 0}
    write: operate
  - name: temperature_offset
    description: Added to the measured temperature, while temperature_compensation is auto
    holding: 0x21
    type: int16
    scale: 0.1
    unit: degC
    difference: true
    range: {min: -10, max: 10}
    only_when: {holding: 0x20, is: 1}
    write: operate
  - name: ph_compensation
    description: Whether free chlorine is compensated for compensation_ph
    holding: 0x23
    labels: {0: "off", 1: "on"}
    write: operate
  - name: compensation_ph
    description: pH of the water, for the compensation
    holding: 0x24
    scale: 0.01
    unit: pH
    range: {min: 0, max: 14}
    write: operate
  - name: operating_mode
    description: What the sensor was doing when the settings were read
    holding: 0x40
    bits: 4-15
    labels: {1: measurement, 5: setting, 6: calibration}
  - name: calibration_status
    description: Outcome of the last calibration
    holding: 0x43
    labels: {0: done, 1: calibrating, 2: wrong_standard, 3: unstable, 4: out_of_limits}

identity:
  - {name: instrument_type, holding: 0x44, labels: {8: FCL}}
  - {name: model, holding: 0x45, type: hex, registers: 1}
  - {name: software_version, holding: 0x46, type: version}
  - {name: hardware_version, holding: 0x47, type: version}
  - {name: serial_number, holding: 0x48, type: hex, registers: 2}

x-measuring: &measuring {holding: 0x40, mask: 0xFFF0, is: 0x0010}
x-uncalibrated: &uncalibrated {holding: 0x19, bits: 0-1, is: 0}
x-trigger: &trigger
  holding: 0x43
  once: true
  confirm:
    - {holding: 0x43, is: 1}
    - {holding: 0x43, changes: true}
    - {holding: 0x19, changes: true}
    - {holding: 0x1A, changes: true}
    - {holding: 0x1C, changes: true}
x-idle: &idle
  name: check_idle
  message: The sensor must not be calibrating already
  require: {holding: 0x43, is: [0, 2, 3, 4]}
x-outcome: &outcome
  name: calibrate
  message: The sensor is calibrating, which takes up to 3 minutes
  await:
    until: {holding: 0x43, is: 0}
    timeout: 190s
    failures:
      - {holding: 0x43, is: 2, message: the sensor did not recognise the standard within 180 s}
      - {holding: 0x43, is: 3, message: "the signal was not stable, or was out of range, for 180 s"}
      - {holding: 0x43, is: 4, message: the sensor's slope or offset is outside its limits, poor_slope: true}
x-recorded: &recorded
  slope_setting: sensor_slope
  offset_setting: sensor_offset
  cleanup:
    - name: resume_measuring
      message: Returning the sensor to measuring mode
      write: {holding: 0x40, value: 0x0010, unless: *measuring, confirm: *measuring}

procedures:
  - name: calibrate_slope
    description: Calibrates the slope against a standard. This wipes the zero point.
    kind: calibration
    <<: *recorded
    arguments:
      # 0.01 would be the code for the zero point.
      - {name: standard, unit: mg/L, range: {min: 0.02, max: 20}}
    steps:
      - name: move_to_standard
        message: Put the sensor in the {standard} mg/L standard, then continue
        operator: {}
      - *idle
      - name: start
        message: Starting the calibration
        write: {<<: *trigger, argument: standard, scale: 0.01}
      - *outcome

  - name: calibrate_zero
    description: Calibrates the zero point in water free of chlorine. The slope must be calibrated first.
    kind: calibration
    <<: *recorded
    standard: 0
    steps:
      - name: check_slope
        message: The slope must be calibrated before the zero point; run calibrate_slope first
        require: {holding: 0x19, bit: 1}
      - name: move_to_standard
        message: Put the sensor in water free of chlorine, then continue
        operator: {}
      - *idle
      - name: start
        message: Starting the calibration
        write: {<<: *trigger, value: 0x0001}
      - *outcome

  - name: clear_calibration
    description: Wipes the slope and the zero point.
    kind: clears_calibration
    permission: service
    <<: *recorded
    steps:
      - *idle
      - name: clear
        message: Clearing the calibration
        write: {holding: 0x43, value: 0x7FFF, once: true, confirm: *uncalibrated}

  - name: factory_reset
    description: Wipes the calibration and the temperature settings, and restarts the sensor. Address and baud rate stay.
    kind: clears_calibration
    permission: service
    <<: *recorded
    steps:
      - *idle
      - name: enter_setting_mode
        message: Entering setting mode
        write: {holding: 0x40, value: 0x0050, confirm: {holding: 0x40, mask: 0xFFF0, is: 0x0050}}
      - name: reset
        message: Restoring the factory settings
        write: {holding: 0x41, value: 0x7FFF, once: true, confirm: *measuring}
      - name: restart
        message: Waiting for the sensor to restart
        await: {until: *uncalibrated, timeout: 30s}
