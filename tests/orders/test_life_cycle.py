from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.traffic import DAY, NOON, WEEK, codes, iso, ok, refusal


@pytest.fixture(autouse=True)
def cells(client):
    ok(client.put("/v1/elements/north", json={"timezone": "Europe/Vienna", "lead_time": "P6W"}))
    for name in "ab":
        ok(client.put(f"/v1/elements/{name}", json={"parent": "north", "channels": 30, "tags": [name]}))


def order(client, element="a", channels=38, key=None, **terms):
    headers = {"Idempotency-Key": key} if key else {}
    return client.post("/v1/orders", json={"element": element, "channels": channels} | terms, headers=headers)


def change(client, made, **terms):
    return client.patch(f"/v1/orders/{made['id']}", json=terms)


def listed(client, **query):
    return [made["id"] for made in ok(client.get("/v1/orders", params=query))["items"]]


def history(client, element="a"):
    return [
        (step["since"], step["channels"])
        for step in ok(client.get(f"/v1/elements/{element}"))["channel_history"]
    ]


def test_an_order_goes_from_proposal_to_installation_and_each_step_is_logged(client, clock):
    made = ok(order(client, cost=4000, reference="PO-1"), 201)
    assert (made["state"], made["due"]) == ("proposed", "2026-04-22T13:00:00+02:00")
    for state in ("approved", "ordered", "ordered"):
        assert ok(change(client, made, state=state))["state"] == state
    assert "can become installed or cancelled" in refusal(change(client, made, state="proposed"), 409)
    assert ok(client.get("/v1/elements/a"))["channels"] == 30

    clock.now_s += 7 * WEEK
    assert codes(ok(client.get(f"/v1/orders/{made['id']}"))) == ["order_overdue"]
    installed = ok(change(client, made, state="installed"))
    assert (installed["next_states"], installed["warnings"]) == ([], [])
    assert [channels for _, channels in history(client)] == [30, 38]
    assert installed["installed_at"] == "2026-04-29T14:00:00+02:00"

    clock.now_s += DAY
    assert ok(change(client, made, state="installed")) == installed
    assert "final" in refusal(change(client, made, state="cancelled"), 409)
    assert "only its cost and reference" in refusal(change(client, made, channels=46), 409)
    assert ok(change(client, made, cost=None))["cost"] is None
    log = ok(client.get("/v1/changes?element=a"))["items"][::-1]
    assert [(entry["action"], [field["field"] for field in entry["fields"]]) for entry in log[1:]] == [
        ("order_created", ["order", "state", "channels", "due", "cost", "reference"]),
        ("order_changed", ["order", "state"]),
        ("order_changed", ["order", "state"]),
        ("order_changed", ["order", "state", "installed_at"]),
        ("changed", ["channel_history", "channels"]),
        ("order_changed", ["order", "cost"]),
    ]


def test_installing_dates_the_channels_and_never_takes_any_away(client):
    small, large = ok(order(client), 201), ok(order(client, channels=46), 201)
    ok(change(client, large, state="installed", installed_at=iso(NOON - DAY)))
    assert codes(ok(client.get(f"/v1/orders/{small['id']}"))) == ["order_overtaken"]
    ok(change(client, small, state="installed", installed_at=iso(NOON - WEEK)))
    assert [(since[:10], n) for since, n in history(client)[1:]] == [("2026-03-04", 38), ("2026-03-10", 46)]

    ok(client.patch("/v1/elements/b", json={"bandwidth_mhz": 10}))
    ok(order(client, "b", None, bandwidth_mhz=20, state="installed"), 201)
    assert ok(client.get("/v1/elements/b"))["bandwidth_mhz"] == 20


def test_mistakes_are_named_and_store_nothing(client):
    assert "such as 38 to add 8" in refusal(order(client, channels=8))
    assert "either channels or bandwidth_mhz" in refusal(order(client, bandwidth_mhz=20))
    assert "with the state installed" in refusal(order(client, installed_at=iso(NOON)))
    assert "no element 'c'" in refusal(order(client, "c"), 404)
    both = [{"element": "a", "channels": 38, "state": "installed"}, {"element": "b", "channels": 30}]
    assert "'b' has 30 already" in refusal(client.post("/v1/orders/batch", json={"orders": both}))
    assert "over 1000 open" in refusal(client.post("/v1/orders/batch", json={"orders": both[:1] * 1001}), 409)
    assert (listed(client), ok(client.get("/v1/elements/a"))["channels"]) == ([], 30)


def test_a_request_with_a_key_counts_once_however_often_it_is_sent(client):
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda _: ok(order(client, key="one", state="installed"), 201), range(4)))
    assert made == [made[0]] * 4
    assert "another body" in refusal(order(client, channels=46, key="one"))

    both = {"orders": [{"element": name, "channels": 46} for name in "ab"]}
    first, again = (
        ok(client.post("/v1/orders/batch", json=both, headers={"Idempotency-Key": "two"}), 201) for _ in "12"
    )
    assert (first, len(listed(client))) == (again, 3)


def test_two_planners_neither_double_an_order_nor_undo_each_other(client):
    both = {"orders": [{"element": name, "channels": 38} for name in "ab"], "skip_open": True}
    with ThreadPoolExecutor(2) as pool:
        replies = pool.map(lambda _: ok(client.post("/v1/orders/batch", json=both), 201), range(2))
    assert sorted(reply["skipped"] for reply in replies) == [[], ["a", "b"]]

    made = ok(order(client), 201)
    assert codes(made) == ["order_repeated"]
    ok(change(client, made, cost=9000))
    stale = client.patch(
        f"/v1/orders/{made['id']}", json={"state": "approved"}, headers={"If-Match": made["etag"]}
    )
    assert "has changed" in refusal(stale, 412)


def test_orders_are_found_and_totalled(client):
    one, two, three = (
        ok(reply, 201)["id"]
        for reply in (
            order(client, cost=10),
            order(client, "b", reference="x"),
            order(client, "b", 46, state="ordered", cost=5),
        )
    )
    assert listed(client, under="north", state=["proposed", "approved"]) == [two, one]
    assert [listed(client, **query) for query in ({"tag": "a"}, {"reference": "x"})] == [[one], [two]]
    page = ok(client.get("/v1/orders?limit=1"))
    assert (page["items"][0]["id"], listed(client, cursor=page["next_cursor"])) == (three, [two, one])
    assert page["totals"]["proposed"] == {"orders": 2, "cost": 10, "without_cost": 1}


def test_orders_follow_renames_and_merges(client):
    made = ok(order(client), 201)
    ok(client.post("/v1/elements/a/rename", json={"id": "c"}))
    assert ok(client.get(f"/v1/orders/{made['id']}"))["element"] == "c"
    ok(client.post("/v1/elements/c/rename", json={"id": "b", "merge": True}))
    assert listed(client, element="a") == listed(client, element="b") == [made["id"]]
    assert ok(change(client, made, state="installed"))["element"] == "b"
    assert ok(client.get("/v1/elements/b"))["channels"] == 38
