model: insitu-rdo-pro-x
description: In-Situ RDO PRO-X dissolved oxygen probe
evidence: Parts of the maker's manuals, and a driver for another In-Situ instrument
sources:
  - The RDO PRO-X operator's manual, pages 20, 21 and 24, at https://www.manualsdir.com (manual 367694)
  - http://www.manualsdir.com/manuals/367697/in-situ-aqua-troll-400-modbus-and-sdi-12-reference-guide.html?page=30
  - https://github.com/neilh10/InsituModbus
notes:
  - >-
    19200 baud, function 03 and the order of its floats are taken from another instrument of this maker. Parity and
    address are not known, so give `serial` and `address`.
  - >-
    With no measurement it shows 0, and only a quality code tells. The list of those is not known, so any but 0 leaves
    a point with no value.
  - >-
    Its own calibration is left out, as the last steps are not known. Its settings can only be read, as the function
    that writes them is not.
  - >-
    Each value is read in one request with its quality code, so that the two belong together. The one register between
    them is documented for oxygen only, and assumed for the others.
  - The dates of its cap are left out, as their layout is not known.

serial: 19200 8N1
keep_units: true
reads: {max_hole: 1}

points:
  - name: dissolved_oxygen
    holding: 37
    type: float32
    unit: mg/L
    unit_code: {holding: 40, codes: {117: mg/L, 118: ug/L}}
    compensated_by: temperature
    calibrated_by: [slope, offset]
  - name: temperature
    holding: 45
    type: float32
    unit: degC
    unit_code: {holding: 48, codes: {1: degC, 2: degF}}
  - name: oxygen_saturation
    holding: 53
    type: float32
    unit: "%"
    unit_code: {holding: 56, codes: {177: "%"}}
    compensated_by: temperature
  - name: oxygen_pressure
    holding: 61
    type: float32
    unit: torr
    unit_code: {holding: 64, codes: {26: torr}}

alarms:
  - name: dissolved_oxygen_quality
    holding: 41
    is_not: 0
    message: The probe has no sound dissolved oxygen
    invalidates: [dissolved_oxygen]
  - name: temperature_quality
    holding: 49
    is_not: 0
    message: The probe has no sound temperature
    invalidates: [temperature]
  - name: oxygen_saturation_quality
    holding: 57
    is_not: 0
    message: The probe has no sound oxygen saturation
    invalidates: [oxygen_saturation]
  - name: oxygen_pressure_quality
    holding: 65
    is_not: 0
    message: The probe has no sound oxygen pressure
    invalidates: [oxygen_pressure]
  - {name: no_cap, holding: 41, is: 7, severity: high, message: No sensor cap is fitted}

settings:
  - {name: salinity, holding: 117, type: float32, unit: PSU}
  - {name: air_pressure, holding: 121, type: float32, unit: mbar}
  - {name: slope, holding: 137, type: float32}
  - {name: offset, holding: 139, type: float32}
identity:
  - {name: device_id, holding: 9000}
  - {name: serial_number, holding: 9001, type: uint32}

procedures:
  - name: calibrate_oxygen
    description: Corrects dissolved_oxygen in the gateway, against one standard
    in_gateway: {method: one_standard, point: dissolved_oxygen}

identify:
  - {holding: 9000, is: 31}

examples:
  - description: Constructed from the register table
    registers: {holding: 37, words: [0x4600, 0xE800, 20, 118, 0]}
    means: {dissolved_oxygen: 8.25}
  - description: Constructed, with no cap
    registers: {holding: 37, words: [0, 0, 20, 117, 7]}
    means: {dissolved_oxygen: null, no_cap: true}
