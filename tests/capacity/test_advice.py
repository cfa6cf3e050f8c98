"""What is advised for a series that is sent alone."""

import tracemalloc

import numpy as np
import pytest

from busyhour.core import capacity
from busyhour.core.capacity.studies import BYTES_PER_PERIOD
from busyhour.core.series import Grid, Series
from tests.capacity.cells import DAY, codes, days_until, noisy, plan, series, steady
from tests.support.traffic import ok

approx = pytest.approx
TRX = [7, 14, 22, 30, 37, 45, 53]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("flat_weeks", "most"), [(4, 52), (16, 39)])
def test_growth_that_has_stopped_is_not_carried_on(api, flat_weeks, most, seed):
    level = np.append(np.linspace(4, 20, 4 * 168), np.full(flat_weeks * 168, 20))
    reply = plan(api, series(level * noisy(1, 4 + flat_weeks, seed=seed)), channels=30)
    assert 30 <= reply["required_channels"] <= most  # 20 E need 30 channels


def test_steep_growth_is_doubted_and_growth_that_has_lasted_goes_on(api):
    def share_carried_on(growth, weeks):
        loads = plan(api, series(noisy(20, weeks, growth)), channels=30)["weeks"]["load"]
        return np.log(loads[-1] / loads[0]) / (25 * np.log1p(growth))

    assert share_carried_on(0.01, 40) == approx(1, abs=0.12)
    assert 0 < share_carried_on(0.15, 5) < 0.1
    assert "steep_growth" in codes(plan(api, series(noisy(20, 5, 0.15)), channels=30))


@pytest.mark.parametrize("seed", range(3))
def test_a_shrinking_cell_within_its_target_gets_no_order(api, seed):
    reply = plan(api, series(noisy(19, 8, growth=-0.02, seed=seed)), channels=30, holding_time_s=90)
    assert (reply["status"], reply["channels_to_add"], reply["order_by"]) == ("sufficient", 0, None)


@pytest.mark.parametrize("seed", range(3))
def test_three_days_below_capacity_are_not_short(api, seed):
    reply = plan(api, series(noisy(17, seed=seed)[:72]), site={"channels": 30, "channels_per_trx": TRX})
    assert reply["status"] != "short"
    assert reply["transceivers_to_add"] <= 1


@pytest.mark.parametrize("seed", range(40))
def test_status_dates_chance_and_channels_agree(api, seed):
    random = np.random.default_rng(seed)
    weeks, growth, noise = random.integers(1, 9), random.normal(0, 0.015), random.uniform(0, 0.2)
    assurance, horizon = random.choice([0.5, 0.8, 0.99]), f"P{random.integers(1, 60)}W"
    history = series(noisy(random.uniform(12, 22), weeks, growth, seed, noise))
    reply = plan(api, history, channels=30, assurance=assurance, horizon=horizon)
    chance = reply["run_out_chance"]
    needs_more = {
        reply["status"] in ("short", "running_out"),
        reply["required_channels"] > 30,
        reply["channels_to_add"] > 0,
        chance > 1 - assurance,
        reply["needed_by"] is not None,
    }
    assert len(needs_more) == 1
    assert (reply["status"] == "short") == (reply["loss"] > 0.01)
    assert (reply["run_out"] is not None, reply["run_out_late"] is not None) == (chance > 0.5, chance > 0.95)
    dates = [
        reply[name] or "9999" for name in ("as_of", "run_out_early", "needed_by", "run_out", "run_out_late")
    ]
    assert dates == sorted(dates)
    _, *parts = reply["explanation"].values()
    assert (sum(parts), min(parts) >= 0) == (reply["required_channels"], True)
    # With the channels advised, the chance of running out is within what was asked for.
    advised = plan(api, history, channels=reply["required_channels"], horizon=horizon)
    assert advised["run_out_chance"] <= 1 - assurance


def test_an_order_is_dated_and_explained(api):
    site = {"channels": 30, "channels_per_trx": TRX, "lead_time": "P6W", "holding_time_s": 90}
    reply = plan(api, series(steady(17, 20)), site=site, growth_per_year=1, horizon="P20W")
    assert days_until(reply, "needed_by", since="order_by") == 42
    # Erlang's table: 17 E need 27 channels, and the 23.7 E of the last week need 34.
    assert reply["explanation"]["sentence"] == (
        f"Add 4 channels (1 transceiver) by {reply['needed_by'][:10]}, ordered by {reply['order_by'][:10]}: "
        "there is a chance of over 99% that the 30 installed fall short by 2027-01-18; 34 will last 26 weeks "
        "with 80% assurance (27 for today's load, 7 for growth and 0 for uncertainty)."
    )


@pytest.mark.parametrize(
    ("value", "days", "reason"), [(0, 14, "dead"), (0, 42, "dead"), (None, 30, "silent")]
)
def test_an_idle_cell_gets_no_order_and_says_why(api, value, days, reason):
    values = noisy(25).tolist()[: -24 * days] + [value] * 24 * days
    reply = plan(api, series(values), site={"channels": 30, "channels_per_trx": TRX})
    assert (reply["no_order_reason"], reply["status"], reply["run_out_chance"]) == (reason, "sufficient", 0)
    assert (reply["required_channels"], reply["transceivers_to_add"], reply["channels_to_free"]) == (30, 0, 0)
    assert f"{reason}_cell" in codes(reply)


def test_an_outage_of_days_leaves_the_order_as_it_was(api):
    values = noisy(25)
    whole = plan(api, series(values), channels=30)
    values[-72:] = 0
    reply = plan(api, series(values), channels=30)
    assert reply["required_channels"] == approx(whole["required_channels"], abs=2)
    assert "outages_left_out" in codes(reply)


