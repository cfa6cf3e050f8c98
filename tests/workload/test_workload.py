"""Turns and memory, with use cases that stand still until the test lets them go."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from busyhour.api.ingest.routes import post_samples
from busyhour.api.web.admission import LARGEST_LIVE_BODY_BYTES, lane_of
from busyhour.api.workload import (
    MAX_REQUEST_BYTES,
    CallerLeftError,
    Lane,
    Work,
    Workload,
    give_way,
    reserve,
)
from busyhour.api.workload.lanes import MIB
from busyhour.core.errors import InvalidInputError, UnavailableError
from tests.support.servers import until
from tests.support.traffic import history, ok, post, refusal

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def gauge(client, name):
    lines = client.get("/metrics").text.splitlines()
    return float(next(line for line in lines if line.startswith(f"busyhour_{name} ")).split()[-1])


@pytest.fixture
def stuck_analyses(monkeypatch):
    """Analyses of elements each state 400 MiB, and then wait for the event."""
    release = Event()

    def analyse(*_):
        reserve("the analysis", 400 * MIB, "ask for less")
        release.wait(60)
        raise InvalidInputError("done")

    monkeypatch.setattr("busyhour.api.outliers.routes.element_outliers", analyse)
    yield release
    release.set()


@on_sqlite
def test_a_flood_of_analyses_queues_and_holds_up_nothing_else(open_client, stuck_analyses):
    client = open_client(max_requests=5)
    with ThreadPoolExecutor(5) as pool:
        flood = [pool.submit(client.get, "/v1/elements/a/outliers") for _ in range(5)]
        until(lambda: gauge(client, 'requests_waiting{lane="analyses"}') == 3)
        until(lambda: gauge(client, "requests_waiting_for_memory") == 1)
        assert gauge(client, 'requests_under_way{lane="analyses"}') == 2
        assert 390 * MIB < gauge(client, "reserved_bytes") <= 400 * MIB

        for one_more in (client.get("/v1/elements/a/fit"), client.post("/v1/backtest", json={})):
            assert "analyses" in refusal(one_more, 503)
            assert one_more.headers["retry-after"]
        post(client, history("a"))
        for path in ("/readyz", "/v1/alarms", "/v1/elements/a/forecast"):
            ok(client.get(path))
        stuck_analyses.set()
    assert [refusal(reply.result()) for reply in flood] == ["done"] * 5
    assert gauge(client, "reserved_bytes") == gauge(client, 'requests_under_way{lane="analyses"}') == 0


@on_sqlite
def test_patience_ends_in_a_503(client, stuck_analyses, monkeypatch):
    monkeypatch.setattr(Lane.ANALYSES, "patience_s", 0.05)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(client.get, "/v1/elements/a/outliers")
        until(lambda: gauge(client, "reserved_bytes"))
        assert "memory" in refusal(client.get("/v1/elements/a/outliers"), 503)
        stuck_analyses.set()


@pytest.mark.parametrize(
    ("request_line", "lane"),
    [
        ("GET /readyz", None),
        ("GET /metrics", None),
        ("GET /metrics/elements", Lane.SERIES),
        ("GET /v1/incidents", Lane.READS),
        ("GET /v1/capacity", Lane.SERIES),
        ("GET /v1/capacity?format=csv", Lane.EXPORTS),
        ("GET /v1/forecasts", Lane.EXPORTS),
        ("GET /v1/inventory", Lane.EXPORTS),
        ("GET /v1/elements/fit", Lane.READS),
        ("GET /v1/elements/a%2Fb/backtest", Lane.ANALYSES),
        ("POST /v1/erlang/b", Lane.ANALYSES),
        ("POST /v1/inventory", Lane.BACKFILLS),
        ("POST /v1/samples", Lane.LIVE),
        ("DELETE /v1/elements/a/samples", Lane.WRITES),
    ],
)
def test_lanes(api, monkeypatch, request_line, lane):
    taken, take_turn = [], Work.take_turn
    monkeypatch.setattr(Work, "take_turn", lambda work, lane: taken.append(lane) or take_turn(work, lane))
    method, target = request_line.split()
    api.request(method, target, content="{}" if method == "POST" else None)
    assert taken == ([lane] if lane else [])


def test_a_large_body_of_samples_takes_no_live_turn():
    scope = {"method": "POST", "endpoint": post_samples}
    assert lane_of(scope, LARGEST_LIVE_BODY_BYTES) is Lane.LIVE
    assert lane_of(scope, LARGEST_LIVE_BODY_BYTES + 1) is Lane.BACKFILLS


async def at_work(workload, lane=Lane.ANALYSES):
    await (work := Work(workload, 64)).take_turn(lane)
    return work


def stating(work, part, size_mib):
    return asyncio.to_thread(work.reserve, part, size_mib * MIB, "ask for less")


def test_parts_add_up_and_one_stated_again_counts_once():
    async def state():
        work = await at_work(workload)
        for part, size_mib in [("history", 100), ("fit", 300), ("history", 200), ("history", 50)]:
            await stating(work, part, size_mib)
        assert workload.memory.taken == 500 * MIB - Lane.ANALYSES.own_bytes
        with pytest.raises(InvalidInputError, match=r"the reply would .* 750 MiB .* 700 MiB; ask for less"):
            await stating(work, "the reply", 250)
        work.end()

    workload = Workload()
    asyncio.run(state())
    assert workload.memory.taken == 0


def test_outside_a_request_only_the_limit_holds():
    reserve("the fit", MAX_REQUEST_BYTES, "ask for less")
    give_way()
    with pytest.raises(InvalidInputError, match="ask for less"):
        reserve("the fit", MAX_REQUEST_BYTES + 1, "ask for less")


def test_of_two_that_wait_for_each_other_the_later_gives_up_at_once(monkeypatch):
    monkeypatch.setattr(Lane.ANALYSES, "patience_s", 600)

    async def cross():
        workload = Workload()
        first, second = await at_work(workload), await at_work(workload)
        await asyncio.gather(stating(first, "history", 300), stating(second, "history", 300))
        growing = asyncio.create_task(stating(first, "fit", 300))
        await asyncio.to_thread(until, lambda: workload.memory.waiting)
        with pytest.raises(UnavailableError):
            await stating(second, "fit", 300)
        second.end()
        await growing

    asyncio.run(cross())


def test_a_live_post_that_proves_large_becomes_a_backfill():
    async def grow():
        work = await at_work(workload := Workload(), Lane.LIVE)
        await stating(work, "the file", 10)
        assert (work.lane, workload.memory.taken, workload.no_live_post.is_set()) == (Lane.LIVE, 0, False)
        await stating(work, "the file", 200)
        assert (work.lane, workload.no_live_post.is_set()) == (Lane.BACKFILLS, True)

    asyncio.run(grow())


def test_a_live_post_that_turns_out_long_gives_up_its_turn(monkeypatch):
    def read(work):
        for used_s in (40, 40.9, 41.1):
            monkeypatch.setattr("time.thread_time", lambda used_s=used_s: used_s)
            work.give_way()
            yield work.lane

    async def lanes():
        return await asyncio.to_thread(list, read(await at_work(Workload(), Lane.LIVE)))

    assert asyncio.run(lanes()) == [Lane.LIVE, Lane.LIVE, Lane.BACKFILLS]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_setting_that_a_refusal_names_admits_the_request(open_client, monkeypatch):
    monkeypatch.setattr("busyhour.api.workload.work.MAX_REQUEST_BYTES", MAX_REQUEST_BYTES)
    body = {"series": {"start": "2026-01-05", "interval": "PT1M", "values": [5] * 300_000}, "horizon": "P1Y"}
    small = open_client(request_memory_mib=64)
    assert "BUSYHOUR_REQUEST_MEMORY_MIB" in refusal(small.post("/v1/forecast", json=body))
    assert open_client(request_memory_mib=2000).context.workload.memory.size > 2000 * MIB
    reserve("the fit", 2000 * MIB, "ask for less")


def test_when_callers_leave_their_work_is_dropped_but_live_samples_are_kept():
    async def leave():
        workload = Workload()
        working = [await at_work(workload) for _ in range(Lane.ANALYSES.turns)]
        queued, live = Work(workload, 64), await at_work(workload, Lane.LIVE)
        waiting = asyncio.create_task(queued.take_turn(Lane.ANALYSES))
        for work in (queued, working[0], live):
            work.caller_left.set_result(None)
        with pytest.raises(CallerLeftError):
            await waiting
        live.give_way()
        live.end()
        with pytest.raises(CallerLeftError):
            working[0].give_way()
        working[1].give_way()
        assert workload.turns[Lane.ANALYSES].waiting == 0

    asyncio.run(leave())


def test_other_work_pauses_while_a_live_post_runs(monkeypatch):
    monkeypatch.setattr("busyhour.api.workload.work._LONGEST_PAUSE_S", 600)

    async def overlap():
        workload = Workload()
        analysis, live = await at_work(workload), await at_work(workload, Lane.LIVE)
        paused = asyncio.create_task(asyncio.to_thread(analysis.give_way))
        not_begun = asyncio.create_task(at_work(workload, Lane.SERIES))
        assert not (await asyncio.wait([paused, not_begun], timeout=0.05))[0]
        await at_work(workload, Lane.READS)
        live.end()
        await asyncio.gather(paused, not_begun)

    asyncio.run(overlap())
