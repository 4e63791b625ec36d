model: hach-ldo-aqs
description: Hach LDO AQS dissolved oxygen sensor
evidence: One page of the maker's manual
sources:
  - https://manualshive.com/en/manual/hach/ldo-aqs-sensors/3176137?page=8
notes:
  - >-
    The manual calls oxygen unsigned, and gives it a range from -5 mg/L. It is read with a sign, which changes nothing
    inside that range.
  - Saturation is left out, as its scale is not given.
  - Altitude, salinity and the address can only be read, as the function that writes them is not known.
  - The wire addresses and function 03 are inferred from the 4xxxx numbers of the manual.

serial: 19200 8N1
address: 247

points:
  - name: dissolved_oxygen
    holding: 0
    type: int16
    scale: 0.001
    unit: mg/L
    range: {min: -5, max: 21}
    compensated_by: temperature
    calibrated_by: [altitude, salinity]
  - {name: temperature, holding: 1, scale: 0.01, unit: degC, range: {min: 0, max: 50}}

settings:
  - {name: altitude, holding: 12, unit: m, range: {min: 0, max: 5000}}
  - {name: salinity, holding: 13, unit: PSU, range: {min: 0, max: 250}}
  - {name: address, holding: 9997}
identity:
  - {name: software_version, holding: 2, scale: 0.01}
  - {name: cap_lot, holding: 3}
  - {name: serial_number, holding: 4, type: string, registers: 6}

procedures:
  - name: calibrate_oxygen
    description: Corrects dissolved_oxygen in the gateway, against one standard
    in_gateway: {method: one_standard, point: dissolved_oxygen}

identify:
  - {holding: 9997, range: {min: 1, max: 247}}
  - {holding: 1, scale: 0.01, range: {min: 0, max: 50}}
  - {holding: 12, range: {min: 0, max: 5000}}

examples:
  - {registers: {holding: 0, words: [8082, 2641]}, means: {dissolved_oxygen: 8.082, temperature: 26.41}}
