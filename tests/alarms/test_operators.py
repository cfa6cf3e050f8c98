"""An operator's word holds: a dismissal lasts, a note stays with its fault, and a worse fault asks again."""

import pytest

from busyhour.api.alarms.silence import watch_for_silence
from tests.alarms.networks import Network, act, incidents
from tests.support.traffic import HOUR, NOON, alarms, codes, iso, ok, refusal, usual


@pytest.fixture
def network(client, clock):
    ok(client.post("/v1/receivers", json={"url": "http://127.0.0.1:9/", "notify": "incidents"}), 201)
    return Network(client, clock, controllers=1, sites=3)


def heard(client):
    events = [delivery["event"] for delivery in ok(client.get("/v1/receivers/1/deliveries"))["items"][::-1]]
    return [
        (event["type"].removeprefix("incident."), event["data"]["id"], event["data"]["element"])
        for event in events
    ]


def only(client, **query):
    (incident,) = incidents(client, **query)
    return incident


def test_a_dismissal_lasts_until_the_fault_ends_or_changes_its_kind(client, network):
    network.report({"c0-s0": 4}, hours=2)
    act(client, only(client), "notes", text="A concert")
    act(client, only(client), "dismiss")
    network.report({"c0-s0": 4}, hours=2)
    assert (only(client)["clear_reason"], only(client)["notes"][0]["text"]) == ("dismissed", "A concert")
    network.report(hours=2, at_once=2)
    network.report({"c0-s0": 4, "c0-s1-a": 0.3})
    assert network.raised() == [("c0-s0", "peak"), ("c0-s1-a", "dip")]
    act(client, only(client, element="c0-s1-a"), "dismiss")
    network.report({"c0-s1-a": 0})
    assert only(client, element="c0-s1-a", state="raised")["kind"] == "zero"


def test_a_cell_that_joins_a_dismissed_fault_is_dismissed_with_it(client, clock):
    network = Network(client, clock, controllers=1, sites=2, sectors="abcd")
    network.report({"c0-s0": 0.3, "c0-s0-d": 2.2})
    assert (act(client, only(client), "dismiss")["element"], len(alarms(client))) == ("c0-s0", 4)
    network.report({"c0-s0": 0.3})
    assert [alarm["clear_reason"] for alarm in alarms(client, incident=only(client)["id"])] == [
        "dismissed"
    ] * 5


def test_a_fault_that_gets_worse_needs_acknowledging_again(client, network):
    network.report({"c0-s0-a": 0.4})
    act(client, only(client), "acknowledge")
    network.report({"c0-s0-a": 0.35})
    assert only(client)["acknowledged"]
    network.report({"c0-s0-a": 0})
    assert (only(client)["severity"], only(client)["acknowledged"]) == ("critical", False)


def test_dead_cells_get_their_incidents_back_when_their_site_recovers(client, network):
    dead = {"c0-s0-a": 0, "c0-s0-b": 0}
    network.report(dead)
    for incident in incidents(client):
        act(client, incident, "notes", text=incident["element"])
        act(client, incident, "acknowledge")
    network.report({"c0-s0": 0})
    act(client, only(client, state="raised"), "notes", text="c0-s0")
    network.report(dead, hours=3)
    shown = [
        (i["id"], i["element"], [note["text"] for note in i["notes"]], i["state"], i["acknowledged"])
        for i in incidents(client)
    ]
    assert shown == [
        (1, "c0-s0-a", ["c0-s0-a"], "raised", True),
        (2, "c0-s0-b", ["c0-s0-b"], "raised", True),
        (3, "c0-s0", ["c0-s0"], "cleared", False),
    ]
    assert [event[1] for event in heard(client) if event[0] == "raised"] == [1, 2]
    lost = usual(range(NOON, NOON + 5 * HOUR, HOUR))
    assert sum(i["lost_traffic"] for i in incidents(client)) == pytest.approx(
        2 * lost.sum() + lost[1], rel=0.05
    )


def test_the_first_verdict_stands_and_a_stale_action_is_refused(client, network):
    network.report({"c0-s0": 0.3})
    seen = only(client)
    url, stale = f"/v1/incidents/{seen['id']}", {"if-match": seen["etag"]}
    network.report({"c0-s0": 0.3})
    assert client.get(url).headers["etag"] == seen["etag"]
    accepted = client.post(f"{url}/accept", json={"by": "Ann"}, headers=stale)
    assert (codes(ok(accepted)), accepted.headers["etag"]) == ([], only(client)["etag"])
    assert "has changed" in refusal(client.post(f"{url}/dismiss", headers=stale), 412)
    assert codes(act(client, seen, "dismiss", by="Bob")) == ["already_decided"]
    assert {(alarm["clear_reason"], alarm["cleared_by"]) for alarm in alarms(client)} == {("accepted", "Ann")}
    refusal(client.post(f"/v1/alarms/{seen['root_alarm']}/acknowledge", headers=stale), 412)


@pytest.mark.parametrize("verdict", ["accept", "dismiss"])
def test_reopening_undoes_a_verdict(client, network, verdict):
    network.report({"c0-s0": 0, "c0-s1": 0})
    goes_on, ends = incidents(client)
    assert "still raised" in act(client, goes_on, "reopen", 409)["detail"]
    assert codes(act(client, goes_on, verdict)) == ["accepted_outage"] * (verdict == "accept")
    act(client, ends, verdict)
    network.report({"c0-s0": 0}, hours=2)
    assert network.raised() == []
    again, over = act(client, goes_on, "reopen"), act(client, ends, "reopen")
    assert (again["state"], again["cleared_by"], heard(client)[-1]) == (
        "raised",
        None,
        ("raised", 1, "c0-s0"),
    )
    assert again["lost_traffic"] == pytest.approx(
        3 * usual(range(NOON, NOON + 3 * HOUR, HOUR)).sum(), rel=0.05
    )
    assert (over["clear_reason"], over["end"]) == ("recovered", iso(NOON + HOUR))
    network.report(hours=2, at_once=2)
    assert [incident["clear_reason"] for incident in incidents(client)] == ["recovered"] * 2


def test_a_dismissed_silence_lasts_until_samples_are_back(client, clock, network):
    network.report()
    for action, state in (("dismiss", "cleared"), ("reopen", "raised")):
        network.report({"c0-s0-a": None})
        clock.now_s += HOUR // 2
        watch_for_silence(client.context)
        clock.now_s -= HOUR // 2
        assert act(client, only(client), action)["state"] == state
    act(client, only(client), "dismiss")
    network.report()
    assert act(client, only(client), "reopen")["clear_reason"] == "recovered"
