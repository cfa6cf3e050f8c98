"""Previews of changes to the tree, and the warnings that come with them."""

import numpy as np
import pytest

from tests.inventory.test_life_cycle import logged, rename
from tests.inventory.test_table import everything, send
from tests.support.traffic import DAY, HOUR, NOON, codes, iso, ok, path, post, refusal, stored


@pytest.fixture
def network(client):
    ok(send(client, "element,parent,timezone\nNet,,Europe/Vienna\nSouth,Net,\na,South,\nb,South,\n"))
    post(client, [(cell, NOON - HOUR, 1) for cell in "ab"], live=False, interval="PT1H", unit="calls")
    return client


@pytest.mark.parametrize(
    ("method", "element", "action", "body", "expected"),
    [
        ("PATCH", "a", "", {"parent": "south"}, ["similar_name", "new_top_element", "timezone_changed"]),
        ("PUT", "c", "", {"parent": "Soutj"}, ["similar_name", "new_top_element"]),
        ("PUT", "c", "", {"parent": "North"}, ["new_top_element"]),
        ("PUT", "c", "", {"parent": "South", "target_loss": 0.02}, []),
        ("PATCH", "Net", "", {"parent": "Country"}, []),
        ("PATCH", "a", "", {"parent": "b"}, ["cell_below_cell"]),
        ("PATCH", "Net", "", {"unit": "carried_erlang"}, ["hidden_setting"]),
        ("PATCH", "Net", "", {"unit": "calls"}, []),
        ("PATCH", "a", "", {"timezone": "Asia/Tokyo"}, ["hidden_setting", "timezone_changed"]),
        ("POST", "a", "/rename", {"id": "SOUTH"}, ["similar_name"]),
        ("POST", "a", "/rename", {"id": "bb", "merge": True}, ["nothing_to_merge"]),
        ("POST", "a", "/rename", {"id": "b", "merge": True}, []),
        ("POST", "Net", "/inherit", {"settings": ["unit"], "below": True}, []),
        ("DELETE", "a", "", None, ["history_deleted"]),
    ],
)
def test_a_preview_shows_what_the_change_does_and_warns_of_slips(
    network, method, element, action, body, expected
):
    before, entries = everything(network), len(logged(network))
    preview = ok(network.request(method, path(element, action), json=body, params={"dry_run": True}))
    assert (codes(preview), everything(network), len(logged(network))) == (expected, before, entries)
    reply = network.request(method, path(element, action), json=body)
    assert method == "DELETE" or ok(reply)["warnings"] == preview["warnings"]
    made = [{name: entry[name] for name in ("element", "action", "fields")} for entry in logged(network)]
    assert preview["changes"] == made[entries:] != []


def test_a_preview_shows_what_changes_below(network):
    preview = ok(
        network.patch(path("Net"), json={"target_loss": 0.02, "retired_at": NOON}, params={"dry_run": True})
    )
    assert [(c["field"], c["old"], c["new"], c["elements"]) for c in preview["inherited_changes"]] == [
        ("retired_at", None, iso(NOON), ["South", "a", "b"]),
        ("target_loss", None, 0.02, ["South", "a", "b"]),
    ]


def test_a_value_that_an_element_sets_itself_is_no_inherited_change(network):
    preview = ok(network.patch(path("a"), json={"timezone": "UTC", "unit": None}, params={"dry_run": True}))
    assert preview["inherited_changes"] == []


def test_one_request_makes_the_cells_inherit_what_an_upload_gave_them(network):
    (warning,) = ok(network.patch(path("Net"), json={"unit": "carried_erlang"}))["warnings"]
    assert "'a', 'b'" in warning["message"]
    ok(network.post(path("a", "/inherit"), json={"settings": ["unit"]}))
    assert [everything(network)[cell]["unit"] for cell in "ab"] == ["carried_erlang", "calls"]
    ok(network.post(path("Net", "/inherit"), json={"settings": ["unit"], "below": True}))
    assert {element["unit"] for element in everything(network).values()} == {"carried_erlang"}
    assert "only these" in refusal(network.post(path("a", "/inherit"), json={"settings": ["channels"]}))


def test_a_change_of_what_another_has_changed_since_is_refused(network):
    stale = {"if-match": network.get(path("a")).headers["etag"]}
    fresh = {"if-match": network.patch(path("a"), json={"channels": 7}, headers=stale).headers["etag"]}
    for method, action, body in [
        ("PUT", "", {}),
        ("PATCH", "", {}),
        ("POST", "/rename", {"id": "z"}),
        ("DELETE", "", None),
    ]:
        assert "has changed" in refusal(
            network.request(method, path("a", action), json=body, headers=stale), 412
        )
    ok(network.delete(path("a"), headers=fresh), 204)
    refusal(network.put(path("a"), json={}, headers=fresh), 412)


