import numpy as np
import pytest

from busyhour.core.capacity import Site
from busyhour.core.capacity.studies import study
from busyhour.core.series import Calendar, Grid, Series

MONDAY_S = 1772409600
DAY = 0.55 + 0.45 * np.cos((np.arange(24) - 18) * np.pi / 12)


def deviation(values, holding_time_s=None, timezone="UTC", unit="offered_erlang"):
    series = Series(Grid(MONDAY_S, 3600, len(values), Calendar(timezone)), values, unit)
    return study(series, Site(holding_time_s=holding_time_s))[0].demand.variation ** 0.5


def varying(seed=0):
    return 20 * np.tile(DAY, 84) * np.random.default_rng(seed).gamma(100, 0.01, 84 * 24)


def test_the_variation_is_found_beneath_the_noise_of_counts():
    counts = [np.random.default_rng(seed).poisson(varying(seed) * 5).astype(float) for seed in range(30)]
    found = [deviation(calls, 720, unit="calls") for calls in counts]
    assert np.mean(found) == pytest.approx(0.1, abs=0.005)


def test_growth_weekends_and_a_clock_change_are_not_variation():
    grid = Grid(MONDAY_S, 3600, 84 * 24, Calendar("Europe/Vienna"))
    values = DAY[grid.slot_of_day] * np.where(grid.weekday < 5, 20, 8) * 1.01 ** (np.arange(grid.size) / 24)
    assert deviation(values, timezone="Europe/Vienna") < 0.005


@pytest.mark.parametrize(("factor", "hours"), [(0, 72), (np.nan, 300), (10, 24)])
def test_an_outage_a_gap_or_one_event_hardly_moves_it(factor, hours):
    values = varying()
    values[1200 : 1200 + hours] *= factor
    assert deviation(values) == pytest.approx(deviation(varying()), rel=0.25)


def test_a_few_days_are_compared_with_each_other():
    assert deviation(varying()[: 5 * 24]) == pytest.approx(0.1, abs=0.05)
