import numpy as np
import pytest

from busyhour.api.history import totals
from busyhour.core.network.totals import Totalling
from tests.support.traffic import (
    DAY,
    HOUR,
    NOON,
    WEEK,
    codes,
    history,
    iso,
    ok,
    path,
    post,
    refusal,
    stored,
    usual,
)

LEVELS = {"a": 100, "b": 60, "c": 40}
ROWS = {name: history(name, level=level, seed=seed) for seed, (name, level) in enumerate(LEVELS.items())}


def summed(*names):
    return np.sum([[row[2] for row in ROWS[name]] for name in names], axis=0)


def values(client, element, **query):
    return ok(client.get(path(element, "/samples"), params=query))["values"]


@pytest.fixture
def site(client):
    ok(client.post("/v1/inventory", content="element,parent\ns,net\na,s\nb,s\nc,s\n"))
    post(client, [row for rows in ROWS.values() for row in rows], live=False)
    return client


def test_every_analysis_works_on_the_total_itself(site):
    assert values(site, "net") == pytest.approx(summed(*"abc"))
    series = {"start": ROWS["a"][0][1], "interval": "PT1H", "values": values(site, "net")}
    forecast, sent = (
        ok(site.get(path("s", "/forecast"))),
        ok(site.post("/v1/forecast", json={"series": series})),
    )
    assert (forecast["mean"], forecast["intervals"]) == (sent["mean"], sent["intervals"])
    for analysis in ("fit", "backtest", "outliers"):
        assert ok(site.get(path("s", f"/{analysis}"))) == ok(
            site.post(f"/v1/{analysis}", json={"series": series})
        )


def test_a_forecast_follows_the_members(site):
    before = ok(site.get(path("s", "/forecast")))["mean"]
    ok(site.patch(path("a"), json={"parent": "other"}))
    assert np.mean(ok(site.get(path("s", "/forecast")))["mean"]) == pytest.approx(
        np.mean(before) / 2, rel=0.03
    )


def test_a_late_cell_is_no_dip_and_a_mostly_silent_site_has_no_total(site):
    post(site, [(name, NOON, float(usual(NOON, LEVELS[name]))) for name in "ac"], live=False)
    post(site, [("c", NOON + HOUR, 50)], live=False)
    reply = ok(site.get(path("s", "/samples"), params={"from": NOON}))
    assert (reply["values"], codes(reply)) == (
        [pytest.approx(usual(NOON, 200), rel=0.04), None],
        ["estimated_total"],
    )
    assert ok(site.get(path("s", "/outliers")))["episodes"] == []


def test_a_re_homed_cell_takes_its_history_along(site):
    ok(site.patch(path("b"), json={"parent": "t"}))
    assert (values(site, "s"), values(site, "t")) == (
        pytest.approx(summed(*"ac")),
        pytest.approx(summed("b")),
    )


def test_a_retired_cell_counts_until_then_and_is_not_filled_in_after(site):
    ok(site.patch(path("c"), json={"retired_at": iso(NOON - DAY)}))
    expected = np.append(summed(*"abc")[:-24], summed(*"ab")[-24:])
    reply = ok(site.get(path("s", "/samples")))
    assert (reply["values"], codes(reply)) == (pytest.approx(expected), [])


def test_histories_that_start_at_different_times_leave_no_step(site):
    ok(site.delete(path("c", "/samples"), params={"to": NOON - 2 * WEEK}))
    post(site, history("b", end_s=NOON - 5 * WEEK, level=60), live=False)
    reply = ok(site.get(path("s", "/samples")))
    assert reply["values"] == pytest.approx(summed(*"abc"), rel=0.05)
    assert codes(reply) == ["estimated_total", "members_joined"]


def test_an_element_with_samples_of_its_own_stands_for_all_below_it(site):
    post(site, [("s", NOON - HOUR, 5)], interval="PT1H", live=False)
    assert values(site, "net") == [5]


def test_maintenance_on_a_cell_does_not_dent_its_site(site):
    post(site, [("b", NOON - n * HOUR, 0) for n in range(1, 4)], live=False)
    span = {"start": NOON - 3 * HOUR, "end": NOON}
    options = {"min_change": 0.2}
    assert ok(site.get(path("s", "/outliers"), params=options))["episodes"] != []
    ok(site.post("/v1/windows", json={"element": "b", **span}), 201)
    assert ok(site.get(path("s", "/outliers"), params=options))["episodes"] == []


def test_a_cell_with_a_window_each_night_counts_with_its_own_traffic_then(site):
    night = NOON - 6 * WEEK - 11 * HOUR
    window = {"element": "a", "start": night, "end": night + 3 * HOUR, "repeat": "FREQ=DAILY"}
    ok(site.post("/v1/windows", json=window), 201)
    forecast = ok(site.get(path("s", "/forecast?horizon=P1D")))
    assert forecast["median"] == pytest.approx(usual(NOON + HOUR * np.arange(24), 200), rel=0.05)
    assert codes(forecast) == []


