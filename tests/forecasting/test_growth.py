"""How far `auto` carries growth on, on synthetic traffic whose expected load is known."""

import numpy as np
import pytest

from tests.forecasting.synthetic import grid_of, held_out, load, noise, within

WEEK = 168


def weekly_levels(level_on, days, weeks_ahead, seeds=5, day_sigma=0.02):
    """For each seed and week ahead, the forecast level, and the bounds of the expected load's 90% band."""
    grid, found = grid_of(days + 7 * weeks_ahead), []
    day = np.arange(grid.size) / 24
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        swings = noise(random, grid.size, 0.05) * noise(random, grid.size // 24, day_sigma).repeat(24)
        _, forecast, _ = held_out(grid, load(grid) * level_on(day) * swings, days)
        rows = np.array([forecast.mean, *forecast.mean_interval(0.9)])
        found.append(rows.reshape(3, -1, WEEK).sum(axis=2) / load(grid)[:WEEK].sum())
    return np.array(found).transpose(1, 0, 2)


@pytest.mark.parametrize("flat_weeks", [3, 4, 16])
@pytest.mark.parametrize("ramp_days", [28, 45])
def test_a_new_site_that_has_levelled_off_stays_level(ramp_days, flat_weeks):
    mean, *band = weekly_levels(
        lambda day: np.interp(day, [0, ramp_days], [4, 20]), ramp_days + 7 * flat_weeks, 52
    )
    assert mean[:, [12, 51]] == pytest.approx(20, rel=0.2)
    assert within(20, band).mean() > 0.9


@pytest.mark.parametrize("end", [1.5, 0.6])
def test_half_a_year_of_growth_or_decline_that_stopped_a_quarter_ago_is_not_carried_on(end):
    mean, *_ = weekly_levels(lambda day: np.interp(day, [0, 182], [1, end]), 273, 52)
    assert np.median(mean[:, 51]) == pytest.approx(end, rel=0.1)


def test_growth_that_has_just_begun_is_followed_for_the_next_days():
    mean, *_ = weekly_levels(lambda day: 1.01 ** np.maximum(day - 140, 0), 175, 1)
    assert mean[:, 0] == pytest.approx(1.01**38.5, rel=0.08)


def test_growth_of_two_years_goes_on_for_two_more():
    mean, *_ = weekly_levels(lambda day: 1.3 ** (day / 365), 728, 104, seeds=3)
    assert mean[:, 103] == pytest.approx(1.3**3.98, rel=0.08)


def test_a_ramp_up_does_not_compound():
    mean, *_ = weekly_levels(lambda day: 1.06**day, 42, 52, seeds=2)
    assert (mean[:, 0] > 1.06**42).all()
    assert (mean[:, 51] < 3 * 1.06**42).all()


def test_the_next_days_hand_over_to_the_months_without_a_jump():
    grid = grid_of(84 + 42)
    level = np.where(np.arange(grid.size) >= 80 * 24, 0.6, 1)
    _, forecast, ahead = held_out(
        grid, load(grid) * level * noise(np.random.default_rng(0), grid.size, 0.02), 84
    )
    days = (forecast.mean / load(grid)[ahead]).reshape(-1, 24).mean(axis=1)
    assert [days[3], days[-1]] == pytest.approx(
        [0.62, 1], abs=0.04
    )  # a fall is taken for lasting in its second week
    assert np.abs(np.diff(np.log(days))).max() < 0.06


@pytest.mark.parametrize("factor", [0.3, 2, 10])
@pytest.mark.parametrize("day", [9.6, 12.3, 15.5])
def test_a_shift_in_the_middle_of_a_day_is_not_growth(factor, day):
    mean, *_ = weekly_levels(lambda now: np.where(now < day, 1, factor), 28, 8, seeds=3)
    assert np.median(mean[:, 7]) == pytest.approx(factor, rel=0.08)
