import pytest

from tests.capacity.cells import MIDNIGHT, codes, configure, refit
from tests.orders.networks import TRX, lines, move, plan, set_up
from tests.support.traffic import ok
from tests.throughput.cells import cell, store

CARRIER = {"name": "10 MHz", "cost": 5000, "bandwidth_mhz": 10}


@pytest.fixture(autouse=True)
def network(client):
    set_up(client, {"full": 26})
    cells = {"A1": cell(0.9, days=28), "B1": cell(0.2, 80, days=28), "C1": cell(0.3, 11, days=28)}
    store(client, cells, MIDNIGHT, {name: {"bandwidth_mhz": 20} for name in cells}, upgrades=[TRX, CARRIER])
    refit(client)


def test_bandwidth_is_proposed_ordered_and_installed(client):
    listed = lines(client, orders_only=True)
    assert {name: line["remedy"] for name, line in listed.items()} == {
        "A1": "upgrade",
        "C1": "optimize",
        "full": None,
    }
    assert (listed["A1"]["proposal"]["bandwidth_mhz"], listed["C1"]["proposal"]) == (30, None)
    made = ok(client.post("/v1/orders", json=listed["A1"]["proposal"] | {"state": "approved"}), 201)
    line = lines(client)["A1"]
    assert (line["on_order"], line["status"], line["proposal"]) == (10, "sufficient", None)
    move(client, made, "installed")
    line = lines(client)["A1"]
    assert (line["bandwidth_mhz"], line["on_order"], line["status"]) == (30, 0, "sufficient")


def test_voice_and_data_share_a_budget_at_the_worth_that_is_given(client):
    found = ok(client.get("/v1/budget?amount=5000"))
    assert codes(found) == {"mixed_benefits", "other_remedy"}
    [item], before = found["items"], plan(client, "A1", metric="speed")["weeks"]["slow_traffic_gb"]
    ok(
        client.post(
            "/v1/orders",
            json={name: item[name] for name in ("element", "bandwidth_mhz", "due")} | {"state": "ordered"},
        ),
        201,
    )
    assert item["saving"] == pytest.approx(
        sum(before) - sum(plan(client, "A1", metric="speed")["weeks"]["slow_traffic_gb"])
    )

    configure(client, ["net"], min_throughput_mbps=40)
    bought = [
        ok(client.get(f"/v1/budget?amount=5000&data_weight={worth}"))["savings"] for worth in (1e-6, 1e6)
    ]
    assert [list(savings) for savings in bought] == [["offered_erlang"], ["GB"]]


def test_traffic_fills_a_faster_cell_less(client):
    closure = {"name": "Close A", "changes": [{"under": "A", "move_to": ["B"]}]}
    query = {"scenario": ok(client.post("/v1/scenarios", json=closure), 201)["id"]}
    load = plan(client, "B1", metric="speed", **query)["busy_hour_load"]
    assert load == lines(client, **query)["B1"]["busy_hour_load"] == pytest.approx(20 + 90 / 2, rel=0.05)
