// Answers each line of JSON with another: {"decode": hex} or {"encode": payload}, by npm's sparkplug-payload.
const codec = require("sparkplug-payload").get("spBv1.0");
const { Payload } = require("sparkplug-payload/lib/sparkplugPayloadProto").org.eclipse.tahu.protobuf;
const Long = require("long");

function answer(request) {
  if (request.encode) return Buffer.from(codec.encodePayload(request.encode)).toString("hex");
  const bytes = Buffer.from(request.decode, "hex");
  // Only the second tells which fields were on the wire.
  return { decoded: codec.decodePayload(bytes), fields: Payload.toObject(Payload.decode(bytes)) };
}

require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  let reply;
  try {
    reply = { answer: answer(JSON.parse(line)) };
  } catch (error) {
    reply = { error: String(error) };
  }
  console.log(JSON.stringify(reply, (key, value) => (Long.isLong(value) ? value.toNumber() : value)));
});
