model: xy-md02-hundredths
extends: xy-md02
description: XY-MD02 transmitter that reports hundredths
evidence: One frame, of the temperature
notes:
  - Humidity is assumed to be in hundredths too. Otherwise it is as `xy-md02`.

points:
  - {name: temperature, scale: 0.01}
  - {name: humidity, scale: 0.01}

alarms:
  - {name: wrong_scale, remove: true}

examples:
  - {request: 01 04 00 01 00 01 60 0A, reply: 01 04 02 0B EA 3F 8F, means: {temperature: 30.5}}
