"""Shares, decreed working days, and the awkward histories that single rules of `auto` are there for."""

from datetime import date

import numpy as np
import pytest

from busyhour.core.forecasting import Method, fit_model, outages_and_glitches
from busyhour.core.series import DAY_S, Calendar, Grid, Holidays, Series, Span
from tests.forecasting.synthetic import codes, grid_of, held_out, load, noise, noisy, within

CHINA = Calendar("Asia/Shanghai", Holidays("CN"))
WORKED_SUNDAY = (date(2025, 9, 28) - date(1970, 1, 1)).days


def chinese_traffic(days_before, days_after, weekend=0.4):
    start_s = int(CHINA.instants_s((WORKED_SUNDAY - days_before) * DAY_S))
    grid = Grid(start_s, 3600, 24 * (days_before + days_after), CHINA)
    working = load(grid) / np.where(grid.weekday > 4, 0.6, 1)
    return grid, working * np.where(grid.day_class > 4, weekend, 1)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("weekend", [0.4, np.nan])
def test_a_sunday_worked_by_decree_is_forecast_as_a_working_day(method, weekend):
    grid, expected = chinese_traffic(42, 1, weekend)
    _, forecast, ahead = held_out(grid, noisy(expected, sigma=0.03), 42, method)
    assert forecast.mean.sum() == pytest.approx(expected[ahead].sum(), rel=0.05)


@pytest.mark.parametrize("method", Method)
def test_it_is_not_learned_as_a_sunday(method):
    grid, expected = chinese_traffic(13, 15)
    model, forecast, _ = held_out(grid, noisy(expected, sigma=0.03), 14, method)
    assert forecast.mean[-24:].sum() == pytest.approx(expected[-24:].sum(), rel=0.05)
    assert "recent_change" not in codes(model)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(("peak", "warned"), [(130, True), (60, False)])
def test_a_share_never_passes_100_and_warns_when_it_is_pinned_there(method, peak, warned):
    grid = grid_of(42)
    values = np.minimum(noisy(load(grid, peak) * 1.01 ** (np.arange(-grid.size, 0) / 24)), 100)
    forecast = fit_model(Series(grid, values, "%"), method).forecast(grid.following(Span(days=365)))
    assert np.max([*forecast.columns([0.9999]), forecast.mean_quantile(0.9999)]) <= 100
    assert ("demand_hidden" in codes(forecast)) == warned


@pytest.mark.parametrize("unit", ["MB", "%"])
def test_other_units_and_percentages_that_are_often_past_100_have_no_ceiling(unit):
    grid = grid_of(14)
    forecast = fit_model(Series(grid, noisy(load(grid)), unit)).forecast(grid.following(Span(days=7)))
    assert (forecast.mean.max() > 400, codes(forecast)) == (True, [])


def test_outages_and_glitches_are_flagged_by_period():
    grid = grid_of(42)
    values = noisy(load(grid))
    values[[250, 251]], values[[40, 208, 376]], values[7] = 0, 5e15, np.nan
    out, glitch = outages_and_glitches(Series(grid, values))
    assert (np.flatnonzero(out).tolist(), np.flatnonzero(glitch).tolist()) == ([250, 251], [40, 208, 376])
    for nothing in (0.0, np.nan):
        assert not np.any(outages_and_glitches(Series(grid.part(0, 2), np.full(2, nothing))))


def test_a_huge_peak_that_comes_every_week_is_traffic():
    grid = grid_of(42, 900)
    values = noisy(load(grid)) * np.where(np.arange(grid.size) % 672 == 520, 100, 1)
    assert not outages_and_glitches(Series(grid, values))[1].any()


def test_a_venue_that_is_busy_on_a_few_days_has_no_glitches():
    grid = grid_of(42)
    values = noisy(load(grid)) * np.where(np.isin(grid.day - grid.day[0], (3, 12, 22, 34)), 100, 1)
    assert not outages_and_glitches(Series(grid, values))[1].any()


def test_zeros_are_no_outages_where_they_are_common():
    grid, random = grid_of(84), np.random.default_rng(0)
    on_some_days = noisy(load(grid)) * (random.random(84) < 0.65).repeat(24)
    asleep_at_times = noisy(load(grid)) * ((grid.slot_of_day > 4) | (random.random(grid.size) < 0.7))
    for values in (on_some_days, asleep_at_times):
        assert not outages_and_glitches(Series(grid, values))[0].any()


