# A register that the shipped profile does not use, as its sources disagree on it.
model: yosemitech-y532-disputed
extends: yosemitech-y532
points: [{name: electrode_signal, holding: 0x2600}, {name: ph, holding: 0x2602}]
examples:
  - request: 01 03 26 00 00 04 4F 41
    reply: 01 03 08 85 EB D1 C0 00 00 E0 40 5C E6
    means: {electrode_signal: -6.56, ph: 7}
