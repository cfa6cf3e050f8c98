from concurrent.futures import ThreadPoolExecutor

import pytest

from busyhour.api.access.keys import KeyScope, create_key
from busyhour.db.inventory import merging
from busyhour.db.inventory.merging import FOLLOWING
from busyhour.db.tables import metadata
from tests.support.servers import until
from tests.support.traffic import (
    DAY,
    HOUR,
    NOON,
    WEEK,
    alarms,
    codes,
    history,
    iso,
    ok,
    path,
    post,
    refusal,
    stored,
    usual,
)


def rename(client, element, new, **more):
    return client.post(path(element, "/rename"), json={"id": new, **more})


def ids(client):
    return [element["id"] for element in ok(client.get("/v1/elements"))["items"]]


def logged(client, **query):
    return ok(client.get("/v1/changes", params=query))["items"][::-1]


def test_everything_follows_a_rename_and_the_old_name_goes_on_working(client, clock):
    post(client, history("old"), live=False)
    model = ok(client.post(path("old", "/models")), 201)
    clock.now_s += HOUR
    post(client, [("old", NOON, 0)])
    assert ok(rename(client, "old", "new"))["former_ids"] == ["old"]
    assert ok(client.get(f"/v1/models/{model['id']}"))["element"] == "new"
    assert [alarm["element"] for alarm in alarms(client, element="old")] == ["new"]
    clock.now_s += 2 * HOUR
    assert post(client, [("old", NOON + HOUR, 1), ("new", NOON + 2 * HOUR, 2)])["created_elements"] == 0
    assert list(stored(client, "old", **{"from": NOON}).values()) == [0, 1, 2]
    assert (ids(client), ok(client.get(path("old", "/forecast")))["mean"][0] > 0) == (["new"], True)
    assert ok(rename(client, "new", "old"))["former_ids"] == ["new"]


def test_an_id_changes_only_by_its_own_route(client):
    first = ok(client.put(path("a"), json={"channels": 7}))
    ok(client.put(path("b"), json={}))
    for sent in ({"id": "NEW"}, {"id": "b"}, first | {"id": "NEW"}):
        assert "/rename" in refusal(client.patch(path("a"), json=sent))
    assert '"merge": true' in refusal(rename(client, "a", "b"), 409)
    assert ok(client.put(path("copy"), json=first))["channels"] == 7


def test_a_merge_loses_nothing(client):
    rows = history("x")
    handover = len(rows) - 48
    ok(client.put(path("old"), json={"parent": "site", "unit": "calls", "channels": 14, "tags": ["a"]}))
    ok(client.put(path("new"), json={"channels": 22, "tags": ["b"]}))
    ok(client.put(path("child"), json={"parent": "old"}))
    post(client, [("old", *row[1:]) for row in rows[: handover + 2]], live=False)
    post(client, [("new", *row[1:]) for row in rows[handover:]], live=False)
    post(client, [("old", NOON - DAY, 3)], metric="drops", interval="PT1H", live=False)
    models = [
        ok(client.post(path(name, "/models"), json={"method": "gaussian"}), 201)["id"]
        for name in ("old", "old")
    ]
    ok(client.post("/v1/windows", json={"element": "old", "start": NOON, "end": NOON + HOUR}), 201)

    merged = ok(rename(client, "old", "new", merge=True))
    assert (merged["parent"], merged["unit"], merged["tags"], merged["children"]) == (
        "site",
        "calls",
        ["a", "b"],
        1,
    )
    assert [list(entry.values()) for entry in merged["channel_history"]] == [
        [iso(0), 14],
        [iso(NOON - 2 * DAY), 22],
    ]
    assert list(stored(client, "old").values()) == [row[2] for row in rows]
    assert list(stored(client, "new", metric="drops").values()) == [3]
    kept = ok(client.get(path("new", "/models")))["items"]
    assert [(model["id"], model["outdated"]) for model in kept] == [(number, True) for number in models[::-1]]
    assert [window["element"] for window in ok(client.get("/v1/windows"))["items"]] == ["new"]
    assert ids(client) == ["child", "new", "site"]


@pytest.mark.parametrize(
    ("options", "time_s", "cause"),
    [
        ({"interval": "PT1H"}, NOON - DAY, "differ in 1 period(s)"),
        ({"interval": "PT15M"}, NOON, "different periods"),
        ({"interval": "PT1H", "unit": "MB"}, NOON, "in 'MB'"),
    ],
)
def test_a_merge_that_would_lose_or_mix_samples_is_refused(client, options, time_s, cause):
    post(client, history("old", weeks=1), live=False, unit="calls")
    post(client, [("new", time_s, 1)], live=False, **options)
    before = stored(client, "old"), stored(client, "new")
    assert cause in refusal(rename(client, "old", "new", merge=True), 409)
    assert (stored(client, "old"), stored(client, "new")) == before


