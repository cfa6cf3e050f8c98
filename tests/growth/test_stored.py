"""One answer for forecasts, plans and groups, with the futures that the store knows of."""

import numpy as np
import pytest

from busyhour.api.growth import fleet
from busyhour.core.series import days
from tests.capacity.cells import MIDNIGHT, codes, configure, noisy, plan, series, steady, store
from tests.support.traffic import DAY, HOUR, NOON, WEEK, history, iso, ok, post, refusal, usual

approx = pytest.approx


def get(client, name, what, **query):
    return ok(client.get(f"/v1/elements/{name}/{what}", params=query))


def weeks_of(client, name, weeks, **query):
    reply = get(client, name, "forecast", horizon=f"P{weeks}W", levels=0.8, include_model=False, **query)
    return np.array(reply["mean"], float).reshape(weeks, -1)


def network(client, cells, **options):
    store(client, cells, **options)
    ok(client.post("/v1/inventory", content="element,parent\n" + "".join(f"{name},net\n" for name in cells)))


def test_cells_their_network_and_the_plans_give_one_answer(client):
    cells = {f"c{n}": noisy(10 + 5 * n, 20, 0.002 + 0.002 * n, seed=n) for n in range(4)}
    network(client, cells)
    forecasts = {name: weeks_of(client, name, 52) for name in [*cells, "net"]}
    assert forecasts["net"].sum(axis=1) == approx(
        sum(forecasts[name] for name in cells).sum(axis=1), rel=0.01
    )
    assert forecasts["net"][-1].sum() / forecasts["net"][0].sum() == approx(1.36, abs=0.06)
    for name in ("c0", "net"):
        loads = get(client, name, "capacity", channels=100, horizon="P52W")["weeks"]["load"]
        assert loads[:3] == approx(forecasts[name].max(axis=1)[:3], rel=0.03)
        assert loads[3:] == approx(forecasts[name].max(axis=1)[3:], rel=0.002)


def test_a_large_group_grows_as_a_sample_of_its_cells_does(client, monkeypatch):
    network(client, {f"c{n}": noisy(10 + n, 12, 0.01, seed=n) for n in range(6)})
    whole = weeks_of(client, "net", 26)
    monkeypatch.setattr(fleet, "MOST_SUMMED", 3)
    monkeypatch.setattr(fleet, "MOST_CELLS", 1)
    sampled = weeks_of(client, "net", 27)[:26]
    assert sampled == approx(whole, rel=0.02)
    assert (sampled[-1] != whole[-1]).all()


def test_a_typed_growth_replaces_the_drift_and_keeps_the_doubt(api):
    wander = np.exp(np.random.default_rng(1).normal(0, 0.02, 20).cumsum()).repeat(168)
    cell = series(noisy(15, 20, 0.003) * wander)
    own = plan(api, cell, channels=30)
    same, more = (
        plan(api, cell, channels=30, growth_per_year=own["growth_per_year"] + by) for by in (0, 0.02)
    )
    for column in ("load", "lower", "upper"):
        assert same["weeks"][column] == approx(own["weeks"][column])
    assert more["required_channels"] >= own["required_channels"]


def test_a_typed_growth_keeps_the_season_and_the_explanation_names_it(api):
    summer = 1 + 0.8 * np.isin(np.arange(110) % 52, range(16, 26)).repeat(168)
    reply = plan(api, series(noisy(15, 110) * summer), channels=30, growth_per_year=0.02)
    assert reply["channels_to_add"] >= 8
    assert "The yearly season adds" in reply["explanation"]["sentence"]


def test_a_site_halves_when_one_of_its_two_cells_closes(client):
    network(client, {"a": noisy(10), "b": noisy(10, seed=1)})
    before = weeks_of(client, "net", 6).ravel()
    configure(client, ["b"], retired_at=iso(MIDNIGHT + 4 * DAY))
    expected = np.where(np.arange(before.size) < 96, 1, 0.5)
    assert weeks_of(client, "net", 6).ravel() / before == approx(expected, abs=0.02)
    assert weeks_of(client, "net", 1).ravel() / before[:168] == approx(expected[:168], abs=0.02)
    assert not weeks_of(client, "b", 1).ravel()[96:].any()
    assert get(client, "net", "capacity", channels=30)["weeks"]["load"][2] == approx(10, rel=0.04)


