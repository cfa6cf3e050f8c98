"""Against the real Alertmanager, on loopback with clustering off."""

import time
from contextlib import suppress

import httpx2
import pytest

from tests.support.needs import program
from tests.support.outages import deliver, fail, prepare, prepare_tree
from tests.support.servers import Process, Receiver, free_port, until
from tests.support.traffic import DAY, HOUR, alarms, ok, post, usual


@pytest.fixture
def pager():
    """Where the Alertmanager notifies its users."""
    with Receiver() as listening:
        yield listening


@pytest.fixture
def alertmanager(tmp_path, pager):
    address, config = f"127.0.0.1:{free_port()}", tmp_path / "alertmanager.yml"
    config.write_text(
        "route: {receiver: pager, group_by: ['...'], group_wait: 0s, group_interval: 50ms}\n"
        f"receivers: [{{name: pager, webhook_configs: [{{url: '{pager.url}'}}]}}]\n"
    )
    command = [
        program("prometheus-alertmanager", "alertmanager"),
        f"--config.file={config}",
        f"--storage.path={tmp_path}",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
    ]
    with Process(command), httpx2.Client(base_url=f"http://{address}", trust_env=False) as client:

        def is_ready():
            with suppress(httpx2.TransportError):
                return client.get("/-/ready").is_success

        until(is_ready)
        yield client


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_an_alert_keeps_its_identity_is_renewed_and_resolves(client, clock, alertmanager):
    def firing():
        deliver(client)
        return alertmanager.get("/api/v2/alerts").json()

    # Alertmanager goes by the real clock; the fault begins at yesterday's noon.
    name, clock.now_s = 'Cell="1", Zürich', int(time.time()) - 100
    first_s = clock.now_s // DAY * DAY - 12 * HOUR
    prepare(client, [name], first_s)
    receiver = {"protocol": "alertmanager", "url": str(alertmanager.base_url), "labels": {"team": "ran"}}
    ok(client.post("/v1/receivers", json=receiver), 201)

    def report(hours, factor):
        times_s = [first_s + n * HOUR for n in hours]
        post(client, [(name, time_s, factor * usual(time_s)) for time_s in times_s], live=True)

    report(range(3), 0.1)
    (dip,) = firing()
    assert dip["labels"] == {
        "alertname": "BusyhourOutlier",
        "alarm_id": str(alarms(client)[0]["id"]),
        "element": name,
        "metric": "traffic",
        "team": "ran",
    }

    report([3], 0)
    (zero,) = firing()
    assert (dip["annotations"]["kind"], zero["annotations"]["kind"]) == ("dip", "zero")
    assert zero["fingerprint"] == dip["fingerprint"]

    clock.now_s += 60
    (renewed,) = firing()
    assert renewed["endsAt"] > zero["endsAt"]

    ok(client.post(f"/v1/alarms/{alarms(client)[0]['id']}/clear"))
    assert firing() == []


def test_its_users_hear_of_an_incident_that_spreads_and_of_no_false_recovery(
    client, clock, alertmanager, pager
):
    def heard(*sites, hours=1, news):
        """(status, element, spread_to) of the next notifications, after these sites were dead."""
        fail(client, clock, *sites, hours=hours)
        known, then_s, clock.now_s = len(pager.accepted), clock.now_s, int(time.time())
        deliver(client)
        clock.now_s = then_s
        until(lambda: len(pager.accepted) >= known + news)
        alerts = [alert for notice in pager.accepted[known:] for alert in notice["alerts"]]
        return sorted(
            (a["status"], a["annotations"]["element"], a["labels"].get("spread_to", "")) for a in alerts
        )

    clock.now_s = int(time.time()) // DAY * DAY - 14 * HOUR
    prepare_tree(client, clock.now_s)
    ok(client.patch("/v1/elements/far", json={"parent": "bsc1"}))
    receiver = {"protocol": "alertmanager", "url": str(alertmanager.base_url), "notify": "incidents"}
    ok(client.post("/v1/receivers", json=receiver), 201)
    assert heard("north", news=1) == [("firing", "north", "")]
    assert heard("north", "south", news=1) == [("firing", "south", "")]
    ((status, group, spread_to),) = heard("north", "south", "far", news=1)
    assert (status, spread_to) == ("firing", group)
    assert len(alertmanager.get("/api/v2/alerts").json()) == 3
    assert heard("north", hours=3, news=2) == [("resolved", "north", group), ("resolved", "south", "")]
    assert heard(hours=3, news=1) == [("resolved", "north", "")]
    assert alertmanager.get("/api/v2/alerts").json() == []
