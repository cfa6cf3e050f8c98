import pytest

from tests.support.traffic import DAY, HOUR, NOON, iso, ok, path, post, refusal, stored


def ids(client, **query):
    return [element["id"] for element in ok(client.get("/v1/elements", params=query))["items"]]


def channel_history(element):
    return [(change["since"], change["channels"]) for change in element["channel_history"]]


def test_put_replaces_and_patch_keeps_the_rest(client):
    ok(
        client.put(
            "/v1/elements/a", json={"tags": ["x"], "holding_time_s": 90, "detection": {"method": "iqr"}}
        )
    )
    patched = ok(client.patch("/v1/elements/a", json={"unit": "calls", "holding_time_s": None}))
    assert (patched["tags"], patched["unit"], patched["holding_time_s"]) == (["x"], "calls", None)
    assert patched["detection"] == {"method": "iqr"}
    assert ok(client.get("/v1/elements/a")) == patched == ok(client.put("/v1/elements/a", json=patched))
    assert ok(client.put("/v1/elements/a", json={}))["tags"] == []
    assert "no element 'b'" in refusal(client.patch("/v1/elements/b", json={}), 404)
    assert "chanels: unknown field" in refusal(client.patch("/v1/elements/a", json={"chanels": 3}))


def test_an_override_that_equals_a_built_in_default_is_still_an_override(client):
    ok(client.put("/v1/elements/a", json={"detection": {"method": "auto"}}))
    assert ok(client.get("/v1/elements/a"))["detection"] == {"method": "auto"}


def test_json_needs_no_content_type(client):
    form = {"content-type": "application/x-www-form-urlencoded"}
    assert ok(client.put("/v1/elements/a", content='{"channels": 7}', headers=form))["channels"] == 7


def test_a_change_of_channels_has_a_date(client):
    def change(**fields):
        return channel_history(ok(client.patch("/v1/elements/a", json=fields)))

    ok(client.put("/v1/elements/a", json={"channels": 14}))
    first = (iso(0), 14)
    assert change(channels=14) == change(tags=["x"]) == [first]
    assert change(channels=30) == [first, (iso(NOON), 30)]
    assert change(channels=22, channels_since=iso(NOON - DAY)) == [first, (iso(NOON - DAY), 22)]

    edited = ok(client.get("/v1/elements/a")) | {"channels": 38}
    assert channel_history(ok(client.put("/v1/elements/a", json=edited)))[1:] == [
        (iso(NOON - DAY), 22),
        (iso(NOON), 38),
    ]
    sent = [{"since": "2026-02-01T00:00", "channels": 7}, {"since": "2026-01-01T00:00", "channels": 5}]
    assert change(timezone="Europe/Vienna", channel_history=sent) == [
        ("2025-12-31T23:00:00Z", 5),
        ("2026-01-31T23:00:00Z", 7),
    ]
    assert ok(client.patch("/v1/elements/a", json={"channels": None}))["channel_history"] is None


def test_lists_are_paged_filtered_and_searched(client):
    for name, tags in {"b": ["Süd"], "a_1": ["x", "y"], "Öd": ["x"], "a%1": [], "C": []}.items():
        ok(client.put(path(name), json={"tags": tags}))
    assert ids(client) == ["C", "a%1", "a_1", "b", "Öd"]
    assert ids(client, tag="x") == ["a_1", "Öd"]
    assert [ids(client, search=text) for text in ("SÜ", "öD", "%", "_")] == [["b"], ["Öd"], ["a%1"], ["a_1"]]
    page = ok(client.get("/v1/elements?limit=3"))
    rest = ok(client.get("/v1/elements", params={"limit": 2, "cursor": page["next_cursor"]}))
    assert ([element["id"] for element in rest["items"]], rest["next_cursor"]) == (["b", "Öd"], None)
    assert "next_cursor" in refusal(client.get("/v1/elements?cursor=nonsense"))


@pytest.mark.parametrize(
    "other", ["a/samples", "a%2Fsamples", "a/", "a b,c=d?e#f", "a\n", "'; DROP TABLE series; --"]
)
def test_each_id_reaches_its_own_element(client, other):
    ok(client.put(path(other), json={}))  # an upload strips the padding of an id that it doesn't know
    post(client, [("a", NOON - HOUR, 1), (other, NOON - HOUR, 2)], interval="PT1H")
    assert ok(client.patch(path(other), json={"tags": ["x"]}))["id"] == other
    assert list(stored(client, other).values()) == [2]
    ok(client.delete(path(other)), 204)
    assert ids(client) == ["a"]
    assert list(stored(client, "a").values()) == [1]


def test_a_deleted_element_leaves_nothing_for_its_successor(client):
    post(client, [("a", NOON - HOUR, 1)], interval="PT1H", unit="calls")
    ok(client.delete("/v1/elements/a"), 204)
    refusal(client.delete("/v1/elements/a"), 404)
    successor = ok(client.put("/v1/elements/a", json={}))
    assert (successor["series"], successor["unit"]) == ([], None)


def test_search_finds_former_ids_and_names_can_sort_by_their_numbers(client):
    ok(client.post("/v1/inventory", content="element,kind\nS10,site\nS2,site\nold,site\n"))
    ok(client.post(path("old", "/rename"), json={"id": "s3"}))
    assert [found["id"] for found in ok(client.get("/v1/elements?search=OL"))["items"]] == ["s3"]
    first = ok(client.get("/v1/elements?order=natural&limit=2"))
    rest = ok(client.get("/v1/elements", params={"order": "natural", "cursor": first["next_cursor"]}))
    assert [found["id"] for found in first["items"] + rest["items"]] == ["S2", "s3", "S10"]


def test_an_elements_tag_changes_with_its_settings_and_not_with_its_samples(client):
    ok(client.put(path("a"), json={"parent": "top"}))
    read = client.get(path("a"))
    post(client, [("a", NOON, 1)], interval="PT1H")
    assert read.headers["etag"] == read.json()["etag"] == ok(client.get(path("a")))["etag"]
    ok(client.patch(path("top"), json={"target_loss": 0.02}))
    assert ok(client.get(path("a")))["etag"] != read.headers["etag"]
