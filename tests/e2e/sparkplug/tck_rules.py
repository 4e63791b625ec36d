"""The rules of Sparkplug 3.0 that an edge node's packets alone can be held to. Every test's traffic is."""

import re

REBIRTH = "Node Control/Rebirth"
INT32 = 3
VALUE_FIELDS = {4: "longValue", 10: "doubleValue", 11: "booleanValue", 12: "stringValue"}
PROPERTY_FIELDS = {3: "intValue", 10: "doubleValue", 11: "booleanValue", 12: "stringValue"}
# Another zone would be off by at least a quarter of an hour.
NEARLY_NOW_MS = 10 * 60_000

TOPIC_RULES = {
    "NBIRTH": "tck-id-topics-nbirth-topic tck-id-message-flow-edge-node-birth-publish-nbirth-topic",
    "NDATA": "tck-id-topics-ndata-topic",
    "NDEATH": "tck-id-topics-ndeath-topic",
    "DBIRTH": "tck-id-topics-dbirth-topic tck-id-message-flow-device-birth-publish-dbirth-topic "
              "tck-id-message-flow-device-birth-publish-dbirth-match-edge-node-topic",
    "DDATA": "tck-id-topics-ddata-topic",
    "DDEATH": "tck-id-topics-ddeath-topic",
}
DELIVERY_RULES = {
    "NBIRTH": "tck-id-topics-nbirth-mqtt tck-id-payloads-nbirth-qos tck-id-payloads-nbirth-retain "
              "tck-id-message-flow-edge-node-birth-publish-nbirth-qos "
              "tck-id-message-flow-edge-node-birth-publish-nbirth-retained",
    "NDATA": "tck-id-topics-ndata-mqtt tck-id-payloads-ndata-qos tck-id-payloads-ndata-retain",
    "DBIRTH": "tck-id-topics-dbirth-mqtt tck-id-payloads-dbirth-qos tck-id-payloads-dbirth-retain "
              "tck-id-message-flow-device-birth-publish-dbirth-qos "
              "tck-id-message-flow-device-birth-publish-dbirth-retained",
    "DDATA": "tck-id-topics-ddata-mqtt tck-id-payloads-ddata-qos tck-id-payloads-ddata-retain",
    "DDEATH": "tck-id-topics-ddeath-mqtt",
}
TIME_RULES = {
    "NBIRTH": "tck-id-topics-nbirth-timestamp tck-id-payloads-nbirth-timestamp",
    "NDATA": "tck-id-topics-ndata-timestamp tck-id-payloads-ndata-timestamp",
    "DBIRTH": "tck-id-topics-dbirth-timestamp tck-id-payloads-dbirth-timestamp",
    "DDATA": "tck-id-topics-ddata-timestamp tck-id-payloads-ddata-timestamp",
    "DDEATH": "tck-id-payloads-ddeath-timestamp",
}
SEQ_RULES = {
    "NBIRTH": "tck-id-topics-nbirth-seq-num tck-id-payloads-nbirth-seq tck-id-payloads-sequence-num-zero-nbirth "
              "tck-id-message-flow-edge-node-birth-publish-nbirth-payload-seq",
    "NDATA": "tck-id-topics-ndata-seq-num tck-id-payloads-ndata-seq tck-id-payloads-ndata-seq-inc",
    "DBIRTH": "tck-id-topics-dbirth-seq tck-id-payloads-dbirth-seq tck-id-payloads-dbirth-seq-inc "
              "tck-id-message-flow-device-birth-publish-dbirth-payload-seq",
    "DDATA": "tck-id-topics-ddata-seq-num tck-id-payloads-ddata-seq tck-id-payloads-ddata-seq-inc",
    "DDEATH": "tck-id-topics-ddeath-seq-num tck-id-payloads-ddeath-seq tck-id-payloads-ddeath-seq-inc "
              "tck-id-payloads-ddeath-seq-number",
}
LEVEL_RULES = {
    "N": {
        "encoded": "tck-id-message-flow-edge-node-birth-publish-nbirth-payload",
        "declared": "tck-id-topics-nbirth-metric-reqs tck-id-operational-behavior-data-publish-nbirth",
        "complete": "tck-id-topics-nbirth-metrics",
        "valued": "tck-id-operational-behavior-data-publish-nbirth-values",
        "ordered": "tck-id-operational-behavior-data-publish-nbirth-order",
        "changed": "tck-id-topics-ndata-payload tck-id-operational-behavior-data-publish-nbirth-change",
        "after births": "tck-id-payloads-ndata-order",
    },
    "D": {
        "encoded": "tck-id-message-flow-device-birth-publish-dbirth-payload",
        "declared": "tck-id-topics-dbirth-metric-reqs tck-id-operational-behavior-data-publish-dbirth",
        "complete": "tck-id-topics-dbirth-metrics",
        "valued": "tck-id-operational-behavior-data-publish-dbirth-values",
        "ordered": "tck-id-operational-behavior-data-publish-dbirth-order",
        "changed": "tck-id-topics-ddata-payload tck-id-operational-behavior-data-publish-dbirth-change",
        "after births": "tck-id-payloads-ddata-order",
    },
}