def test_a_trunk_is_short_until_its_channels_come(client):
    store(client, {"trunk": noisy(25)})
    steps = [{"since": iso(NOON - 70 * DAY), "channels": 22}, {"since": iso(NOON + 30 * DAY), "channels": 60}]
    configure(client, ["trunk"], channel_history=steps)
    reply = get(client, "trunk", "capacity")
    assert (reply["status"], reply["channels"], reply["channels_to_add"]) == ("short", 22, 0)
    assert reply["weeks"]["loss"][3] > 0.1 > 0.01 > reply["weeks"]["loss"][5]


def test_what_recurring_events_need_is_never_freed(client):
    values = noisy(20, 12)
    matches = [168 * week + 90 for week in (1, 4, 7, 10)]
    values[np.add.outer(matches, range(3))] = 60
    store(client, {"stadium": values})
    configure(client, ["stadium"], channels=80)
    for first in matches:
        start_s = MIDNIGHT - HOUR * (values.size - first)
        window = {"element": "stadium", "kind": "event", "start": start_s, "end": start_s + 3 * HOUR}
        ok(client.post("/v1/windows", json=window), 201)
    reply = get(client, "stadium", "capacity")
    assert (reply["status"], reply["channels_to_free"]) == ("sufficient", 0)
    assert "events that recur need about 7" in reply["explanation"]["sentence"]  # 60 E need 75 channels
    assert get(client, "stadium", "capacity", channels=150)["channels_to_free"] == approx(75, abs=3)
    assert "events_need_more" in codes(get(client, "stadium", "capacity", channels=40))


def test_daily_samples_have_a_busiest_day(api):
    reply = plan(api, series(np.tile([5, 5, 5, 5, 9, 3, 3], 8), "GB", "P1D"), capacity_limit=20)
    assert (reply["busiest_period"], reply["busy_hour"]) == ("day", None)
    assert "the busiest day carries 9" in reply["explanation"]["sentence"]
    assert reply["past_weeks"]["load"] == approx([9] * 8, rel=0.01)


def test_older_daily_samples_give_an_hourly_series_its_growth_and_season(client):
    day = np.arange(-7 * 112, 7 * 26)
    level = 1.4 ** (day / 365) * (1 + 0.3 * np.sin(2 * np.pi * day / 364))
    daily = 24 * level[: 7 * 104] * steady(10, 1).mean()
    store(client, {"a": daily}, end_s=MIDNIGHT - 8 * WEEK, interval_s=DAY, unit="GB", interval="P1D")
    store(client, {"a": noisy(10, 8) * level[7 * 104 : 7 * 112].repeat(24)}, unit="GB")
    expected = steady(10, 1).mean() * level[7 * 112 :].reshape(26, 7).mean(axis=1)
    assert weeks_of(client, "a", 26).mean(axis=1) == approx(expected, rel=0.06)
    assert get(client, "a", "capacity", capacity_limit=50)["growth_per_year"] == approx(0.4, abs=0.05)


def test_a_group_is_right_at_the_hours_of_one_cells_nightly_window(client):
    network(client, {f"c{n}": noisy(10, seed=n) for n in range(5)})
    start_s = MIDNIGHT - 6 * WEEK + HOUR
    window = {"element": "c0", "start": start_s, "end": start_s + 3 * HOUR, "repeat": "FREQ=DAILY"}
    ok(client.post("/v1/windows", json=window), 201)
    assert weeks_of(client, "net", 5) == approx(steady(50, 5).reshape(5, -1), rel=0.06)


def test_an_accepted_fall_is_followed_at_once(client, clock):
    post(client, history("a", end_s=NOON - 36 * HOUR), live=False, unit="GB")
    post(client, [("a", at, 0.35 * usual(at)) for at in range(NOON - 36 * HOUR, NOON, HOUR)], live=True)
    [incident] = ok(client.get("/v1/incidents"))["items"]
    ok(client.post(f"/v1/incidents/{incident['id']}/accept"))
    assert weeks_of(client, "a", 5).mean(axis=1) == approx(35, rel=0.06)
    assert get(client, "a", "capacity", capacity_limit=500)["busy_hour_load"] == approx(0.35 * 190, rel=0.06)


def test_a_cell_whose_silence_was_accepted_is_dead_and_not_sufficient(client):
    post(client, history("a", end_s=NOON - 4 * HOUR), live=False, unit="GB")
    post(client, [("a", at, 0) for at in range(NOON - 4 * HOUR, NOON, HOUR)], live=True)
    assert get(client, "a", "capacity", capacity_limit=500)["no_order_reason"] is None
    [incident] = ok(client.get("/v1/incidents"))["items"]
    ok(client.post(f"/v1/incidents/{incident['id']}/accept"))
    assert get(client, "a", "capacity", capacity_limit=500)["no_order_reason"] == "dead"


