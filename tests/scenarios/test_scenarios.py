import numpy as np
import pytest

from busyhour.api.capacity.schemas import CapacityFigures, OrderFigures
from tests.capacity.cells import MIDNIGHT, codes, configure
from tests.orders.networks import lines, plan, set_up
from tests.support.traffic import WEEK, iso, ok, refusal

CLOSURE = {"under": "near", "from": iso(MIDNIGHT + 4 * WEEK), "move_to": ["full", "calm"]}


@pytest.fixture(autouse=True)
def network(client):
    set_up(client)


def create(client, *changes):
    return client.post("/v1/scenarios", json={"name": "What if", "changes": changes})


def scenario(client, *changes):
    return ok(create(client, *changes), 201)["id"]


def loads(client, element, **query):
    return np.array(plan(client, element, **query)["weeks"]["load"])


def test_a_campaign_raises_its_weeks_and_nothing_real_changes(client):
    before = lines(client)
    span = {"from": iso(MIDNIGHT + 2 * WEEK), "to": iso(MIDNIGHT + 6 * WEEK)}
    campaign = scenario(client, {"under": "calm", "demand_factor": 2} | span)
    assert loads(client, "calm", scenario=campaign) / loads(client, "calm") == pytest.approx(
        [1] * 2 + [2] * 4 + [1] * 20
    )
    assumed = lines(client, scenario=campaign, orders_only=True)
    assert assumed["calm"]["base"] == {
        "status": before["calm"]["status"],
        "channels_to_add": 0,
        "bandwidth_to_add_mhz": 0,
    }
    assert assumed["full"] | {"base": None} == before["full"]
    bought = [ok(client.get("/v1/budget", params=query))["items"] for query in ({}, {"scenario": campaign})]
    assert ["calm" in {item["element"] for item in items} for items in bought] == [False, True]
    assert lines(client) == before


def test_an_assumed_growth_is_that_of_the_plans_own_option(client):
    estate = scenario(client, {"growth_per_year": 0.8})
    assert loads(client, "near", scenario=estate) == pytest.approx(
        loads(client, "near", growth_per_year=0.8), rel=0.01
    )


def test_a_closed_cell_hands_on_all_its_traffic(client):
    closure = scenario(client, CLOSURE)
    before, after = (
        {name: loads(client, name, **query) for name in ("full", "near", "calm")}
        for query in ({}, {"scenario": closure})
    )
    assert (after["near"][3] > 0, after["near"][4:].max()) == (True, 0)
    assert after["calm"][4:] == pytest.approx((before["calm"] + before["near"] / 2)[4:], rel=0.01)
    configure(client, ["north"], unit="offered_erlang", channels=90)
    assert loads(client, "north", scenario=closure) == pytest.approx(loads(client, "north"))
    gone = scenario(client, CLOSURE | {"move_to": []})
    assert loads(client, "north", scenario=gone)[4] / loads(client, "north")[4] == pytest.approx(
        39 / 58, rel=0.02
    )


@pytest.mark.parametrize("horizon", ["P13W", "P26W"])
def test_a_scenarios_list_agrees_with_each_plan_and_with_its_totals(client, horizon):
    query = {
        "scenario": scenario(client, CLOSURE, {"under": "north", "demand_factor": 1.1}),
        "horizon": horizon,
    }
    reply = ok(client.get("/v1/capacity", params=query))
    for line in reply["items"]:
        own = plan(client, line["element"], **query)
        assert all(
            line[name] == own[name] for name in CapacityFigures.model_fields | OrderFigures.model_fields
        )
    for name in ("channels_to_add", "cost"):
        assert reply["totals"][name] == sum(line[name] or 0 for line in reply["items"])
    assert list(lines(client, under="calm", **query).values()) == [lines(client, **query)["calm"]]
    assert len(client.get("/v1/capacity", params=query | {"format": "csv"}).text.splitlines()) == 4


def test_a_scenario_follows_renames_merges_and_deletions(client):
    closure = scenario(client, CLOSURE)
    ok(client.post("/v1/elements/near/rename", json={"id": "old"}))
    ok(client.put("/v1/elements/new", json={}))
    ok(client.post("/v1/elements/calm/rename", json={"id": "new", "merge": True}))
    ok(client.delete("/v1/elements/full"), 204)
    stored = ok(client.get(f"/v1/scenarios/{closure}"))
    assert (stored["changes"][0]["under"], stored["changes"][0]["move_to"]) == ("old", ["full", "new"])
    assert codes(stored) == {"scenario_element_deleted"}
    taken_over = loads(client, "new", scenario=closure) - loads(client, "new")
    assert taken_over[4:] == pytest.approx(loads(client, "old")[4:], rel=0.01)

    ok(client.delete(f"/v1/scenarios/{closure}"), 204)
    assert ok(client.get("/v1/scenarios"))["items"] == []
    assert "no scenario" in refusal(client.get(f"/v1/capacity?scenario={closure}"), 404)


def test_times_are_on_the_cells_clock_and_mistakes_are_named(client):
    configure(client, ["full", "near", "calm"], timezone="Asia/Jakarta")
    local = {"from": "2026-06-01", "demand_factor": 2}
    assert ok(create(client, local), 201)["changes"][0]["from"] == "2026-06-01T00:00:00+07:00"
    configure(client, ["calm"], timezone="UTC", unit="calls")
    assert "2 time zones" in refusal(create(client, local))
    assert "can't move between" in refusal(create(client, CLOSURE))
    assert "assumes nothing" in refusal(create(client, {"under": "north"}))
    assert "no element 'south'" in refusal(create(client, local | {"under": "south"}), 404)
    assert "circle" in refusal(
        create(client, {"under": "near", "move_to": "full"}, {"under": "full", "move_to": "near"})
    )
    assert codes(ok(create(client, {"under": "near", "move_to": ["near"]}), 201)) == {
        "scenario_without_heirs"
    }
    assert len(ok(client.get("/v1/scenarios"))["items"]) == 2
