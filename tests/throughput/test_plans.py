import math
from datetime import datetime

import numpy as np
import pytest

from tests.support.traffic import iso
from tests.throughput.cells import METRICS, MONDAY_S, cell, codes, store, upload

approx = pytest.approx
WEEK_S = 7 * 86400


@pytest.fixture(autouse=True)
def _just_after(clock):
    clock.now_s = MONDAY_S


def ask(client, element, **query):
    return client.get(f"/v1/elements/{element}/capacity", params={"metric": "speed"} | query)


def plan_of(client, element, **query):
    reply = ask(client, element, **query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def weeks_until(stamp):
    return (datetime.fromisoformat(stamp).timestamp() - MONDAY_S) / WEEK_S


def test_the_plan_joins_the_curve_to_the_growth(client):
    store(client, {"A1": cell(0.7, days=28)}, MONDAY_S, {"A1": {"bandwidth_mhz": 20, "sector": 1}})
    plan = plan_of(client, "A1", growth_per_year=0.6)
    # 40 × (1.07 - u) is 10 at u = 0.82.
    at_horizon = 0.7 * 1.6 ** (25 / 52)
    assert (plan["status"], plan["cause"], plan["remedy"]) == ("running_out", "load", "upgrade")
    assert plan["max_utilization"] == approx(0.82, abs=0.01)
    assert plan["busy_hour_throughput_mbps"] == approx(40 * 0.37, rel=0.04)
    assert plan["horizon_throughput_mbps"] == approx(40 * (1.07 - at_horizon), rel=0.08)
    assert weeks_until(plan["run_out"]) == approx(52 * math.log(0.82 / 0.7) / math.log(1.6), abs=2.5)
    assert plan["run_out_early"] < plan["needed_by"] < plan["run_out"]
    assert plan["run_out_chance"] > 0.5
    assert plan["bandwidth_to_add_mhz"] == 5
    assert "Add 5 MHz" in plan["explanation"]["sentence"]
    weeks = plan["weeks"]
    assert np.all(np.diff([weeks["lower_mbps"], weeks["throughput_mbps"], weeks["upper_mbps"]], axis=0) > 0)
    assert weeks["busy_hour"][0].endswith("T20:00:00Z")

    calm = plan_of(client, "A1", growth_per_year=0, min_throughput_mbps=5)
    assert (calm["status"], calm["run_out"], calm["remedy"]) == ("sufficient", None, None)


def test_slow_traffic_is_the_volume_of_the_hours_below_the_target(client):
    full = cell(0.99)
    store(client, {"A1": full}, MONDAY_S)
    plan = plan_of(client, "A1", growth_per_year=0)
    assert plan["status"] == "short"
    assert plan["slow_traffic_gb"] == approx(full["volume"][full["speed"] < 10].sum() / 2, rel=0.15)
    assert {"demand_hidden", "sector_unknown", "bandwidth_unknown"} <= codes(plan)


def test_a_neighbour_must_have_room_at_the_horizon_too(client):
    cells = {"A1": cell(0.9), "A2": cell(0.5), "B1": cell(0.2, rate_mbps=8)}
    store(client, cells, MONDAY_S, {name: {"sector": 1, "bandwidth_mhz": 20} for name in cells})
    soon = plan_of(client, "A1", horizon="P4W")
    assert (soon["remedy"], soon["rebalance_to"]) == ("rebalance", "A2")
    assert plan_of(client, "A1", horizon="P1Y", growth_per_year=0.3)["remedy"] == "upgrade"
    poor = plan_of(client, "B1")
    assert (poor["status"], poor["cause"], poor["remedy"]) == ("short", "radio", "optimize")
    assert poor["bandwidth_to_add_mhz"] is None


def test_a_metrics_limit_is_a_floor_in_its_own_unit(client):
    in_kbps = METRICS | {"speed": {"kind": "throughput", "unit": "kbit/s", "limit": 10_000}}
    cells = {"A1": cell(0.4), "A2": cell(0.9)}
    for metrics in cells.values():
        metrics["speed"] *= 1000
    store(client, cells, MONDAY_S, metrics=in_kbps, min_throughput_mbps=None)
    assert [plan_of(client, name)["status"] for name in cells] == ["sufficient", "short"]
    assert plan_of(client, "A1", capacity_limit=30_000)["min_throughput_mbps"] == 30


def test_no_date_comes_from_data_that_cannot_bear_one(client):
    usual = cell(0.8)
    cells = {
        "A1": cell(0.8, days=3),
        "A2": usual | {"speed": 2 + usual["prb"] / 3},
        "A3": {"speed": usual["speed"], "volume": usual["volume"]},
        "A4": usual,
    }
    store(client, cells, MONDAY_S)
    causes = {
        "A1": "too few busy hours",
        "A2": "rises with load",
        "A3": "kind utilization",
        "A": "one of its cells",
    }
    for element, cause in causes.items():
        reply = ask(client, element)
        assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), reply.text
    client.patch("/v1/elements/net", json={"min_throughput_mbps": None}).raise_for_status()
    assert "set min_throughput_mbps" in ask(client, "A4").json()["detail"]


