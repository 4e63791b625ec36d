model: sugarvalley-neopool
description: Sugar Valley NeoPool pool controller (Hidrolife, Aquascenic, Oxilife)
evidence: A transcript of the maker's document, and two drivers
sources:
  - https://github.com/svasek/python-neopool-modbus
  - https://github.com/arendst/Tasmota
  - https://github.com/kenavn/esphome-sugarvalley-neopool
notes:
  - Use the connector WIFI or EXTERN.
  - No range is known for the pH setpoints, so 0 to 14 is assumed. Give them `limits`.
  - ORP is read in mV, as both drivers have it. The transcript says otherwise.
  - A value counts only while its module is fitted and measuring, and chlorine only with flow at its probe.
  - >-
    Each `set` is followed by a write of 1 to 0x02F5, which puts it into effect. The controller saves by itself within
    10 minutes, or at once with `run save`.
  - The upper pH setpoint must stay above the lower, so a `set` that would cross them is refused.
  - The target of electrolysis can only be read, as its unit and its limit depend on the model.
  - No status says whether a temperature sensor is fitted. Without one, turn that point `off`.
  - Temperature has no sign in the sources. A number that would be negative with one gives no value.

serial: 19200 8N1
address: 1
byte_order: CDAB
write_functions: [16]
holding_read_function: 4
after_set: [{write: {holding: 0x02F5, value: 1}}]
x-measuring: &measuring {mask: 0xC000, is: 0xC000}
x-ph-state: &ph_state {input: 0x0107, bits: 0-3, only_when: {input: 0x0107, bit: 15}}

points:
  - {name: ph, input: 0x0102, scale: 0.01, unit: pH, only_when: {input: 0x0107, <<: *measuring}}
  - {name: orp, input: 0x0103, unit: mV, only_when: {input: 0x0108, <<: *measuring}}
  - {name: free_chlorine, input: 0x0104, scale: 0.01, unit: mg/L, only_when: {input: 0x0109, <<: *measuring}}
  - {name: temperature, input: 0x0106, scale: 0.1, unit: degC, only_when: {input: 0x0106, bit: 15, is: 0}}
  - {name: electrolysis, input: 0x0101, measurement: false}
  - {name: ph_pump, input: 0x0107, bit: 12, only_when: {input: 0x0107, bit: 15}}
  - {name: second_ph_pump, input: 0x0107, bit: 11, only_when: {input: 0x0107, bit: 15}}
  - {name: orp_pump, input: 0x0108, bit: 12, only_when: {input: 0x0108, bit: 15}}
  - {name: chlorine_pump, input: 0x0109, bit: 12, only_when: {input: 0x0109, bit: 15}}
  - {name: electrolysis_at_target, input: 0x010D, bit: 0}
  - {name: electrolysis_flow, input: 0x010D, bit: 3}
  - {name: electrolysis_cover, input: 0x010D, bit: 4}
  - {name: electrolysis_enabled, input: 0x010D, bit: 5}
  - {name: electrolysis_shock, input: 0x010D, bit: 8}
  - {name: relays, input: 0x010E, measurement: false}
  - {name: cell_running_time, input: 0x0206, type: uint32, interval: 10min, measurement: false}

alarms:
  - {<<: *ph_state, name: ph_far_too_high, is: 1, severity: high, message: The pH is far too high}
  - {<<: *ph_state, name: ph_far_too_low, is: 2, severity: high, message: The pH is far too low}
  - {<<: *ph_state, name: ph_pump_overrun, is: 3, severity: high, message: The pH pump has run too long}
  - {<<: *ph_state, name: ph_above_setpoint, is: 4, severity: low, message: The pH is high}
  - {<<: *ph_state, name: ph_below_setpoint, is: 5, severity: low, message: The pH is low}
  - {<<: *ph_state, name: tank_empty, is: 6, severity: high, message: The dosing tank is empty}
  - name: no_flow_at_chlorine_probe
    input: 0x0109
    bit: 3
    is: 0
    only_when: {input: 0x0109, <<: *measuring}
    message: There is no flow at the chlorine probe
    invalidates: [free_chlorine]
  - {name: electrolysis_low, input: 0x010D, bit: 1, message: Electrolysis cannot reach its target}

settings:
  - name: ph_upper_setpoint
    holding: 0x0504
    scale: 0.01
    unit: pH
    range: {min: 0, max: 14}
    write: operate
    stays_above: ph_lower_setpoint
  - {name: ph_lower_setpoint, holding: 0x0505, scale: 0.01, unit: pH, range: {min: 0, max: 14}, write: operate}
  - {name: orp_setpoint, holding: 0x0508, unit: mV, range: {min: 0, max: 1000}, write: operate}
  - {name: chlorine_setpoint, holding: 0x050A, scale: 0.01, unit: mg/L, range: {min: 0, max: 10}, write: operate}
  - name: filtration
    holding: 0x0411
    labels: {0: manual, 1: timers, 2: heating, 3: smart, 4: intelligent, 13: backwash}
    write: operate
  - {name: filter_pump, holding: 0x0413, type: bool, write: operate, description: In manual filtration}
  - {name: electrolysis_target, holding: 0x0502}

procedures:
  - name: save
    description: Saves the settings now. Its memory takes about 100,000 saves.
    permission: service
    steps:
      - {name: save, message: Saving, write: {holding: 0x02F0, value: 1, once: true}}
      - {name: wait, message: Waiting for the controller, pause: 1s}

examples:
  - description: Constructed from the register table
    registers: {input: 0x0102, words: [725, 700, 120, 0, 265, 0xC006, 0, 0xC000]}
    means: {ph: 7.25, orp: null, free_chlorine: null, temperature: 26.5, tank_empty: true}
