import csv
import io

import fastexcel
import numpy as np
import pytest

from tests.throughput.cells import METRICS, MONDAY_S, cell, codes, store, upload

RULE = {"when": [{"metric": "prb", "above": 70}, {"metric": "speed", "below": 10}], "days": 4, "of_days": 7}


@pytest.fixture(autouse=True)
def _months_later(clock):
    clock.now_s = MONDAY_S + 90 * 86400


def listed(client, **query):
    reply = client.get("/v1/congestion", params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def by_cell(reply, *fields):
    return {line["element"]: tuple(line[field] for field in fields) for line in reply["items"]}


def full_on(*days, hour=20):
    """A calm cell, but for one hour on these of its last seven days."""
    metrics = cell(0.5)
    for day in days:
        metrics["prb"][24 * (7 + day) + hour], metrics["speed"][24 * (7 + day) + hour] = 92, 6
    return metrics


def test_every_condition_must_hold_in_the_busy_hour_on_enough_days(client):
    slow_at_night = cell(0.75)
    slow_at_night["speed"][3::24] = 1
    cells = {
        "A1": full_on(1, 2, 4, 6),
        "A2": full_on(0, 1, 2),
        "A3": full_on(-3, -2, -1, 0),
        "A4": full_on(0, 1, 2, 3, 4, 5, hour=9),
        "B1": slow_at_night,
        "B2": cell(0.3, rate_mbps=6),
    }
    store(client, cells, MONDAY_S, congestion_rule=RULE)
    reply = listed(client)
    assert list(by_cell(reply, "days_congested", "since", "last_busy_hour").items()) == [
        ("A4", (6, "2026-02-23T00:00:00Z", "2026-02-28T09:00:00Z")),
        ("A1", (4, "2026-02-24T00:00:00Z", "2026-03-01T20:00:00Z")),
    ]
    line = reply["items"][0]
    assert (line["busy_hour_utilization"], line["busy_hour_values"]) == (0.92, {"prb": 92, "speed": 6})
    assert (reply["to"], reply["cells_checked"]) == ("2026-03-02T00:00:00Z", 6)
    assert set(by_cell(listed(client, to="2026-02-26T22:00:00Z"))) == {"A3"}

    own = {"when": [{"metric": "prb", "above": 70}], "days": 2, "of_days": 2}
    client.patch("/v1/elements/B", json={"congestion_rule": own}).raise_for_status()
    assert by_cell(listed(client, under="B"), "days_congested", "of_days") == {"B1": (2, 2)}


def test_days_are_local_and_short_periods_make_hours(client):
    client.put(
        "/v1/elements/A1", json={"timezone": "Asia/Kolkata", "metrics": METRICS, "congestion_rule": RULE}
    )
    quarters = {name: np.repeat(values, 4) for name, values in full_on(0, 1, 2, 6, hour=23).items()}
    quarters["prb"][40::96] = 100  # a quarter of an hour is no busy hour
    upload(client, {"A1": quarters}, MONDAY_S - 19_800, 900)
    assert by_cell(listed(client), "days_congested", "last_busy_hour") == {
        "A1": (4, "2026-03-01T23:00:00+05:30")
    }


def test_each_cell_gets_the_cheapest_remedy_that_is_enough(client):
    sector = {"sector": 1, "bandwidth_mhz": 20}
    cells = {
        "A1": cell(0.92),
        "A2": cell(0.6),
        "A3": cell(0.3),
        "B1": cell(0.92),
        "B2": cell(0.74),
        "B3": cell(0.1),
        "C1": cell(0.96),
        "C2": cell(0.92),
        "C3": cell(0.5),
        "D1": cell(0.25, rate_mbps=7),
        "D2": cell(0.1),
        "E1": cell(0.92),
        "F1": cell(0.95, rate_mbps=8),
        "G1": cell(0.6, rate_mbps=8),
    }
    settings = dict.fromkeys(cells, sector) | {
        "B3": {"sector": 2},
        "E1": sector | {"max_sector_bandwidth_mhz": 20},
    }
    store(client, cells, MONDAY_S, settings)
    reply = listed(client)
    assert by_cell(reply, "cause", "remedy", "rebalance_to", "bandwidth_to_add_mhz") == {
        "A1": ("load", "rebalance", "A3", None),
        "B1": ("load", "upgrade", None, 5),
        "C1": ("load", "rebalance", "C3", None),
        "C2": ("load", "upgrade", None, 5),  # C3's room is taken
        "D1": ("radio", "optimize", None, None),
        "E1": ("load", "new_site", None, None),
        "F1": ("load", "new_site", None, None),
        "G1": ("radio", "optimize", None, None),
    }
    # With a tenth more traffic A1 would be at 1.01, and gives 10 Mbit/s at 0.82.
    assert by_cell(reply, "rebalance_share")["A1"][0] == pytest.approx(1 - 0.82 / 1.012, abs=0.02)
    assert reply["counts"] == {"rebalance": 2, "upgrade": 2, "new_site": 2, "optimize": 2}
    assert codes(reply) == {"demand_hidden"}
    assert by_cell(listed(client, under="A1"), "rebalance_to") == {"A1": ("A3",)}
    assert set(by_cell(listed(client, cause="radio"))) == {"D1", "G1"}

    first = listed(client, limit=5)
    assert first["items"] + listed(client, cursor=first["next_cursor"])["items"] == reply["items"]

    client.patch("/v1/elements/A3", json={"retired_at": "2026-03-01T00:00:00Z"}).raise_for_status()
    assert by_cell(listed(client, under="A"), "rebalance_to") == {"A1": (None,)}


def test_it_says_what_is_missing(client):
    assert codes(listed(client)) == {"metric_missing"}
    full = cell(0.94, rate_mbps=30)
    cells = {"A1": full, "B1": {"prb": full["prb"]}, "C1": {"speed": full["speed"], "volume": full["volume"]}}
    store(client, cells, MONDAY_S, min_throughput_mbps=None)
    reply = listed(client)
    assert by_cell(reply, "remedy", "bandwidth_to_add_mhz") == {
        "A1": ("upgrade", None),
        "B1": ("upgrade", None),
    }
    assert codes(reply) == {
        "default_target",
        "default_utilization",
        "metric_missing",
        "sector_unknown",
        "bandwidth_unknown",
    }
    assert "too_few_days" in codes(listed(client, to="2026-04-01"))

    client.patch("/v1/elements/net", json={"congestion_rule": {"when": [{"metric": "users", "above": 50}]}})
    (warning,) = listed(client, under="A")["warnings"]
    assert "'users'" in warning["message"]

    as_fraction = METRICS | {"prb": {"kind": "utilization", "unit": "share"}}
    client.patch("/v1/elements/net", json={"congestion_rule": RULE, "metrics": as_fraction})
    reply = listed(client, under="A")
    assert (reply["items"], codes(reply)) == ([], {"utilization_out_of_range"})


def test_other_units_counters_and_the_uplink(client):
    full, metrics = (
        cell(0.92),
        {
            "dl_prb": {"kind": "utilization"},
            "bits": {"kind": "traffic", "unit": "Mbit"},
            "time": {"kind": "count", "unit": "s"},
            "dl_speed": {"kind": "throughput", "unit": "kbit/s", "numerator": "bits", "weight": "time"},
            "UL prb": {"kind": "utilization"},
            "UL speed": {"kind": "throughput", "unit": "Mbit/s"},
        },
    )
    bits = 8000 * full["volume"]
    sent = {"dl_prb": full["prb"] / 100, "bits": bits, "time": bits / full["speed"]}
    store(
        client,
        {"A1": sent | {"UL prb": sent["dl_prb"] / 9, "UL speed": np.ones(336)}},
        MONDAY_S,
        metrics=metrics,
    )
    figures = by_cell(
        listed(client), "busy_hour_utilization", "busy_hour_throughput_mbps", "busy_hour_volume_gb"
    )
    assert figures["A1"] == pytest.approx((0.92, 6, 16.6), rel=0.05)


def test_hours_in_a_window_do_not_count(client):
    store(client, {"A1": full_on(3, 4, 5, 6)}, MONDAY_S, {"A1": {"tags": ["city"]}})
    assert (listed(client, tag="city")["cells_congested"], listed(client, tag="x")["cells_congested"]) == (
        1,
        0,
    )
    window = {"element": "A", "kind": "event", "start": "2026-03-01T18:00:00Z", "end": "2026-03-01T23:00:00Z"}
    client.post("/v1/windows", json=window).raise_for_status()
    assert listed(client)["items"] == []


def test_the_exports_hold_every_line_and_keep_text_as_text(client):
    store(client, {"=1+1": cell(0.95), "A1": cell(0.9)}, MONDAY_S)
    rows = list(csv.DictReader(io.StringIO(client.get("/v1/congestion?format=csv&limit=1").text)))
    assert [row["element"] for row in rows] == ["'=1+1", "A1"]
    book = fastexcel.read_excel(client.get("/v1/congestion?format=xlsx&limit=1&under=net").content)
    sheet = book.load_sheet("Congestion").to_polars()
    assert sheet.select("Element", "Days congested").rows() == [("=1+1", 7), ("A1", 7)]
    assert ("Under", "net") in book.load_sheet("About", header_row=None).to_polars().rows()


def test_cells_far_apart_are_no_sector_just_because_they_share_a_parent(client):
    cells = {"A0": cell(0.92, days=7)} | {f"A{n}": cell(0.2, days=7) for n in range(1, 17)}
    store(client, cells, MONDAY_S, {name: {"sector": 1} for name in cells})
    reply = listed(client)
    assert by_cell(reply, "remedy") == {"A0": ("upgrade",)}
    assert "sector_unknown" in codes(reply)