def test_a_declared_rate_keeps_its_bounds_and_its_limit_is_a_floor(client):
    random = np.random.default_rng(0)
    store(client, {"a": 1 - random.exponential(0.002, 6 * 168)}, metric="up", unit="share")
    store(client, {"a": 30 - noisy(20)}, metric="speed", unit="Mbit/s")
    declared = {"up": {"kind": "availability", "unit": "share"}, "speed": {"kind": "throughput", "limit": 5}}
    configure(client, ["a"], metrics=declared)
    forecast = get(client, "a", "forecast", metric="up", horizon="P26W")
    assert (max(forecast["intervals"][1]["upper"]), codes(forecast)) == (1, {"horizon_outruns_history"})
    assert np.mean(forecast["mean"][-168:]) == approx(0.998, abs=0.004)
    fine = get(client, "a", "capacity", metric="speed")
    assert (fine["status"], fine["busy_hour_load"]) == ("sufficient", approx(10, rel=0.06))
    assert get(client, "a", "capacity", metric="speed", capacity_limit=12)["status"] == "short"


def test_a_stored_model_keeps_the_holidays_that_it_was_made_with(client, monkeypatch):
    store(client, {"a": noisy(10) * np.resize([1, 1, 1, 0.3, 0.3, 1, 1], 42).repeat(24)})
    configure(client, ["a"], holidays={"country": "AT"})
    model = ok(client.post("/v1/elements/a/models"), 201)["id"]
    before = weeks_of(client, "a", 8, model=model)
    assert before[3].reshape(7, 24)[5].sum() < 0.4 * before[2].reshape(7, 24)[5].sum()  # Easter Monday
    monkeypatch.setattr(days.Holidays, "_years", lambda *_: [])
    assert (weeks_of(client, "a", 9, model=model)[:8] == before).all()


def test_a_scenario_hands_traffic_on_and_changes_nothing_stored(client):
    network(client, {"a": noisy(10), "b": noisy(20, seed=1)})
    base = {name: weeks_of(client, name, 2) for name in ("a", "b", "net")}
    changes = [{"under": "a", "from": iso(MIDNIGHT + WEEK), "move_to": ["b"]}]
    scenario = ok(client.post("/v1/scenarios", json={"name": "a closes", "changes": changes}), 201)["id"]
    then = {name: weeks_of(client, name, 2, scenario=scenario) for name in base}
    assert then["a"] == approx(base["a"] * [[1], [0]])
    assert then["b"] == approx(base["b"] + base["a"] * [[0], [1]])
    assert then["net"] == approx(base["net"])
    rows = client.get("/v1/forecasts", params={"horizon": "P2W", "scenario": scenario}).text.splitlines()
    assert float(rows[-1].split(",")[2]) == approx(then["b"][-1, -1])
    assert weeks_of(client, "b", 2) == approx(base["b"])
    refusal(client.get("/v1/elements/a/forecast?scenario=99"), 404)


def test_the_record_of_advice_shows_growth_that_nobody_foresaw(client):
    spurt = 1.03 ** np.maximum(np.arange(-24 * 168, 0) / 168 + 8, 0)
    network(client, {f"c{n}": noisy(15, 24, 0.005, seed=n) * spurt for n in range(6)})
    reply = ok(client.get("/v1/capacity/backtest?under=net&horizon=P8W"))
    assert [origin["origin"] for origin in reply["origins"]] == [
        iso(MIDNIGHT - n * WEEK) for n in (20, 16, 12, 8)
    ]
    _, foreseen, _, surprised = reply["origins"]
    assert (reply["plans"], reply["assurance"], foreseen["enough_share"], surprised["enough_share"]) == (
        24,
        0.8,
        1,
        0,
    )
    assert foreseen["error"] < 0.02 < foreseen["no_growth_error"] == approx(8 * 0.005, abs=0.01)
    assert surprised["error"] == approx(6 * 0.03, abs=0.02)
    assert "advice_too_bold" in codes(reply)
    for query in ("horizon=P26W", "metric=other"):
        none = ok(client.get(f"/v1/capacity/backtest?{query}"))
        assert (none["plans"], none["error"], codes(none)) == (0, None, {"no_record"})
    refusal(client.get("/v1/capacity/backtest?under=nowhere"), 404)
