"""Large uploads beside live ones. Each other request is made while the upload's transaction is open."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from busyhour.api.alarms import backlog
from busyhour.api.alarms.silence import watch_for_silence
from busyhour.api.ingest import backfill, judging, receiving, remainders, storing
from busyhour.core.series.regrouping import Regrouper
from tests.formats.test_calls import asterisk
from tests.ingest.sending import PAST, ids, send, sent, table, values
from tests.support.traffic import HOUR, NOON, alarms, history, iso, ok, path, post, refusal, stored

on_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
OLD = [row for cell in "ab" for row in history(cell, NOON - 2 * HOUR, weeks=4)]
FILE = table("cell,time,erl", OLD)
LIVE = ("a", NOON - HOUR, 170)


@pytest.fixture(autouse=True)
def small_backfills(monkeypatch):
    monkeypatch.setattr(receiving, "BACKFILL_VALUES", 1000)


@pytest.fixture
def meanwhile(monkeypatch):
    """Makes requests once, when a module's function is next called, and lets none of them wait for a lock."""

    def arrange(requests, module=backfill, name="give_way"):
        results, original = [], getattr(module, name)

        def interrupt(*arguments):
            monkeypatch.setattr(module, name, original)
            results.append(pool.submit(requests).result(timeout=20))
            return original(*arguments)

        monkeypatch.setattr(module, name, interrupt)
        return results

    with ThreadPoolExecutor(1) as pool:
        yield arrange


def expected(*rows):
    return {iso(at): value for cell, at, value in sorted(rows) if cell == "a"}


