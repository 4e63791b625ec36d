"""The fleet of docs/deployment.md, on a cluster that loses a node."""

import pytest

from harness import Gateway, Mqtt
from historian import Historian
from logins import OPERATOR, login
from nats import nats
from rabbitmq import rabbitmq

IDS = [f"site{number:02}" for number in range(1, 51)]
CLUSTERS = {"rabbitmq": rabbitmq, "nats": nats}
FAILOVER_LIMIT = 180


@pytest.fixture
def nodes(request, tmp_path):
    with CLUSTERS[request.config.getoption("cluster")](tmp_path, IDS, size=3) as nodes:
        yield nodes


def test_a_fleet_loses_nothing_with_a_node(nodes, sim, own, report, tmp_path):
    historian = own(Historian("historian", [node.port for node in nodes]))
    # The worst node to lose is the one through which the historian's messages are stored.
    victim = next(node for node in nodes if node.leads_the_store())
    survivors = [node for node in nodes if node is not victim]

    meters, gateways = [], []
    for number, gateway_id in enumerate(IDS):
        line = sim.line(gateway_id)
        meters.append(line.device(f"{gateway_id}_ph", "twinno-t6000-ph"))
        first = number % len(nodes)
        urls = [node.url for node in nodes[first:] + nodes[:first]]
        gateways.append(own(Gateway(tmp_path / gateway_id, urls[0], gateway_id)))
        gateways[-1].start({"mqtt": {"url": urls, **login(gateway_id)},
                            "ports": [line.port(interval="200ms", timeout="1s")]})
    historian.wait_more(IDS, 25)
    on_victim = [gateway for gateway in gateways if victim.url in gateway.wait_log("connected to the broker")]
    assert on_victim

    victim.kill()
    for gateway in on_victim:
        gateway.wait_log("connected to the broker", count=2, timeout=FAILOVER_LIMIT)
    historian.wait_more(IDS, 50, timeout=FAILOVER_LIMIT)

    for meter in meters:
        meter.off()
    for gateway in gateways:
        gateway.wait_log("_ph: offline")
    account = historian.account([(gateway_id, 1) for gateway_id in IDS])
    report(f"{victim.version}, {len(IDS)} gateways, {len(on_victim)} of them on the killed node: {account}")
    assert account.complete, account.missing

    # Through each surviving node, so that some commands must cross the cluster.
    for node in survivors:
        operator = own(Mqtt(node.port, **login(OPERATOR)))
        for gateway in gateways:
            topic = f"/penstock/{gateway.id}/{gateway.id}_ph"
            operator.publish(f"{topic}/command", {"id": node.url, "action": "acknowledge"})
            operator.wait(f"{topic}/result", id=node.url, status="done")
        statuses = [status for name in IDS for status in operator.retained(f"/penstock/{name}/status").values()]
        online = sum(status["state"] == "online" for status in statuses)
        report(f"    {node.folder.name} retains the status of {len(statuses)} gateways, {online} of them as online")
