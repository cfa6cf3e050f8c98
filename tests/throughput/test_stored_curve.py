import numpy as np
import pytest

from busyhour.core.series import Calendar, Grid
from busyhour.core.throughput.busy_hours import busy_load
from tests.throughput.cells import DAY, MONDAY_S, cell, codes, store


@pytest.fixture(autouse=True)
def _just_after(clock):
    clock.now_s = MONDAY_S


def curve_of(client, element, **query):
    reply = client.get(f"/v1/elements/{element}/throughput", params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_a_cell_comes_with_its_hours_and_the_carriers_of_its_sector(client):
    cells = {"A1": cell(0.8), "A2": cell(0.5, rate_mbps=20), "A3": cell(0.5)}
    store(client, cells, MONDAY_S, {"A1": {"sector": "x"}, "A2": {"sector": "x"}, "A3": {"sector": "y"}})
    reply = curve_of(client, "A1")
    assert [carrier["element"] for carrier in reply["carriers"]] == ["A1", "A2"]
    assert reply["hours"]["throughput_mbps"] == pytest.approx(cells["A1"]["speed"], abs=1e-4)
    assert [
        (c["busy_hour_utilization"], c["busy_hour_throughput_mbps"], c["max_utilization"])
        for c in reply["carriers"]
    ] == [
        pytest.approx((0.8, 10.8, 0.82), rel=0.04),
        pytest.approx((0.5, 11.4, 0.57), rel=0.04),
    ]


def test_a_lightly_loaded_cell_borrows_from_its_band_by_the_megahertz(client):
    wide = {f"A{n}": cell(0.8, rate_mbps=40, seed=n) for n in range(4)}
    # Its few users are at the cell's edge, so it looks slower than the 20 Mbit/s that 10 MHz give.
    light, poor = cell(0.12, rate_mbps=17, noise=0.2), cell(0.12, rate_mbps=3, noise=0.2)
    narrow = {"band": "L1800", "bandwidth_mhz": 10}
    settings = {name: {"band": "L1800", "bandwidth_mhz": 20} for name in wide}
    settings |= {"B1": narrow, "B3": narrow | {"band": "l1800"}, "B4": narrow}
    store(client, wide | {"B1": light, "B2": light, "B3": light, "B4": poor}, MONDAY_S, settings)
    borrowed, alone, other_band, unlike = (curve_of(client, f"B{n}") for n in (1, 2, 3, 4))
    assert "borrowed_from_band" in codes(borrowed)
    assert "band_unknown" in codes(alone)
    assert "band_too_light" in codes(other_band)

    def at_70(reply, field="throughput_mbps"):
        return reply[field][reply["at_utilization"].index(0.7)]

    assert abs(at_70(borrowed) - 7.4) < 0.6 * abs(at_70(alone) - 7.4)
    assert at_70(borrowed, "upper_mbps") / at_70(borrowed) < at_70(alone, "upper_mbps") / at_70(alone)
    assert at_70(unlike) == pytest.approx(3 * 0.37, rel=0.2)


def test_a_cell_whose_radio_changed_is_fitted_on_its_last_week(client):
    before, after = cell(0.9, rate_mbps=30, days=7), cell(0.45, rate_mbps=60, days=7)
    store(client, {"A1": {name: np.append(before[name], after[name]) for name in before}}, MONDAY_S)
    reply = curve_of(client, "A1")
    assert "curve_changed" in codes(reply)
    assert reply["carriers"][0]["busy_hour_throughput_mbps"] == pytest.approx(60 * 0.62, rel=0.03)
    assert curve_of(client, "A1", to="2026-02-23")["curve"]["rate_mbps"] == pytest.approx(30, rel=0.03)


def test_the_busy_hour_is_that_of_the_busiest_weekday(client):
    resort = cell(0.8)
    resort["prb"] *= np.where(np.arange(336) // 24 % 7 == 5, 1, 0.5)
    store(client, {"A1": resort}, MONDAY_S)
    assert curve_of(client, "A1")["carriers"][0]["busy_hour_utilization"] == pytest.approx(0.8, rel=0.02)


def test_a_missing_metric_is_named(client):
    store(client, {"A1": {"speed": cell(0.5)["speed"]}}, MONDAY_S)
    assert "no metric of the kind utilization" in client.get("/v1/elements/A1/throughput").json()["detail"]
    assert "one of its cells" in client.get("/v1/elements/A/throughput").json()["detail"]
    assert (
        "no metric 'prb' of the kind" in client.get("/v1/elements/A1/throughput?metric=prb").json()["detail"]
    )


def test_a_day_that_was_busy_by_chance_is_not_taken_for_the_weeks_busiest():
    days = np.random.default_rng(0).normal(1, 0.08, (300, 14)).repeat(24, axis=1)
    found = busy_load(0.6 * np.tile(DAY, 14) * days, Grid(MONDAY_S, 3600, 336, Calendar()))
    assert np.median(found.utilization) == pytest.approx(0.6, rel=0.02)
