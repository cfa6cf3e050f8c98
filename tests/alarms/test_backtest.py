"""A backtest gives what live judging gave, and leaves no trace."""

import pytest

from busyhour.api.alarms.silence import watch_for_silence
from busyhour.api.jobs import backtests
from busyhour.api.jobs.shards import run_shard
from tests.alarms.networks import Network, incidents
from tests.support.traffic import DAY, HOUR, NOON, alarms, codes, iso, ok, refusal

GRACE = 20 * 60
FAULTS = [{}, {"c0-s0-a": 0}, {"c0": 0}, {"c1-s1-b": None}, {}, {"": 0.4}, {}, {}, {"c1-s0": 3}]


def backtest(client, status=200, **request):
    return ok(
        client.post("/v1/incidents/backtest", json={"under": "net", "from": iso(NOON)} | request), status
    )


@pytest.fixture
def network(client, clock):
    return Network(client, clock, sites=2)


def test_it_gives_the_lists_that_live_judging_gave(client, clock, network):
    for factors in FAULTS:
        network.report(factors)
        clock.now_s += GRACE
        watch_for_silence(client.context)
        clock.now_s -= GRACE
    live = {"incidents": incidents(client)[::-1], "alarms": alarms(client)[::-1], "warnings": []}
    assert {"zero", "dip", "peak", "no_data"} == {incident["kind"] for incident in live["incidents"]}
    ok(client.post("/v1/receivers", json={"url": "http://127.0.0.1:9/"}), 201)

    def without_bookkeeping(lists):
        ignored = ("changed_at", "etag", "feed")
        return [
            {k: v for k, v in item.items() if k not in ignored}
            for item in (*lists["incidents"], *lists["alarms"])
        ]

    assert without_bookkeeping(backtest(client)) == without_bookkeeping(live)
    assert incidents(client)[::-1] == live["incidents"]
    assert ok(client.get("/v1/receivers/1/deliveries"))["items"] == []


def test_other_settings_are_tried_on_a_part_beside_its_network(client, network):
    for factors in ({"c0-s0-a": 0.3, "c1-s0-a": 0}, {}, {}, {"": 0.4}):
        network.send(network.ended(factors), live=False)

    def named(**request):
        return [(found["element"], found["severity"]) for found in backtest(client, **request)["incidents"]]

    assert named(under="c0-s0") == [("net", "warning"), ("c0-s0-a", "minor")]
    assert named(detection={"min_change": 0.95, "sensitivity": 0.1}) == [("c1-s0-a", "critical")]
    assert named(under="c0", to=iso(NOON + HOUR)) == [("c0-s0-a", "minor")]
    assert codes(backtest(client, metric="calls")) == ["nothing_judged"]
    assert codes(backtest(client, **{"from": iso(NOON - 27 * DAY), "to": iso(NOON - 27 * DAY + HOUR)})) == [
        "warming_up"
    ]
    assert "not after" in refusal(
        client.post("/v1/incidents/backtest", json={"under": "net", "from": 9, "to": 8})
    )
    backtest(client, 404, under="nobody")
    assert incidents(client) == []


def test_a_large_one_becomes_a_job(client, network, monkeypatch):
    network.send(network.ended({"c0": 0}), live=False)
    at_once = backtest(client)
    monkeypatch.setattr(backtests, "MOST_IN_A_REQUEST", 10)
    reply = client.post("/v1/incidents/backtest", json={"under": "net", "from": iso(NOON)})
    assert (ok(reply, 202)["kind"], ok(reply, 202)["result"]) == ("backtest", None)
    assert run_shard(client.context)
    job = ok(client.get(reply.headers["location"]))
    assert (job["state"], job["result"]) == ("succeeded", at_once)
    assert [len(ok(client.get(f"/v1/jobs{query}"))["items"]) for query in ("", "?backtests=true")] == [0, 1]
    assert "/v1/incidents/backtest" in refusal(client.post("/v1/jobs", json={"kind": "backtest"}))
