"""One cause is one incident, on the highest element that is at fault as a whole."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from busyhour.api.access.keys import KeyScope, create_key
from tests.alarms.networks import Network, act, incidents
from tests.support.traffic import HOUR, NOON, WEEK, alarms, iso, ok, post, refusal, stored, usual


@pytest.fixture
def network(client, clock):
    return Network(client, clock)


def test_a_controller_that_fails_is_one_incident_with_a_tree_of_alarms(client, network):
    assert network.report()["incidents_raised"] == 0
    assert network.report({"c1": 0})["incidents_raised"] == 1
    network.report({"c1": 0})
    (incident,) = incidents(client)
    assert (incident["element"], incident["kind"], incident["severity"]) == ("c1", "zero", "critical")
    assert (incident["start"], incident["elements_affected"]) == (iso(NOON + HOUR), 9)
    assert incident["lost_traffic"] == pytest.approx(
        9 * usual([NOON + HOUR, NOON + 2 * HOUR]).sum(), rel=0.05
    )

    held = {alarm["id"]: alarm for alarm in alarms(client, incident=incident["id"])}
    assert len(held) == incident["alarm_count"] == len(alarms(client)) == 9 + 3 + 1
    assert held.pop(incident["root_alarm"])["parent_alarm"] is None
    above = {alarm["id"]: alarm["element"] for alarm in alarms(client, whole_group=True)}
    assert all(above[alarm["parent_alarm"]] == network.parents[alarm["element"]] for alarm in held.values())
    assert all(alarm["reason"].startswith("Outage") for alarm in held.values())

    assert network.report(hours=2)["incidents_cleared"] == 1
    (incident,) = incidents(client)
    assert (incident["end"], incident["clear_reason"]) == (iso(NOON + 3 * HOUR), "recovered")


def test_by_night_the_total_shows_what_single_cells_cannot(client, clock):
    clock.now_s += 13 * HOUR
    network = Network(client, clock, sites=8, sectors="ab")
    network.rows = lambda times_s, factors=None: [
        (cell, time_s, 0 if factors and cell.startswith("c0") else network.random.poisson(usual(time_s, 15)))
        for cell in network.cells
        for time_s in times_s
    ]
    network.send(network.rows(range(clock.now_s - 28 * 24 * HOUR, clock.now_s, HOUR)), live=False)
    assert network.report({"c0": 0})["flagged"] == 0
    assert network.raised() == [("c0", "zero")]
    assert incidents(client)[0]["elements_affected"] == 16


def test_some_dead_cells_are_not_their_site_and_separate_trees_are_separate(client, clock, network):
    other = Network(client, clock, controllers=2, sites=1, top="other")
    network.send([*network.ended({"c0-s0-a": 0, "c0-s0-b": 0, "c0-s1": 0}), *other.rows([NOON], {"": 0})])
    assert [name for name, _ in network.raised()] == ["c0-s0-a", "c0-s0-b", "c0-s1", "other"]


def test_cells_that_arrive_one_by_one_give_the_same_incident(client, network):
    ids = []
    for factors in ({"c1": 0}, {"c1": 0}, {}, {}):
        rows = network.ended(factors)
        network.send(rows[:9])
        for row in rows[9:]:
            network.send([row])
            ids += [incident["id"] for incident in incidents(client, state="raised")[:1]]
        if factors:
            assert network.raised() == [("c1", "zero")]
    first, *others = incidents(client)
    assert (set(ids), first["element"], first["clear_reason"]) == ({first["id"]}, "c1", "recovered")
    assert first["alarm_count"] == len(alarms(client)) == 13
    assert first["lost_traffic"] == pytest.approx(9 * usual([NOON, NOON + HOUR]).sum(), rel=0.05)
    assert {other["clear_reason"] for other in others} == {"merged"}
    assert "become part of" in refusal(client.post(f"/v1/incidents/{others[0]['id']}/clear"), 409)


def test_replicas_that_race_neither_lose_nor_double_an_incident(client, open_client, network):
    replicas = [client, open_client(), open_client()]
    for factors, expected in (({"c0": 0}, [("c0", "zero")]), ({}, [("c0", "zero")]), ({}, [])):
        rows = network.ended(factors)[:9]
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda n, row: network.send([row], replicas[n % 3]), range(len(rows)), rows))
        assert network.raised() == expected
    assert len(alarms(client)) == 13
    assert len({alarm["incident"] for alarm in alarms(client)}) == 1


def test_a_late_cell_makes_no_dip_and_hides_no_outage(client, clock):
    network = Network(client, clock, sites=2, sectors="abcde")
    network.report({"c0-s0-a": None, "c1-s0": 0, "c1-s0-a": None})
    assert network.raised() == [("c1-s0", "zero")]


def test_an_incident_keeps_its_id_and_notes_as_it_moves_up(client, network):
    network.report({"c0-s0": 0, "c0-s1-a": 0})
    first, second = incidents(client)
    act(client, first, "acknowledge")
    act(client, second, "notes", text="=A digger", by="Ann")
    network.report({"c0": 0})
    (moved,) = incidents(client, state="raised")
    assert (moved["id"], moved["element"], moved["start"]) == (first["id"], "c0", iso(NOON))
    assert (moved["acknowledged"], [note["text"] for note in moved["notes"]]) == (False, ["=A digger"])
    assert ok(client.get(f"/v1/incidents/{second['id']}"))["merged_into"] == first["id"]


def test_a_site_that_stays_down_when_its_controller_is_back_becomes_its_own(client, network):
    network.report({"c0": 0})
    network.report({"c0-s2": 0}, hours=2)
    assert [(i["element"], i["state"]) for i in incidents(client)] == [("c0", "cleared"), ("c0-s2", "raised")]


def test_a_cell_that_was_dead_for_days_stays_its_own(client, network):
    network.report({"c0-s0-a": 0}, hours=48, at_once=24)
    network.report({"c0": 0})
    assert network.raised() == [("c0", "zero"), ("c0-s0-a", "zero")]


@pytest.mark.parametrize("by_site", [False, True])
def test_a_holiday_is_one_mild_incident_and_hides_no_outage(client, network, by_site):
    def report(factors):
        rows = network.ended(factors)
        for first in range(0, len(rows), 3) if by_site else ():
            network.send(rows[first : first + 3])
        network.send(rows)

    report({"": 0.4})
    report({"": 0.4})
    (holiday,) = incidents(client, state="raised")
    assert (holiday["element"], holiday["severity"], holiday["elements_affected"]) == ("net", "warning", 18)
    assert by_site or len(alarms(client)) == 1
    report({"": 0.4, "c1-s1": 0})
    assert network.raised() == [("c1-s1", "zero"), ("net", "dip")]
    assert [incident["element"] for incident in incidents(client, state="raised", order="worst")] == [
        "net",
        "c1-s1",
    ]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_holiday_that_empties_only_the_offices_is_one_incident_too(client, clock):
    network = Network(client, clock, controllers=3, sites=9, sectors="abcd", weeks=3)
    network.report(
        {"": 0.83} | {f"c{controller}-s{site}": 0.35 for controller in range(3) for site in range(3)}
    )
    assert [(found["element"], found["severity"]) for found in incidents(client)] == [("net", "warning")]


def test_a_whole_network_that_fails_is_no_holiday(client, network):
    network.report({"": 0})
    assert [(incident["element"], incident["severity"]) for incident in incidents(client)] == [
        ("net", "critical")
    ]


def test_operators_act_on_all_alarms_at_once(client, network):
    network.report({"c0-s0": 0})
    (incident,) = incidents(client)
    assert act(client, incident, "acknowledge", by="Ann")["acknowledged_by"] == "Ann"
    assert {alarm["acknowledged_by"] for alarm in alarms(client)} == {"Ann"}
    assert not act(client, incident, "unacknowledge")["acknowledged"]
    assert act(client, incident, "clear")["clear_reason"] == "operator"
    assert alarms(client, state="raised") == []
    network.report({"c0-s0": 0})
    (again,) = incidents(client, state="raised")
    assert act(client, again, "dismiss")["state"] == "cleared"
    assert [found["id"] for found in incidents(client, clear_reason="dismissed")] == [again["id"]]
    refusal(client.post("/v1/incidents/99/accept"), 404)


def test_a_name_that_an_operator_gives_does_not_hide_the_keys(client, network, monkeypatch):
    monkeypatch.setattr("busyhour.api.access.keys.REREAD_S", 0)
    network.report({"c0-s0": 0})
    client.headers["authorization"] = f"Bearer {create_key(client.context, 'desk 3', KeyScope.WRITE)}"
    act(client, incidents(client)[0], "acknowledge", by="Ann")
    (note,) = act(client, incidents(client)[0], "notes", text="On it")["notes"]
    assert (note["by"], note["key"]) == ("desk 3", "desk 3")
    shown = (*incidents(client), *alarms(client))
    assert {(found["acknowledged_by"], found["acknowledged_key"]) for found in shown} == {("Ann", "desk 3")}


def test_incidents_are_filtered_and_paged(client, network):
    network.report({"c0-s0-a": 0, "c0-s1-a": 0.3, "c1-s0": 0, "c0-s2": 0.3})

    def listed(**query):
        return sorted(incident["element"] for incident in incidents(client, **query))

    assert listed(under="c0") == ["c0-s0-a", "c0-s1-a", "c0-s2"]
    assert listed(affecting="c1-s0-a") == listed(element="c1-s0") == ["c1-s0"]
    assert listed(kind="dip") == ["c0-s1-a", "c0-s2"]
    assert listed(element="nobody") == listed(to=iso(NOON)) == []
    assert len(alarms(client, under="c0-s2")) == 4
    seen, query = [], {"order": "worst", "limit": 1}
    while query.get("cursor", True):
        page = ok(client.get("/v1/incidents", params=query))
        seen, query["cursor"] = seen + page["items"], page["next_cursor"]
    assert [incident["severity"] for incident in seen] == ["critical", "critical", "minor", "minor"]


def test_a_sites_incident_is_listed_by_its_cells_tags_and_under_each_of_them(client, network):
    for sector in "abc":
        ok(client.patch(f"/v1/elements/c0-s0-{sector}", json={"tags": ["x"]}))
    network.report({"c0-s0": 0, "c1-s0-a": 0})
    for query in ({"tag": "x"}, {"under": "c0-s0-b"}):
        assert [(i["element"], i["path"]) for i in incidents(client, **query)] == [("c0-s0", ["net", "c0"])]


def test_a_dry_run_counts_what_the_upload_would_change(client, network):
    names = ("alarms_raised", "alarms_cleared", "incidents_raised", "incidents_cleared", "outliers", "live")
    counts = []
    for factors, hours in (({"c0-s0": 0, "c1-s1-a": 0}, 1), ({"c0": 0}, 1), ({}, 2)):
        rows, before = network.ended(factors, hours), incidents(client)
        foreseen = network.send(rows, dry_run=True)
        assert incidents(client) == before
        done = network.send(rows)
        assert [foreseen[name] for name in names] == [done[name] for name in names]
        counts.append((done["incidents_raised"], done["incidents_cleared"]))
    assert counts == [(2, 0), (0, 0), (0, 2)]


def test_a_controller_recovers_on_time_while_one_of_ten_sites_stays_dead(client, clock):
    network = Network(client, clock, sites=10, sectors="a", weeks=3)
    network.report({"c0": 0}, hours=2, at_once=2)
    network.report({"c0-s3": 0}, hours=2)
    controller, site = incidents(client)
    assert (controller["end"], site["element"], site["state"]) == (iso(NOON + 2 * HOUR), "c0-s3", "raised")
    lost = usual(range(NOON, NOON + 4 * HOUR, HOUR))
    assert (controller["lost_traffic"], site["lost_traffic"]) == pytest.approx(
        (10 * lost[:2].sum(), lost[2:].sum()), rel=0.1
    )


def test_cells_with_mixed_intervals_have_the_total_that_is_read(client, clock):
    def send(from_s, to_s, factor=1, **options):
        for name, interval_s in (("a", HOUR), ("b", HOUR), ("c", HOUR // 4)):
            times_s = range(from_s, to_s, interval_s)
            post(client, [(name, at_s, factor * float(usual(at_s))) for at_s in times_s], **options)

    ok(client.post("/v1/inventory", content="element,parent\na,site\nb,site\nc,site\n"))
    send(NOON - 3 * WEEK, NOON, live=False)
    clock.now_s += HOUR
    send(NOON, NOON + HOUR, 0.3)
    (site,) = alarms(client, element="site")
    assert {iso(NOON): pytest.approx(site["worst"]["value"])} == stored(client, "site", **{"from": NOON})
    assert [(i["element"], i["alarm_count"]) for i in incidents(client, state="raised")] == [("site", 4)]