def test_a_cell_that_was_left_out_is_not_said_to_lack_samples(site):
    ok(site.post("/v1/windows", json={"element": "c", "start": NOON - 3 * HOUR, "end": NOON}), 201)
    warnings = ok(site.get(path("s", "/outliers")))["warnings"]
    (warning,) = [warning for warning in warnings if warning["code"] == "estimated_total"]
    assert warning["message"].startswith("In 3 period(s) some cells were in a window")


def test_a_cell_that_never_reports_at_night_is_not_filled_in(site):
    awake = [row for row in history("d", level=500) if row[1] % DAY >= 5 * HOUR]
    post(site, awake, interval="PT1H", live=False)
    ok(site.patch(path("d"), json={"parent": "s"}))
    added = {time_s: value for _, time_s, value in awake}
    expected = summed(*"abc") + [added.get(row[1], 0) for row in ROWS["a"]]
    reply = ok(site.get(path("s", "/samples")))
    assert (reply["values"], codes(reply)) == (pytest.approx(expected), [])


@pytest.mark.parametrize(("unit", "total"), [("calls", 18), ("MB", 18), ("carried_erlang", 12), ("%", 6)])
def test_mixed_intervals_use_the_coarser_and_shares_are_averaged(client, unit, total):
    ok(client.post("/v1/inventory", content=f"element,parent,unit\ns,,{unit}\na,s,\nb,s,\n"))
    post(client, [("a", NOON - HOUR, 10)], interval="PT1H")
    post(client, [("b", NOON - n * 900, 2) for n in range(1, 5)])
    assert stored(client, "s") == {iso(NOON - HOUR): total}


def test_mixed_units_are_refused_with_the_cause(site):
    ok(site.patch(path("s"), json={"unit": "calls"}))
    ok(site.patch(path("c"), json={"unit": "MB"}))
    assert "2 in 'calls', such as 'a'; 1 in 'MB', such as 'c'" in refusal(site.get(path("net", "/forecast")))


def test_a_large_group_is_read_from_later_on_unless_asked(site, monkeypatch):
    monkeypatch.setattr(totals, "_SAMPLES_BY_DEFAULT", 100)
    monkeypatch.setattr(totals, "_LEAST_HISTORY_S", 2 * WEEK)
    monkeypatch.setattr(totals, "_VALUES_AT_ONCE", 1)
    reply = ok(site.get(path("s", "/samples")))
    assert (reply["values"], codes(reply)) == (pytest.approx(summed(*"abc")[-336:]), ["history_cut"])
    assert len(values(site, "s", **{"from": "2020-01-01"})) == len(ROWS["a"])


def test_a_total_is_not_deleted_as_if_it_were_stored(site):
    assert "no samples of its own" in refusal(site.delete(path("s", "/samples")), 409)


def test_samples_years_apart_are_refused_before_they_fill_the_memory(client):
    post(client, [("a", NOON - n * 4 * 365 * DAY, 1) for n in range(3)], interval="PT1S", live=False)
    assert "use a shorter range" in refusal(client.get(path("a", "/samples")))


def test_the_estimate_is_unbiased_when_members_go_missing_at_random():
    random, hours = np.random.default_rng(0), np.arange(6 * 168)
    shapes = 1.1 + np.sin(2 * np.pi * (hours + random.integers(0, 12, (40, 1))) / 24)
    true = random.lognormal(2, 1, (40, 1)) * shapes * random.gamma(100, 0.01, shapes.shape)
    adding = Totalling(hours.size, 24)
    for rows in np.split(np.where(random.random(true.shape) < 0.1, np.nan, true), 4):
        adding.add(rows, np.full(10, hours.size))
    error = adding.total().values / true.sum(axis=0) - 1
    assert (abs(np.nanmean(error)) < 0.002, np.nanstd(error) < 0.02) == (True, True)


def test_the_tree_gives_each_branchs_size_and_last_day(site):
    (top,) = ok(site.get("/v1/tree?metric=traffic"))["items"]
    assert (top["id"], top["cells"], top["last_day"]["end"]) == ("net", 3, iso(NOON))
    assert top["last_day"]["values"] == pytest.approx(summed(*"abc")[-24:])
    assert [(row["id"], row["cells"]) for row in ok(site.get("/v1/tree?parent=s"))["items"]] == [
        (name, 0) for name in "abc"
    ]
    (series,) = ok(site.get(path("s", "/series")))["items"]
    assert series == ok(site.get(path("a")))["series"][0] | {"total": True}


def test_the_map_puts_a_site_amid_its_cells_and_shows_its_state(site, clock):
    ok(
        site.post(
            "/v1/inventory", content="element,parent,lat,lon\na,,1,10\nb,,3,20\nt,net,5,5\nd,t,,\nlone,,7,7\n"
        )
    )
    clock.now_s += HOUR
    post(site, [("c", NOON, 0)])
    shown = [list(place.values()) for place in ok(site.get("/v1/map"))["sites"]]
    assert shown == [["lone", 7, 7, None], ["s", 2, 15, "critical"], ["t", 5, 5, None]]
    assert [place["id"] for place in ok(site.get("/v1/map?under=t"))["sites"]] == ["t"]
