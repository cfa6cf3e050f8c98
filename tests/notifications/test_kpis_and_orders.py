"""What receivers hear of degraded KPIs, and of orders."""

import polars as pl
import pytest

from tests.notifications.test_delivery import deliveries, subscribe
from tests.notifications.test_tmf642 import BASE, listed
from tests.support.lte import declare, lte_hours, upload
from tests.support.outages import deliver, fail, prepare_tree
from tests.support.servers import Receiver
from tests.support.traffic import HOUR, NOON, ok, refusal

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def test_one_sick_cell_reaches_each_kind_of_receiver_once_with_its_kpis(client, clock):
    hours = lte_hours(days=4, end_s=NOON + HOUR).with_columns(availability=100.0)
    upload(client, hours.filter(pl.col("timestamp") < NOON))
    declare(client)
    with Receiver() as webhook, Receiver() as alertmanager, Receiver() as listener:
        subscribe(client, webhook, notify="incidents", kinds=["degraded"])
        subscribe(client, alertmanager, notify="incidents", protocol="alertmanager")
        ok(client.post(f"{BASE}/hub", json={"callback": listener.url, "query": "notify=incidents"}), 201)
        clock.now_s, is_sick = NOON + HOUR, pl.col("element") == "c1"
        sick = hours.filter(timestamp=NOON).with_columns(
            setup_success=pl.when(is_sick).then(90).otherwise("setup_success"),
            drop_rate=pl.when(is_sick).then(60).otherwise("drop_rate"),
        )
        upload(client, sick, live=True)
        deliver(client)
    (event,), (alert,), (told,) = webhook.accepted, alertmanager.accepted[-1], listener.accepted
    assert (event["data"]["kind"], sorted(event["data"]["metrics"])) == (
        "degraded",
        ["drop_rate", "setup_success"],
    )
    assert alert["annotations"]["metrics"].split(",") == event["data"]["metrics"]
    alarm = told["event"]["alarm"]
    assert (alarm["alarmType"], alarm["serviceAffecting"]) == ("qualityOfServiceAlarm", True)
    assert alarm["alarmDetails"] == event["data"]["summary"]
    assert int(alarm["id"]) in listed(client, probableCause=alarm["probableCause"])
    crossed = [alarm["crossedThresholdInformation"] for alarm in ok(client.get(f"{BASE}/alarm"))]
    assert sorted((one["indicatorName"], one["direction"], one["indicatorUnit"]) for one in crossed) == [
        ("drop_rate", "up", "%"),
        ("setup_success", "down", "%"),
    ]


@on_sqlite
def test_a_receiver_of_orders_hears_no_alarms(client, clock):
    prepare_tree(client, NOON)
    with Receiver() as webhook:
        added = subscribe(client, webhook, notify="orders")
    fail(client, clock, "north")
    assert deliveries(client, added) == []


@on_sqlite
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"events": ["order.needed"]}, '"notify": "orders"'),
        ({"notify": "orders", "protocol": "tmf642"}, "webhook"),
        ({"notify": "orders", "severities": ["critical"]}, "another receiver"),
        ({"notify": "orders", "events": ["alarm.raised"]}, "another receiver"),
    ],
)
def test_filters_that_no_order_could_pass_are_refused(client, settings, cause):
    with Receiver() as webhook:
        assert cause in refusal(client.post("/v1/receivers", json={"url": webhook.url} | settings))