def test_a_rename_to_another_cells_former_id_warns(network):
    ok(rename(network, "a", "a2"))
    (warning,) = ok(rename(network, "b", "a"))["warnings"]
    assert (warning["code"], "'a2'" in warning["message"]) == ("former_id_taken", True)


def test_a_cell_is_not_merged_with_a_site(network):
    post(network, [("c", NOON - DAY, 1)], live=False, interval="PT1H")
    for old, new in (("c", "South"), ("South", "c")):
        assert "replace its total" in refusal(rename(network, old, new, merge=True), 409)


@pytest.mark.parametrize("later", ["old", "new"])
@pytest.mark.parametrize(("prefer", "kept"), [("old", 1), ("new", 2)])
def test_the_user_chooses_whose_value_wins_in_a_merge(client, later, prefer, kept):
    post(
        client,
        [("old", NOON - DAY, 1), ("new", NOON - DAY, 2), (later, NOON - HOUR, 3)],
        interval="PT1H",
        live=False,
    )
    assert "give prefer" in refusal(rename(client, "old", "new", merge=True), 409)
    ok(rename(client, "old", "new", merge=True, prefer=prefer))
    assert [value for value in stored(client, "new").values() if value] == [kept, 3]
    assert logged(client)[-1]["fields"][-1] == {"field": "overlap", "old": 1, "new": prefer}


def test_declarations_are_merged_by_name_and_stay_inherited_when_sent_back(network):
    ok(network.patch(path("Net"), json={"metrics": {"users": {"kind": "gauge"}}}))
    cell = ok(network.patch(path("a"), json={"metrics": {"drops": {"kind": "count"}}}))
    assert (sorted(cell["metrics"]), codes(cell)) == (["drops", "users"], [])
    assert ok(network.put(path("a"), json=cell, params={"dry_run": True}))["changes"] == []


def local_times(start, step, count):
    stamps = (np.datetime64(start) + np.timedelta64(step, "m") * np.arange(count)).astype(str)
    return [
        (stamp.replace("T", " "), n * 7 % 11)
        for n, stamp in enumerate(stamps)
        if not stamp.startswith("2025-03-30T02")
    ]


def upload(client, element, rows, **options):
    table = "time,value\n" + "".join(f"{stamp},{value}\n" for stamp, value in rows)
    return ok(
        client.post("/v1/samples", content=table, params={"element": element, "live": False, **options})
    )


@pytest.mark.parametrize(
    ("zone", "minutes"), [("Europe/Vienna", 60), ("Asia/Kolkata", 60), ("America/Chicago", 1440)]
)
def test_shifted_history_is_as_if_it_had_been_read_in_the_right_zone(client, zone, minutes):
    rows = local_times("2025-03-05T00:00", minutes, 30 * 1440 // minutes)
    upload(client, "right", rows, timezone=zone)
    ok(send(client, "Cell,Site\na,Top\n"))
    assert codes(upload(client, "a", rows)) == ["assumed_timezone"]
    assert "set the element's timezone" in refusal(
        client.post(path("Top", "/shift"), json={"read_in": "UTC"})
    )
    assert codes(ok(client.patch(path("Top"), json={"timezone": zone}))) == ["timezone_changed"]
    preview = ok(client.post(path("Top", "/shift"), json={"read_in": "UTC"}, params={"dry_run": True}))
    assert (preview["samples"], stored(client, "a") == stored(client, "right")) == (len(rows), False)
    assert ok(client.post(path("Top", "/shift"), json={"read_in": "UTC"})) == preview | {"dry_run": False}
    assert stored(client, "a") == stored(client, "right")
    assert upload(client, "a", rows)["unchanged"] == len(rows)
    again = {"read_in": "UTC", "skip_bad_samples": True}
    assert codes(ok(client.post(path("a", "/shift"), json=again, params={"dry_run": True}))) == [
        "shifted_before"
    ]


def test_a_shift_of_a_range_drops_no_sample_unasked(client):
    post(client, [("a", NOON - n * HOUR, n) for n in (4, 3, 2, 1)], live=False, timezone="Europe/Vienna")
    request = {"read_in": "UTC", "from": NOON - 2 * HOUR}
    assert "1 sample(s)" in refusal(client.post(path("a", "/shift"), json=request), 409)
    assert ok(client.post(path("a", "/shift"), json=request | {"skip_bad_samples": True}))["skipped"] == 1
    assert list(stored(client, "a").values()) == [4, 3, 1]
