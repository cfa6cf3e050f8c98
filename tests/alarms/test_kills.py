"""A real server that is killed while a site fails and recovers, day after day."""

import threading
from contextlib import suppress
from itertools import count

import httpx2

from tests.alarms.networks import Network, incidents
from tests.support.servers import ForkedServer
from tests.support.traffic import DAY, HOUR, NOON, Clock, alarms, iso


def test_a_kill_neither_loses_nor_doubles_an_incident(database_url, open_client, clock):
    def rows(step):
        """Each cell of the network by itself; the first site is out in every fourth hour."""
        hour, cell = divmod(step, 4)
        return network.rows([NOON + hour * HOUR], {} if hour % 4 else {"c0-s0": 0})[cell : cell + 1]

    with ForkedServer(database_url) as server, suppress(httpx2.TransportError):
        network = Network(server.client, Clock(), controllers=1, sites=2, sectors="ab", noise=0)
        killer = threading.Timer(0.02, server.kill)
        for step in count():
            if step == 2:
                killer.start()
            network.send(rows(step), live=True)
    killer.join()
    clock.now_s += 365 * DAY
    client = open_client()
    outages = step // 16 + 1
    for again in range(step, 16 * outages):
        network.send(rows(again), client, live=True)
    found = [i for i in incidents(client) if i["clear_reason"] != "merged"]
    starts = [iso(NOON + 4 * n * HOUR) for n in range(outages)]
    assert [(i["element"], i["start"], i["alarm_count"]) for i in found] == [
        ("c0-s0", at, 3) for at in starts
    ]
    assert len(alarms(client)) == 3 * outages