def test_a_history_of_holidays_alone_is_forecast():
    grid = grid_of(
        4, calendar=Calendar("UTC", Holidays(dates=tuple(date(2026, 1, day) for day in (5, 6, 7))))
    )
    _, forecast, ahead = held_out(grid, noisy(load(grid)), 3)
    assert forecast.mean.sum() == pytest.approx(load(grid)[ahead].sum(), rel=0.1)


def test_a_holiday_where_weekends_are_quiet_may_be_busier_than_one():
    grid = grid_of(49, calendar=Calendar("UTC", Holidays(dates=(date(2026, 2, 18),))))
    expected = load(grid) * np.where(grid.is_holiday, 0.6, np.where(grid.weekday > 4, 0.4, 1))
    _, forecast, ahead = held_out(grid, noisy(expected), 42)
    assert within(expected[ahead], forecast.interval(0.95))[forecast.grid.is_holiday].all()


def test_after_three_days_of_a_festival_the_band_holds_both_its_end_and_its_going_on():
    grid = grid_of(49)
    _, forecast, ahead = held_out(grid, noisy(load(grid)) * np.where(grid.day >= grid.day[0] + 39, 2, 1), 42)
    busy = 4 * 24 + 10
    assert all(within(factor * load(grid)[ahead], forecast.interval(0.95))[busy] for factor in (1, 2))


def test_a_festival_that_ended_three_days_ago_is_not_expected_back():
    grid = grid_of(49)
    festival = np.isin(grid.day - grid.day[0], range(33, 39))
    _, forecast, ahead = held_out(grid, noisy(load(grid)) * np.where(festival, 2, 1), 42)
    assert (forecast.mean_quantile(0.9) / load(grid)[ahead])[4 * 24 + 10] < 1.15


def test_the_next_hour_shares_the_latest_residual():
    grid, errors = grid_of(29), []
    for seed in range(15):
        values = load(grid, night=0.5) * noise(np.random.default_rng(seed), grid.size, 0.2, 0.9)
        errors.append(np.log(held_out(grid, values, 28)[1].median[0] / values[28 * 24]))
    assert np.sqrt(np.mean(np.square(errors))) < 0.13


def test_the_first_night_hours_of_a_day_do_not_move_the_level():
    grid = grid_of(49)
    values = noisy(load(grid), sigma=0.02)
    values[1008:1011] *= 1.6
    forecast = held_out(grid, values, 42.125)[1]
    assert forecast.mean[24:].sum() == pytest.approx(load(grid)[1035:].sum(), rel=0.01)


@pytest.mark.parametrize("interval_s", [3600, DAY_S])
def test_neither_chance_nor_a_change_of_level_is_a_new_shape_of_the_week(interval_s):
    grid = grid_of(35, interval_s)
    doubled = load(grid) * np.where(grid.day >= grid.day[0] + 17, 2, 1)
    models = [fit_model(Series(grid, noisy(doubled, seed))) for seed in range(20)]
    assert {model.findings.pattern_start_s for model in models} == {None}


def test_two_years_without_seasons_are_given_none():
    grid = grid_of(735 + 364, DAY_S)
    ripples = []
    for seed in range(8):
        forecast = held_out(grid, noisy(load(grid), seed, sigma=0.15), 735)[1]
        ripples.append(np.std(np.diff(np.log(forecast.mean.reshape(-1, 7).sum(axis=1)))[3:]))
    assert max(ripples) < 0.001


@pytest.mark.parametrize("idle", [1e-300, 1e-40, 1e-9, 1e-5, 1e-2])
@pytest.mark.parametrize("idle_days", [10, 20])
def test_a_cell_that_idled_before_it_went_live_is_forecast_at_its_live_level(idle, idle_days):
    grid = grid_of(56)
    values = noisy(load(grid)) * np.where(np.arange(grid.size) < 24 * idle_days, idle, 1)
    _, forecast, ahead = held_out(grid, values, 28)
    assert forecast.mean.sum() == pytest.approx(load(grid)[ahead].sum(), rel=0.2)
