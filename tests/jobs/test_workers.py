"""Jobs on real processes, some of which are killed."""

import pytest
from redis import Redis

from busyhour.api.jobs import broker
from busyhour.api.settings import Settings
from busyhour.core.errors import InvalidInputError, UnavailableError
from tests.support.needs import program
from tests.support.servers import (
    BUSYHOUR,
    ForkedProcess,
    ForkedServer,
    Process,
    environment,
    free_port,
    until,
)
from tests.support.traffic import HOUR, NOON, history, ok, post

SERIES = 700
QUICK = {"job_claim": "PT4S", "job_processes": 1}


def redis_server(port, folder):
    return Process(
        [program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""], cwd=folder
    )


def start_refit(client):
    week = "".join(f"@,{time_s},{value}\n" for _, time_s, value in history("@", weeks=2))
    table = "element,timestamp,value\n" + "".join(week.replace("@", f"c{n}") for n in range(SERIES))
    ok(client.post("/v1/samples", content=table))
    return f"/v1/jobs/{ok(client.post('/v1/jobs', json={'kind': 'refit'}), 202)['id']}"


def assert_done_once(client, job):
    until(lambda: ok(client.get(job))["finished_at"])
    final = ok(client.get(job))
    assert (final["state"], final["done"], final["failed"]) == ("succeeded", SERIES, 0)
    for n in range(0, SERIES, 50):
        assert [model["version"] for model in ok(client.get(f"/v1/elements/c{n}/models"))["items"]] == [1]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_job_resumes_after_its_server_is_killed(database_url):
    with ForkedServer(database_url, **QUICK) as server:
        job = start_refit(server.client)
        assert until(lambda: ok(server.client.get(job))["done"]) < SERIES
    with ForkedServer(database_url, **QUICK) as server:
        assert_done_once(server.client, job)


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_job_on_two_celery_workers_outlives_one_of_them(database_url, tmp_path):
    port = free_port()
    settings = QUICK | {"broker_url": f"redis://127.0.0.1:{port}/0", "log_level": "debug"}
    env = environment(database_url, **settings)
    with (
        redis_server(port, tmp_path),
        ForkedProcess([BUSYHOUR, "worker"], env=env) as doomed,
        ForkedProcess([BUSYHOUR, "worker"], env=env) as survivor,
        ForkedServer(database_url, **settings) as server,
    ):
        until(lambda: "working" in doomed.output and "working" in survivor.output)
        job = start_refit(server.client)
        until(lambda: doomed.output.count("shard claimed") > doomed.output.count("shard done"))
        doomed.kill()
        assert_done_once(server.client, job)
        assert "shard done" in survivor.output
        assert "shard claimed" not in server.output


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_with_no_worker_the_brokers_queue_stays_bounded(open_client, clock, tmp_path, monkeypatch):
    monkeypatch.setattr(broker, "MAX_QUEUED", 5)
    monkeypatch.setattr("busyhour.api.jobs.queue.SHARD_SERIES", 1)
    port = free_port()
    client = open_client(broker_url=f"redis://127.0.0.1:{port}/0")
    post(client, [(name, NOON, 1) for name in "abc"], interval="PT1H")
    offers = broker.BrokerOffers(client.context, broker.celery_app(client.context.settings))

    def queued_after_a_while():
        for _ in range(4):
            clock.now_s += HOUR
            offers.dispatch()
        return queue.llen("busyhour")

    ok(client.post("/v1/jobs", json={"kind": "refit"}), 202)
    with pytest.raises(UnavailableError, match="broker"):
        offers.dispatch()
    with redis_server(port, tmp_path) as server, Redis("127.0.0.1", port) as queue:
        until(lambda: "Ready to accept" in server.output)
        assert queued_after_a_while() == 3
        queue.flushall()
        assert queued_after_a_while() == 3, "lost messages are sent again"
        ok(client.post("/v1/jobs", json={"kind": "refit"}), 202)
        assert queued_after_a_while() == 5
        offers.stop()


@pytest.mark.parametrize(
    "url", ["nonsense", "redis:6379", "reddis://host", "redis://host:port/0", "redis://host/one", "memory://"]
)
def test_a_broker_url_that_makes_no_sense_is_refused(url):
    with pytest.raises(InvalidInputError, match="BUSYHOUR_BROKER_URL must look like redis://"):
        broker.celery_app(Settings(broker_url=url))


@pytest.mark.parametrize(
    "url", ["redis://host", "rediss://:pw@host:1/2", "amqp://u:pw@a/site;amqp://u:pw@b/site"]
)
def test_usual_broker_urls_are_taken_without_connecting(url):
    assert broker.celery_app(Settings(broker_url=url)).conf.broker_url == url
