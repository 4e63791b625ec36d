# A register of the dump that the shipped profile does not use.
model: tuf-2000m-heat-total
extends: tuf-2000m
points: [{name: whole_number, holding: 20, type: int32}]
examples: [{registers: {holding: 20, words: [65480, 65535]}, means: {whole_number: -56}}]
