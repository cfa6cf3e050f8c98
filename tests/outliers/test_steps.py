"""Sudden steps on smooth traffic, and days that are unlike their weekday."""

from datetime import date

import numpy as np
import pytest

from busyhour.core.outliers import Detection, Ending, Rule, advance, follow
from busyhour.core.series import Calendar, Holidays, Series
from tests.outliers.judged import episodes, live
from tests.outliers.traffic import WEEK, grid_of, load, noisy

GRID = grid_of(6).part(0, 5 * WEEK + 96)
NOON = 5 * WEEK + 36


@pytest.mark.parametrize("interval_s", [900, 3600])
def test_a_step_inside_the_band_is_one_episode_with_its_recovery(interval_s):
    hour = 3600 // interval_s
    grid, first = grid_of(6, interval_s).part(0, (NOON + 18) * hour), (NOON - 2) * hour
    values = noisy(load(grid), 0.02)
    values[first : first + 5 * hour] *= 0.6
    [episode] = follow(Series(grid, values), Detection(), first - 6 * hour).episodes
    assert (episode.worst.rule, episode.ending) == (Rule.STEP, Ending.RECOVERED)
    assert episode.start_s == grid.time_s(first)
    assert episode.end_s == grid.time_s(first + 5 * hour)


def test_the_same_step_is_within_the_noise_of_rough_traffic():
    values = noisy(load(GRID), 0.25, correlation=0)
    values[NOON : NOON + 3] = 0.6 * load(GRID)[NOON : NOON + 3]
    assert episodes(GRID, values, NOON) == []


def test_a_single_call_on_sparse_counts_is_no_step():
    grid = grid_of(4.1, 300)
    values = np.random.default_rng(0).poisson(load(grid, 0.3)).astype(float)
    assert not (live(grid, values, 4 * WEEK * 12).rule == Rule.STEP.code).any()


def test_a_day_that_drifts_as_far_is_no_step():
    values = noisy(load(GRID), 0.02)
    values[NOON - 6 : NOON + 7] *= 1 - 0.3 * np.hanning(13)
    assert episodes(GRID, values, NOON - 6) == []


def test_the_rush_after_an_outage_belongs_to_it():
    values = noisy(load(GRID), 0.03)
    values[NOON : NOON + 3] *= 0, 0, 3
    assert episodes(GRID, values, NOON) == [("zero", NOON, NOON + 2)]


def test_a_total_s_outage_at_night_needs_less_evidence_than_a_cell_s():
    values, night = noisy(load(GRID, night=0.07), 0.4, correlation=0), NOON - 9
    values[night] = 0
    assert [live(GRID, values, night, is_total=flag).flagged[0] for flag in (False, True)] == [False, True]


def test_a_cell_that_is_switched_off_at_changing_times_is_out_only_at_hours_when_it_never_is():
    values, random = noisy(load(GRID, night=0.3, rest_day=1), 0.1), np.random.default_rng(0)
    for midnight in range(24, GRID.size, 24):
        values[midnight - random.integers(0, 6) : midnight + random.integers(1, 8)] = 0
    values[NOON] = 0
    assert episodes(GRID, values, 4 * WEEK) == [("zero", NOON, NOON + 1)]


def test_a_sunday_worked_by_decree_is_judged_as_a_working_day_and_not_learned():
    sundays = (date(2026, 1, 25), date(2026, 2, 1), date(2026, 2, 8))
    grid = grid_of(6, calendar=Calendar("UTC", Holidays(working_days=sundays)))
    values = noisy(load(grid, rest_day=0.2), 0.05)
    verdicts = live(grid, values, 5 * WEEK - 24)
    assert advance(None, verdicts) == []
    assert verdicts.expected[[12, WEEK + 12]] == pytest.approx(np.array([1, 0.2]) * load(grid)[12], rel=0.15)
