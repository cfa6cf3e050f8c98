"""`auto` on synthetic traffic, whose expected load is known."""

from datetime import date

import numpy as np
import pytest

from busyhour.core.forecasting import Method
from busyhour.core.series import DAY_S, Calendar, Holidays
from tests.forecasting.synthetic import MONDAY_S, codes, grid_of, held_out, load, noise, noisy, within


def misfit(forecast, expected):
    return np.abs(forecast.mean - expected).sum() / expected.sum()


@pytest.mark.parametrize(
    ("days", "peak", "sigma", "day_sigma"),
    [(42, 500, 0.2, 0.05), (42, 5000, 0.05, 0.03), (21, 300, 0.4, 0), (161, 500, 0.2, 0.1)],
)
def test_bands_hold_at_night_and_in_the_busy_hour(days, peak, sigma, day_sigma):
    """Counts whose rate has autocorrelated noise from hour to hour and from day to day."""
    grid, random, held = grid_of(days + 7), np.random.default_rng(0), []
    for _ in range(60):
        swings = noise(random, grid.size, sigma, 0.6) * noise(random, days + 7, day_sigma, 0.5).repeat(24)
        values = random.poisson(load(grid, peak) * swings).astype(float)
        _, forecast, ahead = held_out(grid, values, days)
        held.append([within(values[ahead], forecast.interval(level)) for level in (0.8, 0.95)])
    for hours in ((1, 2, 3, 4), (9, 10, 11)):
        narrow, wide = np.array(held)[:, :, np.isin(forecast.grid.slot_of_day, hours)].mean(axis=(0, 2))
        assert narrow == pytest.approx(0.8, abs=0.05), hours
        assert wide == pytest.approx(0.95, abs=0.03), hours


@pytest.mark.parametrize(
    ("days", "interval_s", "most"),
    [
        (3, 3600, 0.08),
        (7, 3600, 0.08),
        (14, 60, 0.02),
        (42, 900, 0.02),
        (1100, 3600, 0.02),
        (14, DAY_S, 0.1),
        (365, DAY_S, 0.03),
    ],
)
def test_from_days_to_years_and_from_minutes_to_daily_totals(days, interval_s, most):
    grid = grid_of(days + (7 if days > 4 else 2), interval_s)
    _, forecast, ahead = held_out(grid, noisy(load(grid)), days)
    assert misfit(forecast, load(grid)[ahead]) < most


@pytest.mark.parametrize("per_year", [-0.3, 0, 0.3, 2])
def test_half_a_year_of_growth_is_unbiased_and_its_bands_hold(per_year):
    grid, random, ratios, held = grid_of(161 + 182), np.random.default_rng(0), [], []
    expected = load(grid) * (1 + per_year) ** (np.arange(grid.size) / 8766)
    for _ in range(30):
        values = expected * noise(random, grid.size, 0.15) * noise(random, 343, 0.05, 0.3).repeat(24)
        _, forecast, _ = held_out(grid, values, 161)
        busy = -168 + 10
        ratios.append(forecast.mean[busy] / expected[busy])
        held.append(within(expected[161 * 24 :], forecast.mean_interval(0.9))[busy])
    assert np.median(ratios) == pytest.approx(1, abs=0.08)
    assert np.mean(held) >= 0.85


def test_the_band_of_the_expected_load_holds_a_wandering_level():
    grid, random, held = grid_of(161 + 91), np.random.default_rng(0), []
    for _ in range(120):
        expected = load(grid) * np.exp(random.normal(random.normal(0, 0.001), 0.01, 252).cumsum()).repeat(24)
        _, forecast, ahead = held_out(grid, expected * noise(random, grid.size, 0.15), 161)
        held.append(within(expected[ahead], forecast.mean_interval(0.9))[[10, 28 * 24 + 10, 84 * 24 + 10]])
    assert np.mean(held, axis=0) == pytest.approx(0.9, abs=0.08)


def test_bands_widen_over_a_year_and_the_horizon_is_warned_of():
    grid = grid_of(42 + 364)
    _, forecast, ahead = held_out(grid, noisy(load(grid)), 42)
    lower, upper = forecast.interval(0.95)
    assert (np.diff((upper / lower)[34::168]) > 0).all()
    assert misfit(forecast, load(grid)[ahead]) < 0.1
    assert codes(forecast) == ["horizon_outruns_history"]