def test_nothing_is_advised_for_a_cell_that_is_dead_or_retired(client):
    dead = {name: np.where(np.arange(672) < 300, values, 0) for name, values in cell(0.9, days=28).items()}
    store(client, {"A1": dead, "A2": cell(0.9)}, MONDAY_S, {"A2": {"retired_at": iso(MONDAY_S - 1)}})
    plans = [plan_of(client, name) for name in ("A1", "A2")]
    assert [(plan["no_order_reason"], plan["remedy"]) for plan in plans] == [
        ("dead", None),
        ("retired", None),
    ]


def test_an_order_counts_from_its_due_date_and_then_from_its_installation(client, clock):
    store(client, {"A1": cell(0.9)}, MONDAY_S, {"A1": {"bandwidth_mhz": 20}})
    order = {"element": "A1", "bandwidth_mhz": 40, "due": iso(MONDAY_S + 4 * WEEK_S), "state": "ordered"}
    placed = client.post("/v1/orders", json=order).raise_for_status().json()
    plan = plan_of(client, "A1", growth_per_year=0)
    assert (plan["status"], plan["on_order"], plan["bandwidth_to_add_mhz"]) == ("short", 20, 0)
    assert plan["weeks"]["throughput_mbps"][3:5] == approx([40 * 0.17, 80 * 0.62], rel=0.05)

    clock.now_s += 60
    client.patch(f"/v1/orders/{placed['id']}", json={"state": "installed"}).raise_for_status()
    plan = plan_of(client, "A1", growth_per_year=0)
    assert (plan["status"], plan["bandwidth_mhz"]) == ("sufficient", 40)
    assert plan["busy_hour_throughput_mbps"] == approx(80 * 0.62, rel=0.03)


def test_four_requests_lead_from_a_real_export_to_the_list_and_a_plan(client, clock, shared_data):
    clock.now_s = MONDAY_S + 40 * WEEK_S
    content = (shared_data / "radio.csv.gz").read_bytes()
    sent = client.post("/v1/samples?metric=*&levels=fleet|site&live=false", content=content).json()
    settings = {"metrics": sent["suggested_metrics"], "min_throughput_mbps": 5}
    client.patch("/v1/elements/zte-2", json=settings).raise_for_status()
    worst = client.get("/v1/congestion").json()["items"][0]
    plan = plan_of(client, worst["element"], metric="throughput_mbps")
    assert (plan["status"], plan["cause"]) == ("short", worst["cause"])


def test_data_cells_are_on_the_order_list_for_any_horizon(client):
    catalogue = [{"name": "carrier", "bandwidth_mhz": 20, "cost": 900}]
    cells = {"A1": cell(0.9), "A2": cell(0.72), "A3": cell(0.2, rate_mbps=8), "A4": cell(0.2)}
    store(client, cells, MONDAY_S, {name: {"bandwidth_mhz": 20} for name in cells}, upgrades=catalogue)
    for name in cells:
        plan_of(client, name)

    def lines(horizon):
        items = client.get("/v1/capacity", params={"horizon": horizon}).json()["items"]
        return {line["element"]: (line["status"], line["remedy"], line["cost"]) for line in items}

    assert lines("P1Y") == {
        "A1": ("short", "upgrade", 900),
        "A2": ("running_out", "upgrade", 900),
        "A3": ("short", "optimize", None),
        "A4": ("sufficient", None, None),
    }
    assert lines("P2W")["A2"] == ("sufficient", None, None)
    client.patch("/v1/elements/A1", json={"min_throughput_mbps": 2}).raise_for_status()
    assert lines("P2W")["A1"][0] != "short"


def test_a_throughput_from_counters_and_daily_busy_hours_can_be_planned(client):
    metrics = METRICS | {
        "time": {"kind": "count", "unit": "s"},
        "speed": {"kind": "throughput", "unit": "Mbit/s", "numerator": "volume", "weight": "time"},
    }
    full = cell(0.9)
    counters = {"prb": full["prb"], "volume": full["volume"], "time": 8000 * full["volume"] / full["speed"]}
    store(client, {"A1": counters}, MONDAY_S, {"A1": {"metrics": metrics}})
    client.put("/v1/elements/A2", json={"parent": "A"}).raise_for_status()
    upload(client, {"A2": {name: values[20::24] for name, values in full.items()}}, MONDAY_S, 86400)
    hourly, daily = plan_of(client, "A1"), plan_of(client, "A2")
    assert [hourly["busy_hour_throughput_mbps"], daily["busy_hour_throughput_mbps"]] == approx(
        [6.8] * 2, rel=0.08
    )
    assert "long_periods" in codes(daily) - codes(hourly)
