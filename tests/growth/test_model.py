"""The estimators and the first passage, against series and paths whose truth is known."""

import numpy as np
import pytest

from busyhour.core.growth import Growth, Outlook, WeeklyLevels, fit_growth, prior_from, weekly_levels
from busyhour.core.growth.tuning import TUNING
from busyhour.core.series import WEEK_S, Grid
from tests.growth.synthetic import KINDS, MONDAY_S, WEEK, outcomes

approx = pytest.approx


def levels(logs):
    return [WeeklyLevels(row, 0, 0.0, np.ones(7)) for row in np.atleast_2d(logs)]


def walks(cells, weeks, drift, step, noise, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(drift, step, (cells, weeks)).cumsum(axis=1) + random.normal(0, noise, (cells, weeks))


@pytest.mark.parametrize("drift", [-0.01, 0, 0.004, 0.015])
@pytest.mark.parametrize(("step", "doubt"), [(0.01, 0.001), (0.03, 0.002), (0.03, 0.006)])
def test_the_chance_of_a_first_passage_agrees_with_simulated_paths(drift, step, doubt):
    random, paths, ahead = np.random.default_rng(0), 20_000, np.arange(1, 27)
    growth = Growth(0, 0.0, drift, step**2 / 2, doubt**2, step**2, 0.0)
    errors = random.normal(0, step, (paths, 26)).cumsum(axis=1) + random.normal(0, step / 2**0.5, (paths, 1))
    errors += random.normal(0, doubt, (paths, 1)) * ahead
    errors /= np.sqrt(random.chisquare(TUNING.degrees_of_freedom, (paths, 1)) / TUNING.degrees_of_freedom)
    peaks = np.maximum.accumulate(np.exp(errors + drift * ahead), axis=1)
    outlook = growth.outlook(WEEK_S // 2, 26)
    errors = np.array(
        [outlook.chance_above(limit) - (peaks > limit).mean(axis=0) for limit in (1.05, 1.15, 1.4)]
    )
    assert np.abs(errors).mean() < 0.04
    assert np.abs(errors).max() < 0.12
    assert outlook.peak_quantile(0.8) == approx(np.quantile(peaks, 0.8, axis=0), rel=0.035)


@pytest.mark.parametrize("chance", [0.05, 0.5, 0.8, 0.999])
def test_the_bound_is_the_inverse_of_the_chance(chance):
    season = np.sin(np.arange(52) / 8) / 5
    outlook = Growth(0, 2.0, -0.002, 1e-4, 1e-5, 4e-4, 1e-4, season=season).outlook(0, 40)
    peak = float(outlook.peak_quantile(chance)[-1])
    assert outlook.chance_above(peak)[-1] == approx(1 - chance)
    assert Outlook.stack([outlook, outlook.scaled(2)]).peak_quantile(chance)[:, -1] == approx(
        [peak, 2 * peak]
    )


@pytest.mark.parametrize(
    ("drift", "step", "noise"), [(0.01, 0.02, 0.01), (-0.005, 0.03, 0.02), (0.02, 0.015, 0)]
)
def test_a_year_of_a_fleet_gives_back_its_drift_and_its_steps(drift, step, noise):
    fleet = levels(walks(50, 52, drift, step, noise))
    found = fit_growth(fleet, prior_from(fleet))
    assert np.median([one.drift for one in found]) == approx(drift, abs=0.0015)
    assert np.median([one.step_variance for one in found]) ** 0.5 == approx(step, rel=0.25)


def test_a_few_steep_weeks_give_only_what_the_fleet_makes_plausible():
    fleet = levels(walks(20, 30, 0.002, 0.01, 0.01))
    [steep] = fit_growth(levels(0.06 * np.arange(4)), prior_from(fleet))
    assert 0.1 < steep.per_year < 0.6
    assert steep.doubts_own_slope


def test_a_weeks_level_is_its_mean_whatever_its_gaps_outages_and_events():
    values = np.tile(WEEK, (5, 8))
    values[1, 300:340] = np.nan
    values[2, 24 * 15 : 24 * 18] = 0
    values[3, 24 * 20 : 24 * 21] *= 10
    values[4, 500] = 1e15
    for found in weekly_levels(values, Grid(MONDAY_S, 3600, 8 * 168)):
        assert np.exp(found.logs) == approx(np.full(8, WEEK.mean()))


@pytest.mark.parametrize(("name", "pooled"), [(name, pooled) for name in KINDS for pooled in (False, True)])
def test_as_few_cells_are_left_short_as_the_assurance_promises(name, pooled):
    chance, advised, needed, installed = outcomes(KINDS[name], 50, pooled=pooled)
    assert np.mean(advised < needed) <= 0.34  # 20% is promised, and 50 cells give it ± 6 points
    assert np.mean(advised / needed) < 1.2
    assert chance.mean() == approx(np.mean(needed > installed), abs=0.12)
