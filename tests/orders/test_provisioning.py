"""The manual's workflow against real servers, of which one is killed."""

import re
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import httpx2

from busyhour.api.orders.events import follow_needs
from tests.orders.networks import lines, move, queued, set_up, subscribe
from tests.support.outages import deliver
from tests.support.servers import ForkedServer, Receiver, until
from tests.support.traffic import ok

PAGE = Path(__file__).parents[2] / "docs" / "provisioning.md"


def test_the_manuals_workflow_leads_from_the_event_to_the_installation(client, clock):
    example, purchases = {}, []
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], example)

    def purchase(order):
        purchases.append(order["channels"])
        return "PO-1"

    def handle_all_events_again():
        follow_needs(client.context)
        deliver(client)
        for request in receiver.requests:
            example["handle"](client, secret, dict(request["headers"]), request["raw"], purchase)

    set_up(client, {"full": 26, "calm": 13})
    clock.now_s = int(time.time())  # a signature holds its time, and the library checks that
    with Receiver() as receiver:
        secret = example["subscribe"](client, receiver.url)
        handle_all_events_again()
        handle_all_events_again()
        [order] = ok(client.get("/v1/orders"))["items"]
        move(client, order, "approved")
        handle_all_events_again()
        handle_all_events_again()
    example["commission"](client, "PO-1")
    line = lines(client)["full"]
    assert (purchases, line["channels_to_add"], line["orders"]) == ([line["channels"]], 0, [])


def test_a_kill_beside_a_second_replica_neither_loses_nor_doubles_an_order_or_an_event(database_url, client):
    def send(server, step):
        order = {"element": "calm", "channels": 31 + step}
        ok(server.client.post("/v1/orders", json=order, headers={"Idempotency-Key": str(step)}), 201)

    set_up(client, {"full": 26, "calm": 13})
    with Receiver() as listening, ForkedServer(database_url) as survivor:
        with ForkedServer(database_url) as doomed, suppress(httpx2.TransportError):
            receiver, killer = subscribe(client, listening.url), threading.Timer(0.02, doomed.kill)
            for step in count():
                if step == 2:
                    killer.start()
                send(doomed, step)
        killer.join()
        for again in range(step + 1):
            send(survivor, again)
        until(lambda: len(ok(client.get(f"/v1/receivers/{receiver['id']}/deliveries"))["items"]) > step + 1)
    assert [order["channels"] for order in ok(client.get("/v1/orders"))["items"]] == [
        *range(31 + step, 30, -1)
    ]
    assert sorted(queued(client, receiver)) == [("calm", "proposed")] * (step + 1) + [("full", "needed")]
