model: xy-md02
description: XY-MD02 air temperature and humidity transmitter
evidence: Three independent sources
sources:
  - https://github.com/e-tinkers/Modbus-RTU
  - https://github.com/gavinying/modpoll
  - https://github.com/emelianov/XY-MD02
notes:
  - Some units report hundredths, and then read ten times too much. Use `xy-md02-hundredths` for those.
  - It is not known when a new address takes effect, so the gateway looks for it at both.
  - Its rate and offsets are not set from here, as their coding is in doubt.
  - >-
    `wrong_scale` tells of a unit with hundredths by its humidity. In air drier than 10 % it cannot.

serial: 9600 8N1
address: 1
baud_rates: [9600, 14400, 19200]

points:
  - {name: temperature, input: 1, type: int16, scale: 0.1, unit: degC}
  - {name: humidity, input: 2, scale: 0.1, unit: "%"}

alarms:
  - name: wrong_scale
    input: 2
    above: 1000
    message: The humidity is above 100 %, so this unit may report hundredths
    invalidates: [temperature, humidity]

settings:
  - {name: address, holding: 0x0101, range: {min: 1, max: 247}, write: service, role: address}

examples:
  - {request: 01 04 00 01 00 02 20 0B, reply: 01 04 04 01 31 02 22 2A CE, means: {temperature: 30.5, humidity: 54.6}}
  - {request: 01 03 01 01 00 01 D4 36, reply: 01 03 02 00 01 79 84, means: {address: 1}}
  - {request: 01 06 01 01 00 08 D8 30, reply: 01 06 01 01 00 08 D8 30, means: {address: 8}}
  - description: Constructed, from a unit with hundredths
    registers: {input: 1, words: [3050, 5460]}
    means: {temperature: null, humidity: null}
