# A write that the shipped profile does not make, as the gateway could not follow it.
model: xy-md02-line
extends: xy-md02
procedures:
  - name: move
    arguments: [{name: address, range: {min: 1, max: 247}}, {name: baud, range: {min: 9600, max: 19200}}]
    steps: [{name: move, message: Moving, write: {holding: 0x0101, values: [{argument: address}, {argument: baud}]}}]
examples:
  - request: 01 10 01 01 00 02 04 00 20 25 80 25 09
    reply: 01 10 01 01 00 02 11 F4
    run: move
    args: {address: 32, baud: 9600}