def test_two_years_show_the_seasons():
    grid = grid_of(800 + 365)
    expected = load(grid) * (1 + 0.3 * np.sin(2 * np.pi * np.arange(grid.size) / 8766))
    _, forecast, ahead = held_out(grid, noisy(expected), 800)
    assert misfit(forecast, expected[ahead]) < 0.04


@pytest.mark.parametrize("factor", [0.4, 1.3, 2.5])
@pytest.mark.parametrize("days_ago", [12, 30])
def test_a_level_shift_is_followed_and_is_not_growth(factor, days_ago):
    grid = grid_of(70 + 91)
    expected = load(grid) * np.where(np.arange(grid.size) >= (70 - days_ago) * 24, factor, 1)
    model, forecast, ahead = held_out(grid, noisy(expected), 70)
    assert misfit(forecast, expected[ahead]) < 0.06
    [shift] = model.findings.shifts
    assert (shift.start_s, shift.factor) == (
        MONDAY_S + (70 - days_ago) * DAY_S,
        pytest.approx(factor, rel=0.06),
    )


@pytest.mark.parametrize(
    ("first", "hours", "factor"),
    [
        (500, 5, 0),
        (480, 120, 0),
        (960, 48, 0),
        (1005, 3, 0),
        (850, 4, 30),
        (840, 24, 3),
        (840, 24, 0.1),
        (600, 1, 1e9),
        (300, 400, np.nan),
    ],
)
def test_outages_events_and_gaps_are_not_forecast_to_recur(first, hours, factor):
    grid = grid_of(49)
    values = noisy(load(grid))
    values[first : first + hours] *= factor
    model, forecast, ahead = held_out(grid, values, 42)
    assert forecast.mean == pytest.approx(load(grid)[ahead], rel=0.2)
    assert misfit(forecast, load(grid)[ahead]) < 0.04
    assert model.findings.pattern_start_s is None
    assert model.findings.outage_periods == (hours if factor == 0 else 0)
    assert ("ends_in_outage" in codes(forecast)) == (first == 960)


@pytest.mark.parametrize("days", [0, 1, 2])
def test_a_change_too_young_to_follow_is_warned_of_and_widens_the_bands(days):
    grid = grid_of(49)
    values = noisy(load(grid)) * np.where(np.arange(grid.size) >= (42 - days) * 24, 2, 1)
    _, forecast, _ = held_out(grid, values, 42)
    assert codes(forecast) == ["recent_change"] * (days > 0)
    assert (forecast.mean_quantile(0.95)[58] > 1.2 * forecast.mean[58]) == (days > 0)


@pytest.mark.parametrize("weekdays", [range(7), range(5), [5]])
@pytest.mark.parametrize(("days_ago", "factor"), [(14, 3), (24, 3), (21, 0.3)])
def test_a_new_shape_of_the_week_replaces_the_old(weekdays, days_ago, factor):
    grid = grid_of(168)
    evenings = np.isin(grid.slot_of_day, (18, 19, 20, 21)) & np.isin(grid.weekday, weekdays)
    expected = load(grid) * np.where(evenings & (np.arange(grid.size) >= (161 - days_ago) * 24), factor, 1)
    model, forecast, ahead = held_out(grid, noisy(expected, sigma=0.05), 161)
    assert forecast.mean == pytest.approx(expected[ahead], rel=0.25)
    assert misfit(forecast, expected[ahead]) < 0.06
    assert abs(model.findings.pattern_start_s - MONDAY_S - (161 - days_ago) * DAY_S) < 7 * DAY_S


def test_a_new_daily_peak_is_inside_the_bands_within_a_week():
    grid = grid_of(168)
    peak = np.isin(grid.slot_of_day, (19, 20, 21)) & (np.arange(grid.size) >= 156 * 24)
    expected = load(grid) * np.where(peak, 3, 1)
    _, forecast, ahead = held_out(grid, noisy(expected), 161)
    assert within(expected[ahead], forecast.interval(0.95)).all()


