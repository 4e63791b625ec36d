"""How well a paced line is used: eight Twinno meters at 9600 8N1, polled as fast as they go."""

import time

from harness import wait_until

from contenders import Load
from far_end import EXCHANGE, T35, UNTIL_REPLIED, meter_name
from report import Figure, honesty
from rig import Rig, tally, wait_for_messages

METERS = 8
WIRE_SECONDS = 10
# For each dead meter: three polls of three attempts, and a margin.
SETTLING_SECONDS = 6
# Long enough to hold a probe that waits the whole time-out.
DEAD_SECONDS = 45


def answered_share(exchanges):
    """Of the time from the first request to the last. Where the far end was late, that time is taken out."""
    answered = [exchange for exchange in exchanges[:-1] if exchange.replied]
    lateness = sum(exchange.replied - exchange.heard - UNTIL_REPLIED for exchange in answered)
    return 100 * len(answered) * EXCHANGE / (exchanges[-1].heard - exchanges[0].heard - lateness)


def saturate(rig, contender, meters=METERS):
    far_end = rig.far_end(1, meters, paced=True)
    subscriber = rig.subscriber(contender.readings)
    gateway = rig.gateway(contender).prepare(Load.on(far_end, 0)).start()
    wait_for_messages(subscriber, 2 * meters)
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


def with_dead_meters(contender, meters, off, least_share, longest_delay):
    with Rig() as rig:
        far_end, subscriber, gateway = saturate(rig, contender, meters)
        for address in off:
            far_end.switch(address, on=False)
        time.sleep(SETTLING_SECONDS * len(off) + 2)
        # From one probe to a later one, so that the window holds whole rounds of probing.
        first = next_request(far_end, off[0])
        time.sleep(DEAD_SECONDS)
        last = next_request(far_end, off[0])
        window = far_end.exchanges()[first:last + 1]
        # The worst moment to return is just after the probe that is followed by the longest pause.
        probes = [[each.heard for each in window if each.address == address] for address in off]
        longest_pause = max(later - earlier for times in probes for earlier, later in zip(times, times[1:]))
        far_end.switch(off[0], on=True)

        def read_again():
            time.sleep(0.5)
            return [message.time for message in subscriber.received() if message.time > window[-1].heard
                    and message.device == meter_name(0, off[0]) and gateway.values(message.payload)]

        read_at = wait_until(read_again, "the meter to be read again")[0]
        asked_at = next(each.heard for each in far_end.exchanges(last) if each.address == off[0] and each.replied)
        label = f"{len(off)} of {meters} off"
        return [Figure(f"line's time in answered polls, {label}", answered_share(window), "%", 1, (">=", least_share)),
                Figure(f"a meter is back after, at worst, {label}", longest_pause + read_at - asked_at, "s", 1,
                       ("<=", longest_delay)),
                *honesty(tally(gateway, subscriber.received()))]


def dead(contender):
    return with_dead_meters(contender, METERS, (3, 7), 96, 5)


def half_dead(contender):
    return with_dead_meters(contender, 32, range(1, 33, 2), 80, 10)
