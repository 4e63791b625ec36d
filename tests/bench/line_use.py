"""How well a paced line is used: eight Twinno meters at 9600 8N1, polled as fast as they go."""

import time

from harness import wait_until

from contenders import Load
from far_end import EXCHANGE, T35, UNTIL_REPLIED, meter_name
from report import Figure, honesty
from rig import Rig, tally, wait_for_messages

METERS = 8
DEAD = (3, 7)
WIRE_SECONDS = 10
# Three polls of three attempts for each dead meter, and a margin.
SETTLING_SECONDS = 14
DEAD_SECONDS = 12


def answered_share(exchanges):
    """Of the time from the first request to the last. Where the far end was late, that time is taken out."""
    answered = [exchange for exchange in exchanges[:-1] if exchange.replied]
    lateness = sum(exchange.replied - exchange.heard - UNTIL_REPLIED for exchange in answered)
    return 100 * len(answered) * EXCHANGE / (exchanges[-1].heard - exchanges[0].heard - lateness)


def saturate(rig, contender):
    far_end = rig.far_end(1, METERS, paced=True)
    subscriber = rig.subscriber(contender.readings)
    gateway = rig.gateway(contender).prepare(Load.on(far_end, 0)).start()
    wait_for_messages(subscriber, 2 * METERS)
    return far_end, subscriber, gateway


def wire(contender):
    with Rig() as rig:
        far_end, subscriber, gateway = saturate(rig, contender)
        skip = far_end.requests
        time.sleep(WIRE_SECONDS)
        exchanges = far_end.exchanges()
        silence = min(later.heard - earlier.replied for earlier, later in zip(exchanges, exchanges[1:]))
        return [Figure("share of the wire's limit", answered_share(exchanges[skip:]), "%", 2, (">=", 98.5)),
                Figure("shortest silence", silence * 1000, "ms", 3, (">=", T35 * 1000)),
                *honesty(tally(gateway, subscriber.received()))]


def next_request(far_end, address):
    """Waits for one, and gives its place in the journal."""
    skip = far_end.requests

    def places():
        return [skip + index for index, each in enumerate(far_end.exchanges(skip)) if each.address == address]

    return wait_until(places, f"a request to address {address}")[0]


def dead(contender):
    with Rig() as rig:
        far_end, subscriber, gateway = saturate(rig, contender)
        for address in DEAD:
            far_end.switch(address, on=False)
        time.sleep(SETTLING_SECONDS)
        # From one probe to a later one, so that the window holds whole rounds of probing.
        first = next_request(far_end, DEAD[0])
        time.sleep(DEAD_SECONDS)
        last = next_request(far_end, DEAD[0])
        # The worst moment to return is just after a probe, and the time counts from that probe.
        far_end.switch(DEAD[0], on=True)
        window = far_end.exchanges()[first:last + 1]

        def read_again():
            time.sleep(0.5)
            return [message.time for message in subscriber.received() if message.time > window[-1].heard
                    and message.device == meter_name(0, DEAD[0]) and gateway.values(message.payload)]

        delay = wait_until(read_again, "the meter to be read again")[0] - window[-1].heard
        return [Figure("line's time in answered polls, 2 of 8 off", answered_share(window), "%", 1, (">=", 90)),
                Figure("a returning meter is read after, at worst", delay, "s", 1, ("<=", 15)),
                *honesty(tally(gateway, subscriber.received()))]