@on_postgres
@pytest.mark.parametrize("exists", ["nothing", "the element", "the series"])
def test_live_posts_go_on_for_the_same_elements(client, meanwhile, exists):
    if exists == "the element":
        ok(client.put(path("a"), json={}))
    earlier = [("a", PAST - HOUR, 1), ("a", OLD[5][1], 2)] if exists == "the series" else []
    if earlier:
        post(client, earlier, interval="PT1H")
    seen = meanwhile(lambda: (post(client, [LIVE], interval="PT1H")["live"], len(stored(client, "a"))))
    reply = sent(client, FILE)
    assert seen == [(1, len(earlier) + 1)]
    assert (reply["accepted"], reply["replaced"]) == (len(OLD), len(earlier) // 2)
    assert (stored(client, "a"), ids(client)) == (expected(*earlier[:1], *OLD, LIVE), ["a", "b"])


@on_postgres
def test_it_gives_the_reply_and_the_store_of_a_plain_upload(client, monkeypatch):
    content = table("cell,time,site,erl,users", [(cell, at, "S", value, 3) for cell, at, value in OLD])
    options = {"metric": "*", "levels": "site", "unit": "E"}
    tried = sent(client, content, dry_run=True, **options)
    assert sent(client, content, **options) == tried | {"dry_run": False}
    assert stored(client, "a", metric="erl") == expected(*OLD)
    model = ok(client.post(path("a", "/models"), json={"metric": "erl"}), 201)
    for changed in (content, content.replace(",3\n", ",4\n", 1).replace(str(OLD[0][2]), "0.5", 1)):
        sent(client, changed, **options)
        assert ok(client.get(f"/v1/models/{model['id']}"))["outdated"] == (changed != content)


@on_postgres
@pytest.mark.parametrize(("values_at_once", "steps"), [(10**6, 2), (1, 10)])
def test_the_last_step_takes_many_parts_at_once(client, monkeypatch, values_at_once, steps):
    monkeypatch.setattr(receiving, "Regrouper", partial(Regrouper, group_rows=300))
    monkeypatch.setattr(remainders, "_VALUES_AT_ONCE", values_at_once)
    calls, write = [], backfill._write_recent
    monkeypatch.setattr(backfill, "_write_recent", lambda *given: calls.append(1) or write(*given))
    rows = [row for n, cell in enumerate("bcade") for row in history(cell, NOON - n * HOUR, weeks=2, seed=n)]
    reply = sent(client, table("cell,time,erl,users", [(*row, 3) for row in rows]), metric="*")
    assert (len(calls), reply["new"]) == (steps, 2 * len(rows))
    for cell in "abcde":
        assert stored(client, cell, metric="erl") == {
            iso(at): value for own, at, value in rows if own == cell
        }


@on_postgres
def test_many_live_samples_are_judged_in_turns_with_posts_in_between(client, meanwhile, monkeypatch):
    for module in (judging, backlog):
        monkeypatch.setattr(module, "JUDGED_AT_ONCE", 10)
    content = table("cell,time,erl", [(cell, at, value * (at < NOON - 5 * HOUR)) for cell, at, value in OLD])
    more = [("b", NOON - HOUR * back, 0) for back in (2, 1)]
    seen = meanwhile(lambda: post(client, more, interval="PT1H")["new"], backlog)
    assert (sent(client, content)["live"], seen) == (48, [2])
    assert sorted((alarm["element"], alarm["start"], alarm["end"]) for alarm in alarms(client)) == [
        (cell, iso(NOON - 5 * HOUR), None) for cell in "ab"
    ]


@on_postgres
@pytest.mark.parametrize("is_sent_again", [False, True])
def test_what_a_crash_left_unjudged_is_judged_after_it(
    client, clock, open_client, monkeypatch, is_sent_again
):
    monkeypatch.setattr(judging, "JUDGED_AT_ONCE", 10)
    content = table("cell,time,erl", [(cell, at, value * (at < NOON - 5 * HOUR)) for cell, at, value in OLD])
    with monkeypatch.context() as crash:
        crash.setattr(judging.Backlog, "judge_rest", lambda _: 1 / 0)
        assert send(client, content).status_code == 500
    restarted = open_client()
    assert (len(values(restarted, "a")), alarms(restarted)) == (len(OLD) // 2, [])
    if is_sent_again:
        assert sent(restarted, content)["new"] == 0
    else:
        clock.now_s += 60
        watch_for_silence(restarted.context)
    assert [alarm["start"] for alarm in alarms(restarted)] == [iso(NOON - 5 * HOUR)] * 2


@on_postgres
def test_a_fault_in_its_last_step_stores_nothing(client):
    ok(client.put(path("b"), json={"unit": "calls"}))
    assert "change the element's unit" in refusal(send(client, FILE, unit="MB"))
    assert ids(client) == ["b"]
    assert values(client, "b") == []


@on_postgres
def test_it_starts_again_if_an_element_gets_another_zone(client, meanwhile):
    meanwhile(lambda: ok(client.put(path("a"), json={"timezone": "Etc/GMT-2"})))
    sent(client, FILE.replace("Z,", ","))
    assert next(iter(stored(client, "a"))) == iso(OLD[0][1]).replace("Z", "+02:00")


@on_postgres
def test_a_correction_of_the_same_old_block_is_not_lost(client, monkeypatch):
    post(client, [("a", OLD[0][1] - HOUR, 1), LIVE], interval="PT1H")
    correction = ("a", OLD[0][1] - HOUR, 2)
    with ThreadPoolExecutor(1) as pool:
        futures = []

        def correct():
            if not futures:
                futures.append(pool.submit(post, client, [correction]))
                with pytest.raises(TimeoutError):
                    futures[0].result(timeout=0.3)

        monkeypatch.setattr(backfill, "give_way", correct)
        sent(client, FILE)
        assert futures[0].result()["replaced"] == 1
    assert stored(client, "a") == expected(correction, *OLD, LIVE)


def test_a_dry_run_locks_nothing(client, meanwhile):
    seen = meanwhile(lambda: post(client, [LIVE], interval="PT1H")["new"], storing, "describe")
    assert sent(client, FILE, dry_run=True, unit="calls")["new"] == len(OLD)
    assert (seen, values(client, "a"), ids(client)) == ([1], [170], ["a"])


def test_a_dry_run_of_calls_tells_what_they_would_add(client):
    sent(client, asterisk(0, 60, "1773655200.1"), element="pbx")
    more = asterisk(0, 60, "1773655200.1") + asterisk(HOUR, 60, "1773655200.2")
    tried = sent(client, more, element="pbx", dry_run=True)
    assert sent(client, more, element="pbx") == tried | {"dry_run": False}


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_sparse_samples_are_stored_and_deleted_a_few_blocks_at_a_time(client, monkeypatch):
    monkeypatch.setattr("busyhour.db.history.samples._BLOCKS_AT_ONCE", 200)
    content = "cell,time,erl\n" + "".join(f"a,{PAST + 120 * n},1\n" for n in range(10_000))
    sent(client, content[:100].rpartition("\n")[0], interval="PT1S")
    tracemalloc.start()
    try:
        assert sent(client, content, interval="PT1S")["accepted"] == 10_000
        inner = {"from": PAST + 120, "to": PAST + 120 * 9_999}
        assert ok(client.delete(path("a", "/samples"), params=inner)) == {"deleted": 9_998}
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 15 * 2**20, "all blocks at once would take twice that"