def test_a_merge_knows_every_table_that_belongs_to_an_element(api):
    owned = {
        key.parent.table.name
        for table in metadata.tables.values()
        for key in table.foreign_keys
        if key.column.table.name == "elements"
    }
    joined_one_by_one = {"elements", "element_records", "element_tags", "call_logs", "call_marks"}
    joined_one_by_one |= {
        "alarms",
        "incidents",
        "past_faults",
        "kept_readings",
        "pending_lines",
        "common_changes",
    }
    assert owned - {table.name for table in FOLLOWING} == joined_one_by_one


def test_a_retired_cell_that_reports_zeros_raises_nothing(client, clock):
    post(client, history("a"), live=False)
    clock.now_s += HOUR
    post(client, [("a", NOON, 0)])
    preview = ok(client.patch(path("a"), json={"retired_at": iso(NOON)}, params={"dry_run": True}))
    assert (codes(preview), alarms(client)[0]["state"]) == (["alarms_cleared"], "raised")
    ok(client.patch(path("a"), json={"retired_at": iso(NOON)}))
    for hour in (1, 2, 3):
        clock.now_s += HOUR
        post(client, [("a", NOON + hour * HOUR, 0)])
    assert [alarm["state"] for alarm in alarms(client)] == ["cleared"]
    assert len(stored(client, "a")) == 5 * WEEK // HOUR + 4


def test_the_log_names_the_key_and_outlives_the_element(client):
    client.headers["authorization"] = f"Bearer {create_key(client.context, 'planning', KeyScope.WRITE)}"
    ok(client.put(path("a"), json={"parent": "s", "target_loss": 0.01}))
    ok(client.patch(path("a"), json={"target_loss": 0.02}))
    post(client, [("a", NOON - HOUR, 1), ("a", NOON - 2 * HOUR, 1)], live=False)
    ok(client.delete(path("a", "/samples"), params={"to": NOON - HOUR}))
    ok(rename(client, "a", "b"))
    assert len(logged(client, under="s")) == 5
    ok(client.delete(path("b")), 204)
    entries = logged(client, element="a")
    assert entries == logged(client, element="b")
    assert [entry["action"] for entry in entries] == [
        "created",
        "changed",
        "samples_deleted",
        "renamed",
        "deleted",
    ]
    assert {(entry["by"], entry["at"]) for entry in entries} == {("planning", iso(NOON))}
    assert entries[1]["fields"] == [{"field": "target_loss", "old": 0.01, "new": 0.02}]
    assert {"field": "parent", "old": "s", "new": None} in entries[-1]["fields"]


@pytest.mark.parametrize("merge", [False, True], ids=["renamed", "merged"])
def test_an_open_incident_follows_and_clears_under_the_new_id(client, clock, merge):
    post(client, history("old"), live=False)
    clock.now_s += HOUR
    post(client, [("old", NOON, 0)])
    if merge:
        ok(client.put(path("new"), json={}))
    ok(rename(client, "old", "new", merge=merge))
    (incident,) = ok(client.get("/v1/incidents?state=raised"))["items"]
    clock.now_s += 4 * HOUR
    post(client, [("new", NOON + n * HOUR, float(usual(NOON + n * HOUR))) for n in range(1, 5)])
    ended = ok(client.get(f"/v1/incidents/{incident['id']}"))
    assert (incident["element"], ended["clear_reason"]) == ("new", "recovered")


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_sample_that_waits_for_its_elements_merge_is_stored(client, monkeypatch):
    post(client, [("old", NOON - 3 * HOUR, 1), ("new", NOON - 2 * HOUR, 2)], interval="PT1H", live=False)
    posts, hand_over = [], merging.hand_over

    def is_waiting():
        with client.context.database.glancing() as tx:
            waits = (
                "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = "
                "current_database()"
            )
            return tx.exec_driver_sql(waits).first()

    def post_meanwhile(*arguments):
        posts.append(pool.submit(post, client, [("old", NOON - HOUR, 3)], live=False))
        until(is_waiting)
        hand_over(*arguments)

    monkeypatch.setattr(merging, "hand_over", post_meanwhile)
    with ThreadPoolExecutor(1) as pool:
        ok(rename(client, "old", "new", merge=True))
    assert (posts[0].result()["created_elements"], list(stored(client, "new").values())) == (0, [1, 2, 3])
