"""Real servers that are killed, lose their database, or share one."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx2
import numpy as np
import pytest
from standardwebhooks import Webhook

from tests.support.databases import OwnPostgres, pgbouncer
from tests.support.outages import prepare
from tests.support.servers import ForkedServer, Receiver, free_port, until
from tests.support.traffic import (
    DAY,
    HOUR,
    NOON,
    alarms,
    body,
    history,
    iso,
    ok,
    post,
    refusal,
    stored,
    usual,
)

NAMES = [f"cell {n}" for n in range(30)]


def period(day, names=NAMES):
    """A day from noon on, whose first hour is an outage of one cell."""
    times_s = range(NOON + day * DAY, NOON + (day + 1) * DAY, HOUR)
    dead = (NAMES[day % len(NAMES)], times_s[0])
    return [(name, t, 0 if (name, t) == dead else float(usual(t))) for name in names for t in times_s]


def outages(days):
    return sorted((NAMES[day % len(NAMES)], iso(NOON + day * DAY)) for day in range(days))


def alarmed(client):
    return sorted((alarm["element"], alarm["start"]) for alarm in alarms(client, kind="zero"))


def test_after_kill_9_all_that_was_acknowledged_is_there_and_nothing_by_halves(database_url):
    acknowledged, days_stored = 0, 0
    for delay_s in (0.05, 0.11, None):
        with ForkedServer(database_url) as server:
            client = server.client
            if acknowledged:
                (hours,) = {len(stored(client, name, **{"from": iso(NOON)})) for name in NAMES}
                days_stored, rest = divmod(hours, 24)
                assert (days_stored - acknowledged, rest) in ((0, 0), (1, 0))  # a reply may have been lost
                assert alarmed(client) == outages(days_stored)
            else:
                prepare(client, NAMES, NOON)
            if delay_s is None:
                break
            killer = threading.Timer(delay_s, server.kill)
            with suppress(httpx2.TransportError):
                for day in range(days_stored, 10_000):
                    post(client, period(day), live=True)
                    acknowledged = day + 1
                    if day == days_stored + 1:
                        killer.start()
            killer.join()


def test_while_postgres_is_down_callers_get_503_and_then_it_recovers():
    with OwnPostgres() as postgres, ForkedServer(postgres.url) as server:
        client = server.client
        post(client, history("a"))
        postgres.stop()
        client.timeout = 10  # far less than a caller would wait for a lock or a connection
        upload = client.post("/v1/samples", json=body(history("b")))
        for reply in (upload, client.get("/v1/elements/a/forecast"), client.get("/readyz")):
            assert "database" in refusal(reply, 503)
            assert reply.headers["retry-after"]
        ok(client.get("/healthz"))
        ok(client.post("/v1/erlang/b", json={"offered_erlang": 10, "channels": 18}))
        assert "busyhour_database_up 0.0" in client.get("/metrics").text

        postgres.start()
        until(lambda: client.get("/readyz").is_success)
        assert post(client, history("b"))["new"] == len(stored(client, "a"))
        job = ok(client.post("/v1/jobs", json={"kind": "refit"}), 202)
        until(lambda: ok(client.get(f"/v1/jobs/{job['id']}"))["state"] == "succeeded")


def test_a_server_behind_pgbouncer_outlasts_a_failover_whatever_the_default_isolation(postgres):
    def fail_over(read_only):
        postgres.set_default("default_transaction_read_only", read_only)
        postgres.end_sessions()

    def collect(day):
        return post(client, period(day, NAMES[:3]), live=False)["new"]

    direct = postgres.emptied()
    postgres.set_default("default_transaction_isolation", "serializable")
    with pgbouncer(direct) as url, ForkedServer(url) as server, ThreadPoolExecutor(4) as pool:
        client = server.client
        assert sum(pool.map(collect, [*range(10)] * 2)) == 10 * 24 * 3
        fail_over("on")
        until(lambda: "read-only" in client.get("/readyz").text)
        assert "read-only" in refusal(client.post("/v1/samples", json=body(period(10))), 503)
        fail_over("off")
        until(lambda: client.get("/readyz").is_success)
        assert collect(10) == 24 * 3
        assert '"status": 500' not in server.output


def test_replicas_migrate_together_and_take_overlapping_uploads(database_url):
    days, random = 8, np.random.default_rng(0)
    first, second = ForkedServer(database_url), ForkedServer(database_url)
    with first, second, ThreadPoolExecutor(4) as pool:
        clients = [first.client, second.client] * 2
        list(pool.map(prepare, clients, [NAMES, NAMES[::-1], NAMES[:20], NAMES[10:]], [NOON] * 4))
        for day in range(days):
            order = random.permutation(NAMES).tolist()
            parts = [period(day, names) for names in (order[:20], order[:9:-1], order[5:25], order[::-1])]
            replies = list(pool.map(lambda client, rows: post(client, rows, live=True), clients, parts))
            assert sum(reply["new"] for reply in replies) == 24 * len(NAMES)
        for name in NAMES:
            sent = {iso(time_s): value for day in range(days) for _, time_s, value in period(day, [name])}
            assert stored(second.client, name, **{"from": iso(NOON)}) == sent
        assert alarmed(first.client) == outages(days)


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_receiver_that_is_down_across_a_restart_gets_every_event(database_url):
    port = free_port()
    with ForkedServer(database_url) as server:
        client = server.client
        added = ok(client.post("/v1/receivers", json={"url": f"http://127.0.0.1:{port}/"}), 201)
        prepare(client, NAMES[:3], NOON)
        for rows in (period(day, NAMES[:3]) for day in range(3)):
            post(client, rows[::24], live=True)  # a fault that is over when first seen would wake nobody
            post(client, rows, live=True)
        log = f"/v1/receivers/{added['id']}/deliveries"
        until(lambda: any(delivery["last_error"] for delivery in ok(client.get(log))["items"]))
    with ForkedServer(database_url) as server, Receiver(port) as receiver:
        until(lambda: not ok(server.client.get(log, params={"state": "pending"}))["items"])
    events = [Webhook(added["secret"]).verify(r["raw"], dict(r["headers"])) for r in receiver.requests]
    for name in NAMES[:3]:
        own = [event["type"] for event in events if event["data"]["element"] == name]
        assert own == ["alarm.raised", "alarm.cleared"]
