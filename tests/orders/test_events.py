from concurrent.futures import ThreadPoolExecutor

import pytest

from busyhour.api.orders.events import follow_needs
from busyhour.core.orders.needs import Advice, Need, next_need
from tests.capacity.cells import configure, refit
from tests.orders.networks import lines, move, order, plan, queued, set_up, subscribe
from tests.support.outages import deliver
from tests.support.servers import Receiver
from tests.support.traffic import WEEK, ok


@pytest.fixture
def network(client):
    set_up(client, {"full": 26, "calm": 13})


def test_a_need_is_told_once_and_each_change_of_its_order_after_it(client, network):
    with Receiver() as listening:
        receiver = subscribe(client, listening.url)
        for _ in "12":
            assert queued(client, receiver) == [("full", "needed")]
            refit(client)
        deliver(client)
        [event] = listening.accepted
        assert (event["type"], event["data"]) == ("order.needed", lines(client)["full"])
    made = ok(client.post("/v1/orders", json=event["data"]["proposal"]), 201)
    for state in ("approved", "approved", "cancelled"):
        move(client, made, state)
        follow_needs(client.context)
    assert [told for _, told in queued(client, receiver)] == [
        "needed",
        "proposed",
        "approved",
        "cancelled",
        "needed",
    ]


def test_a_need_that_hovers_at_the_limit_does_not_flap(client, network):
    configure(client, ["calm"], channels=plan(client, "calm")["required_channels"])
    receiver, advised = subscribe(client, under="calm"), []
    for target_loss in (0.01, 0.005) * 3:
        configure(client, ["calm"], target_loss=target_loss)
        advised.append(lines(client)["calm"]["channels_to_add"] > 0)
        follow_needs(client.context)
    assert (advised, queued(client, receiver)) == ([False, True] * 3, [("calm", "needed")])


def test_a_need_ends_when_the_load_is_well_clear_or_has_long_been_calm():
    eased = next_need(Need(30), Advice(False, 30, 0.95), 0)
    assert next_need(eased, Advice(False, 30, 0.95), 7 * WEEK) == eased == Need(30, 0)
    assert next_need(eased, Advice(False, 30, 0.95), 8 * WEEK) is None
    assert next_need(eased, Advice(False, 30, 0.8), 1) is None


def test_each_receiver_hears_what_its_filters_let_through_also_if_it_comes_later(client, network):
    first = subscribe(client)
    assert queued(client, first) == [("full", "needed")]
    configure(client, ["calm"], tags=["quiet"])
    others = [
        subscribe(client, **only)
        for only in ({"tags": ["quiet"]}, {"events": ["order.needed"]}, {"notify": "alarms"})
    ]
    order(client, "calm", 38)
    assert [queued(client, receiver) for receiver in (first, *others)] == [
        [("full", "needed"), ("calm", "approved")],
        [("calm", "approved")],
        [("full", "needed")],
        [],
    ]


def test_two_replicas_tell_of_a_need_once(client, open_client, network):
    receiver, contexts = subscribe(client), [client.context, open_client().context] * 2
    configure(client, ["north"], target_loss=1e-7)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(follow_needs, contexts))
    assert sorted(queued(client, receiver)) == [("calm", "needed"), ("full", "needed")]