def _state(metric):
    return metric["value"], metric.get("properties", {}).get("Quality")


class Judge:
    def __init__(self):
        self.tried = set()
        self._subject = None

    def hold(self, condition, rules):
        __tracebackhide__ = True
        self.tried.update(rules.split())
        assert condition, f"{self._subject.topic} breaks {rules}: {str(self._subject.fields)[:2000]}"

    def judge(self, visit):
        self._connect(visit)
        self._seq, self._declared, self._present, self._has_died = None, {}, {}, False
        for index, message in enumerate(visit.publications):
            self._subject = message
            self.hold(index > 0 or message.kind == "NBIRTH", "tck-id-principles-birth-certificates-order "
                      "tck-id-message-flow-edge-node-birth-publish-connect "
                      "tck-id-message-flow-device-birth-publish-nbirth-wait")
            assert not self._has_died, f"{message.topic} follows the NDEATH"
            self._topic(message)
            if message.kind == "NDEATH":
                self._death(message)
                self._has_died = True
            else:
                self._envelope(message)
                self._contents(visit, message)
        if visit.disconnect is not None and visit.version == 4:
            self.hold(self._has_died, "tck-id-payloads-ndeath-will-message-publisher-disconnect-mqtt311 "
                      "tck-id-operational-behavior-edge-node-intentional-disconnect-packet")
        if visit.is_over and visit.version == 5:
            self.hold(visit.disconnect is None or visit.disconnect[:1] == b"\x04",
                      "tck-id-payloads-ndeath-will-message-publisher-disconnect-mqtt50")

    def _connect(self, visit):
        assert visit.will, "tck-id-message-flow-edge-node-birth-publish-will-message: there is no will"
        will = self._subject = visit.will
        _, self._group, _, self._node = will.topic.split("/")
        self._bd_seq = will.value("bdSeq")
        if visit.version == 5:
            self.hold(visit.is_clean and visit.properties == b"", "tck-id-principles-persistence-clean-session-50")
        else:
            self.hold(visit.is_clean, "tck-id-principles-persistence-clean-session-311")
        self.hold(will.kind == "NDEATH", "tck-id-message-flow-edge-node-birth-publish-will-message "
                  "tck-id-payloads-ndeath-will-message tck-id-message-flow-edge-node-birth-publish-will-message-topic")
        self.hold(will.qos == 1, "tck-id-message-flow-edge-node-birth-publish-will-message-qos "
                  "tck-id-payloads-ndeath-will-message-qos")
        self.hold(not will.retain, "tck-id-message-flow-edge-node-birth-publish-will-message-will-retained "
                  "tck-id-payloads-ndeath-will-message-retain")
        self._topic(will)
        self._death(will)

    def _death(self, message):
        self.hold([(metric["name"], metric["type"]) for metric in message.metrics] == [("bdSeq", "Int64")],
                  "tck-id-topics-ndeath-payload tck-id-message-flow-edge-node-birth-publish-will-message-payload")
        self.hold(message.value("bdSeq") == self._bd_seq and self._bd_seq in range(256), "tck-id-payloads-ndeath-bdseq")
        self.hold("seq" not in message.fields, "tck-id-topics-ndeath-seq tck-id-payloads-ndeath-seq")

    def _topic(self, message):
        self.hold(re.fullmatch(r"spBv1\.0(/[^+/#]+){3,4}", message.topic) and message.kind in TOPIC_RULES,
                  "tck-id-topic-structure tck-id-topic-structure-namespace-a")
        self.hold(message.topic.split("/")[1:4] == [self._group, message.kind, self._node], TOPIC_RULES[message.kind])
        if message.kind.startswith("D"):
            self.hold(message.device, "tck-id-topic-structure-namespace-device-id-associated-message-types")
        else:
            self.hold(not message.device, "tck-id-topic-structure-namespace-device-id-non-associated-message-types")

    def _envelope(self, message):
        self.hold(message.qos == 0 and not message.retain, DELIVERY_RULES[message.kind])
        self.hold(abs(message.fields["timestamp"] - message.seen_ms) < NEARLY_NOW_MS,
                  TIME_RULES[message.kind] + " tck-id-payloads-timestamp-in-UTC")
        self._seq = 0 if message.kind == "NBIRTH" else (self._seq + 1) % 256
        self.hold(message.fields.get("seq") == self._seq, SEQ_RULES[message.kind] +
                  " tck-id-payloads-sequence-num-always-included tck-id-payloads-sequence-num-incrementing")

    def _contents(self, visit, message):
        rules = LEVEL_RULES[message.kind[0]]
        if message.kind == "DDEATH":
            assert self._present.pop(message.device, None), f"{message.device} dies unborn"
            return
        self.hold(message.metrics, rules["encoded"])
        for metric in message.fields["metrics"]:
            self._metric(message, metric, rules)
        times = [metric["timestamp"] for metric in message.metrics if not metric.get("isHistorical")]
        self.hold(times == sorted(times), rules["ordered"])
        if message.kind == "NBIRTH":
            self._node_birth(visit, message)
        self._birth(message, rules) if message.kind.endswith("BIRTH") else self._data(message, rules)

    def _metric(self, message, metric, rules):
        self.hold(metric.get("name"), "tck-id-payloads-name-requirement")
        # With no alias at all, the rules for aliases cannot be broken.
        self.hold("alias" not in metric, "tck-id-payloads-alias-uniqueness tck-id-payloads-alias-birth-requirement "
                  "tck-id-payloads-alias-data-cmd-requirement "
                  "tck-id-operational-behavior-data-commands-rebirth-name-aliases")
        self.hold(abs(metric.get("timestamp", 0) - message.seen_ms) < NEARLY_NOW_MS,
                  "tck-id-payloads-name-birth-data-requirement tck-id-payloads-metric-timestamp-in-UTC")
        # No templates either.
        self.hold(metric.get("datatype") in VALUE_FIELDS, "tck-id-payloads-metric-datatype-value-type "
                  "tck-id-payloads-metric-datatype-value tck-id-payloads-metric-datatype-req "
                  "tck-id-topics-nbirth-templates " + rules["complete"])
        values = [key for key in metric if key.endswith("Value")]
        self.hold(values == ([] if metric.get("isNull") else [VALUE_FIELDS[metric["datatype"]]]), rules["valued"])
        properties = metric.get("properties", {"keys": [], "values": []})
        self.hold(len(properties["keys"]) == len(properties["values"]),
                  "tck-id-payloads-propertyset-keys-array-size tck-id-payloads-propertyset-values-array-size")
        for key, value in zip(properties["keys"], properties["values"]):
            self.hold(value.keys() == {"type", PROPERTY_FIELDS.get(value.get("type"))},
                      "tck-id-payloads-metric-propertyvalue-type-type tck-id-payloads-metric-propertyvalue-type-value "
                      "tck-id-payloads-metric-propertyvalue-type-req")
            if key == "Quality":
                self.hold(value["type"] == INT32, "tck-id-payloads-propertyset-quality-value-type")
                self.hold(value["intValue"] in (0, 192, 500), "tck-id-payloads-propertyset-quality-value-value")

    def _node_birth(self, visit, message):
        self._declared, self._present = {}, {}
        self.hold(message.live.get("bdSeq", {}).get("type") == "Int64",
                  "tck-id-topics-nbirth-bdseq-included tck-id-payloads-nbirth-bdseq")
        self.hold(message.value("bdSeq") == self._bd_seq,
                  "tck-id-topics-nbirth-bdseq-matching tck-id-payloads-nbirth-bdseq-repeat "
                  "tck-id-message-flow-edge-node-birth-publish-nbirth-payload-bdSeq")
        rebirth = message.live.get(REBIRTH, {})
        self.hold(rebirth.get("type") == "Boolean" and rebirth.get("value") is False,
                  "tck-id-topics-nbirth-rebirth-metric tck-id-payloads-nbirth-rebirth-req "
                  "tck-id-operational-behavior-data-commands-rebirth-name "
                  "tck-id-operational-behavior-data-commands-rebirth-datatype "
                  "tck-id-operational-behavior-data-commands-rebirth-value")
        self.hold(visit.subscriptions.get(f"spBv1.0/{self._group}/NCMD/{self._node}") == (1, 0),
                  "tck-id-message-flow-edge-node-ncmd-subscribe tck-id-topics-ncmd-topic")

    def _birth(self, message, rules):
        self.hold(len({name.lower() for name in message.live}) == len(message.metrics),
                  "tck-id-case-sensitivity-metric-names")
        types = {name: metric["type"] for name, metric in message.live.items()}
        self.hold(self._declared.setdefault(message.device, types) == types, rules["declared"])
        self._present[message.device] = {name: _state(metric) for name, metric in message.live.items()}

    def _data(self, message, rules):
        self.hold(message.device in self._present, rules["after births"])
        present = self._present[message.device]
        for metric in message.metrics:
            name = metric["name"]
            self.hold(self._declared[message.device].get(name) == metric["type"], rules["declared"])
            # The answer to a write repeats the value.
            if not metric.get("isHistorical"):
                self.hold(present[name] != _state(metric) or "Command/Result" in self._declared[message.device],
                          rules["changed"] + " tck-id-principles-rbe-recommended")
                present[name] = _state(metric)