def test_a_cell_that_has_been_dead_for_weeks_is_out_of_service():
    grid = grid_of(77)
    _, forecast, _ = held_out(grid, noisy(load(grid)) * (np.arange(grid.size) < 40 * 24), 70)
    assert (codes(forecast), forecast.quantile(0.99).max()) == (["out_of_service"], 0)


@pytest.mark.parametrize(("past", "share"), [((date(2026, 1, 6), date(2026, 1, 29)), 0.3), ((), 0.6)])
def test_a_holiday_follows_earlier_ones_or_else_the_rest_day(past, share):
    grid = grid_of(49, calendar=Calendar("UTC", Holidays(dates=(*past, date(2026, 2, 18)))))
    expected = load(grid) * np.where(grid.is_holiday, share, 1)
    _, forecast, ahead = held_out(grid, noisy(expected), 42)
    holiday = forecast.grid.is_holiday
    assert forecast.mean[holiday].sum() == pytest.approx(expected[ahead][holiday].sum(), rel=0.1)
    assert misfit(forecast, expected[ahead]) < 0.04
    assert ("no_holiday_history" in codes(forecast)) == (not past)


def test_hours_that_always_report_zero_stay_empty():
    grid = grid_of(49)
    expected = load(grid) * (grid.slot_of_day >= 8) * (grid.slot_of_day < 17) * (grid.weekday < 5)
    model, forecast, ahead = held_out(grid, np.random.default_rng(0).poisson(expected).astype(float), 42)
    assert misfit(forecast, expected[ahead]) < 0.03
    assert forecast.quantile(0.975)[expected[ahead] == 0].max() <= 1
    assert model.findings.outage_periods == 0


@pytest.mark.parametrize("peak", [0.15, 0.5, 3, 20])
def test_tiny_counts_have_an_unbiased_mean_and_bands_that_hold(peak):
    grid, random, totals, held = grid_of(49), np.random.default_rng(0), [], []
    for _ in range(30):
        values = random.poisson(load(grid, peak)).astype(float)
        _, forecast, ahead = held_out(grid, values, 42)
        totals.append(forecast.mean.sum() / load(forecast.grid, peak).sum())
        held.append(within(values[ahead], forecast.interval(0.95)).mean())
    assert np.mean(totals) == pytest.approx(1, abs=0.1)
    assert np.mean(held) > 0.93


def test_skewed_bursts_leave_the_mean_unbiased():
    grid, ratios = grid_of(49), []
    for seed in range(20):
        _, forecast, ahead = held_out(grid, noisy(load(grid), seed, sigma=0.8), 42)
        ratios.append([values.sum() / load(grid)[ahead].sum() for values in (forecast.mean, forecast.median)])
    assert np.mean(ratios, axis=0) == pytest.approx([1, np.exp(-0.32)], abs=0.06)


@pytest.mark.parametrize("factor", [1e-12, 1e14])
def test_the_unit_does_not_matter(factor):
    grid = grid_of(28)
    plain, scaled = (held_out(grid, noisy(load(grid)) * f, 21)[1] for f in (1, factor))
    assert scaled.quantile(0.9) / factor == pytest.approx(plain.quantile(0.9), rel=1e-3)


def test_the_coefficients_give_the_curve_that_is_forecast():
    grid = grid_of(49)
    model, forecast, _ = held_out(grid, noisy(load(grid), sigma=0.03), 42)
    regression, angle, root = model.regression, 2 * np.pi * np.arange(24) / 24, np.zeros(24)
    for term, estimate in zip(regression.terms, regression.estimates, strict=True):
        if term.day in (None, "sunday"):
            root += estimate * (getattr(np, term.wave)(term.harmonic * angle) if term.wave else 1)
    assert root**2 == pytest.approx(forecast.median[-24:], rel=0.02)
    assert 10 < regression.anova.model_df < 100
    assert regression.anova.total_df == pytest.approx(1007, abs=5)


def test_it_beats_the_other_methods_on_bursty_growing_traffic():
    grid = grid_of(49)
    expected = load(grid) * 1.005 ** (np.arange(grid.size) / 24)
    values = noisy(expected, sigma=0.3)
    errors = {method: misfit(held_out(grid, values, 42, method)[1], expected[-168:]) for method in Method}
    assert errors[Method.AUTO] < 0.7 * errors[Method.GAUSSIAN] < 0.7 * errors[Method.SEASONAL_NAIVE]