def test_a_pinned_share_is_full_and_never_more(api):
    pinned = series(np.minimum(noisy(130, growth=0.02), 100), "%")
    for limit in (80, 100):
        reply = plan(api, pinned, capacity_limit=limit, growth_per_year=0.5)
        assert (reply["status"], max(reply["weeks"]["upper"])) == ("short", 100)
        assert "demand_hidden" in codes(reply)


def test_a_glitch_is_left_out_of_the_busy_hour(api):
    values = noisy(1e9)
    values[-21] = 5e15
    reply = plan(api, series(values, "octets"), capacity_limit=2e9)
    assert reply["busy_hour"]["start_time"] in ("17:00", "18:00", "19:00")
    assert [reply["busy_hour"]["time_consistent"], reply["busy_hour_load"]] == approx([1e9, 1e9], rel=0.05)
    assert "glitches_left_out" in codes(reply)


def test_outages_and_glitches_are_left_out_of_the_intensity(api):
    values, faulty = noisy(20), np.r_[24 * 30 : 24 * 33, 18]

    def matched(*faults):
        values[faulty] = np.append(np.full(72, faults[0]), faults[1])
        return ok(api.post("/v1/intensity", json={"series": series(values), "hours": [18]}))

    reply, clean = matched(0, 5e6), matched(np.nan, np.nan)
    assert codes(reply) - codes(clean) == {"outages_left_out", "glitches_left_out"}
    assert reply["losses"] == clean["losses"]


@pytest.mark.parametrize("hours", [3, 72])
def test_hourly_counts_in_a_series_of_quarters_are_left_out(api, hours):
    calls = np.random.default_rng(0).poisson(steady(150, 6).repeat(4)).astype(float)[: -4 * 4]
    options = {"channels": 25, "holding_time_s": 90, "horizon": "P4W"}
    before = plan(api, series(calls, "calls", "PT15M"), **options)
    late = calls[-4 * hours :].reshape(-1, 4)
    late[:, 0], late[:, 1:] = late.sum(axis=1), np.nan
    reply = plan(api, series(calls[:-3], "calls", "PT15M"), **options)
    assert codes(reply) - codes(before) == {"interval_changed"}
    assert reply["required_channels"] == approx(before["required_channels"], abs=1)


def test_weeks_follow_the_local_clock(api):
    history = series(steady(9, 2), start="2026-03-02T00:00:00", timezone="Europe/Vienna")
    reply = plan(api, history, channels=30, horizon="P4W")
    assert reply["horizon_end"] == "2026-04-13T00:00:00+02:00"
    assert {start[11:16] for start in reply["weeks"]["start"]} == {"00:00"}
    assert {hour[11:16] for hour in reply["weeks"]["busy_hour"]} == {"18:00"}


def test_holidays_and_days_worked_by_decree_are_not_learned(api):
    week = np.outer([1, 1, 1, 1, 1, 0.3, 0.3], DAY).ravel()
    values = 20 * np.tile(week, 5).reshape(35, 24)
    values[20], values[23:31], values[33] = 20 * DAY, 6 * DAY, 20 * DAY  # China's National Day of 2025
    history = series(values.ravel(), start="2025-09-08T00:00:00Z", holidays={"country": "CN"})
    assert plan(api, history, channels=30)["busy_hour_load"] == approx(20, rel=0.01)


def test_a_new_busy_hour_is_followed_at_once(api):
    values = noisy(15, 12).reshape(-1, 24)
    values[-10:, 9] = 24
    reply = plan(api, series(values.ravel()), channels=30)
    assert (reply["status"], reply["weeks"]["busy_hour"][0][11:16]) == ("short", "09:00")


@pytest.mark.parametrize(("weeks_ago", "factor", "load"), [(3, 2, 15), (1, 0.5, 15), (3, 0.5, 15)])
def test_one_odd_week_is_an_event(api, weeks_ago, factor, load):
    values = noisy(15, 12).reshape(12, 168)
    values[-weeks_ago] *= factor
    reply = plan(api, series(values.ravel()), channels=30)
    assert reply["busy_hour_load"] == approx(load, rel=0.04)
    assert reply["required_channels"] <= 27


def test_a_step_is_a_new_level_and_not_growth(api):
    reply = plan(api, series(noisy(10, 12) * np.repeat([1] * 9 + [1.8] * 3, 168)), channels=30)
    assert reply["busy_hour_load"] == approx(18, rel=0.04)
    assert reply["horizon_busy_hour_load"] < 21


def test_two_years_show_the_coming_season(api):
    winter = np.isin(np.arange(110) % 52, range(14, 26))
    reply = plan(api, series(noisy(10, 110) * np.where(winter, 2.5, 1).repeat(168)), channels=30)
    assert [reply["busy_hour_load"], reply["horizon_busy_hour_load"]] == approx([10, 25], rel=0.08)
    assert days_until(reply, "run_out") == approx(8 * 7, abs=7)


@pytest.mark.parametrize(("interval_s", "days"), [(1, 1), (60, 70), (3600, 1500)])
def test_a_plan_stays_within_the_memory_that_it_states(interval_s, days):
    grid = Grid(0, interval_s, days * 86400 // interval_s)
    values = np.random.default_rng(0).poisson(5, grid.size).astype(float)
    values[::1000] = np.nan
    tracemalloc.start()
    site = capacity.Site(capacity.ChannelHistory.constant(30), 90)
    capacity.plan(Series(grid, values, "carried_erlang"), site, capacity.Scenario())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < BYTES_PER_PERIOD * (grid.size + 14 * grid.slots_per_day)


def test_rare_bursts_do_not_multiply_the_order(api):
    reply = plan(api, series(noisy(10, 12, noise=1.2)), channels=30, horizon="P13W")
    assert reply["required_channels"] < 2.2 * reply["required_channels_now"]
