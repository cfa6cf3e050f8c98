"""Lasting falls and slides: found, held against the level from before, and cleared."""

import json

import numpy as np
import pytest

from busyhour.core.outliers import Detection, Ending, Episode, Rule, advance, find_falls, follow, judge
from busyhour.core.series import DAY_S, HOUR_S, Series
from tests.outliers.judged import live
from tests.outliers.traffic import WEEK, grid_of, load, noisy

FIRST = 5 * WEEK + 33


def fallen(factors, days_after=0, sigma=0.05, seed=0, interval_s=HOUR_S):
    """Traffic with these hourly factors from `FIRST` on."""
    hours = np.r_[np.ones(FIRST), factors, np.ones(24 * days_after)]
    grid = grid_of(1, interval_s).part(0, len(hours) * HOUR_S // interval_s)
    factor = hours[np.arange(grid.size) * interval_s // HOUR_S]
    return Series(grid, factor * noisy(load(grid), sigma, seed, correlation=0))


def findings(series, **options):
    return follow(series, Detection(), FIRST * HOUR_S // series.grid.interval_s, **options)


def hours(series, time_s):
    return (time_s - series.grid.start_s) / HOUR_S - FIRST


@pytest.mark.parametrize("interval_s", [1800, HOUR_S, 4 * HOUR_S, DAY_S])
@pytest.mark.parametrize("share", [0.2, 0.5])
def test_a_week_s_fall_is_one_episode_until_traffic_is_back(share, interval_s):
    series = fallen(np.full(WEEK, share), days_after=4, interval_s=interval_s)
    [episode] = findings(series).episodes
    assert (episode.kind, episode.is_lasting, episode.ending) == ("dip", True, Ending.RECOVERED)
    edges = [hours(series, episode.start_s), hours(series, episode.end_s)]
    assert edges == pytest.approx([0, WEEK], abs=2 * interval_s / HOUR_S)
    missing = (load(series.grid) - series.values)[series.grid.index_from(episode.start_s) :].sum()
    assert episode.lost == pytest.approx(missing, rel=0.2)


def test_the_baseline_does_not_learn_an_open_fall():
    series = fallen(np.full(10 * 24, 0.5))
    found = findings(series)
    assert found.verdicts.expected[-24:] == pytest.approx(load(series.grid)[-24:], rel=0.15)
    [episode] = found.episodes
    assert episode.is_open
    assert episode.worst.day_change == pytest.approx(0.5, abs=0.05)
    assert episode.reason.startswith("Lasting fall: the last 24 hours carried 4")


@pytest.mark.parametrize("seed", range(4))
def test_a_fall_that_hardly_an_hour_of_a_bursty_cell_shows_is_found_in_a_day_and_a_half(seed):
    series = fallen(np.full(96, 0.35), sigma=0.7, seed=seed)
    assert live(series.grid, series.values, FIRST).flagged[:36].sum() <= 1
    [episode] = findings(series).episodes
    assert episode.is_open
    assert hours(series, episode.fall.found_s) <= 36
    assert abs(hours(series, episode.start_s)) < 12


def test_a_slow_slide_is_found():
    series = fallen(np.linspace(1, 0.5, 20 * 24))
    [episode] = findings(series).episodes
    assert (episode.worst.rule, episode.is_open) == (Rule.LASTING_FALL, True)
    assert hours(series, episode.fall.found_s) < 15 * 24


def test_traffic_that_hovers_at_the_limit_does_not_flap():
    days = np.repeat([0.6, 0.6, 0.76, 0.65, 0.76, 0.65, 0.76], 24)
    [episode] = findings(fallen(days)).episodes
    assert episode.is_open


def test_a_fall_is_held_for_longer_than_the_baseline_if_it_may_last_so_long():
    series = fallen(np.full(40 * 24, 0.5), days_after=2, interval_s=4 * HOUR_S)
    episode = findings(series, longest_fall_s=60 * DAY_S).episodes[0]
    assert episode.ending is Ending.RECOVERED
    assert hours(series, episode.end_s) == pytest.approx(40 * 24, abs=8)


def test_an_expired_fall_is_the_new_normal_and_the_return_from_it_is_no_fault():
    series = fallen(np.full(9 * 24, 0.4), days_after=4)
    found = findings(series, longest_fall_s=4 * DAY_S)
    assert [episode.ending for episode in found.episodes] == [Ending.EXPIRED]
    assert found.verdicts.expected[6 * 24] == pytest.approx(0.4 * load(series.grid)[FIRST + 6 * 24], rel=0.15)


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("after_hours", [3, 30, 120])
def test_nothing_is_raised_again_once_a_fall_is_accepted(share, after_hours):
    series = fallen(np.full(8 * 24, share))
    accepted_s = series.grid.time_s(FIRST), series.grid.time_s(FIRST + after_hours)
    [episode] = findings(series, accepted_s=accepted_s).episodes
    assert not episode.is_open
    assert episode.end_s <= accepted_s[1]


def test_an_outage_within_a_fall_is_listed_and_the_fall_goes_on():
    factors = np.full(96, 0.5)
    factors[50:52] = 0
    fall, outage = findings(series := fallen(factors)).episodes
    assert (fall.kind, fall.is_open, outage.kind, outage.is_open) == ("dip", True, "zero", False)
    assert (hours(series, outage.start_s), hours(series, outage.end_s)) == (50, 52)


def test_a_cell_is_judged_beside_the_common_change_of_its_network():
    cells = [fallen(np.full(30, share), sigma=0.3, seed=n) for n, share in enumerate([0.5] * 4 + [0.2])]
    grid, values = cells[0].grid, np.array([cell.values for cell in cells])
    values[:, -1] = load(grid)[-1] * np.array([0.5] * 4 + [0.2])
    verdicts = judge(grid, values, np.arange(5), np.full(5, grid.size - 1), Detection())
    alone, beside = find_falls(verdicts), find_falls(verdicts, np.median(verdicts.day_change))
    assert (alone.rule == Rule.LASTING_FALL.code).all()
    assert (beside.rule == Rule.LASTING_FALL.code).tolist() == [False] * 4 + [True]


def test_a_lasting_rise_ends_as_learned():
    [episode] = findings(fallen(np.full(5 * 24, 2.5))).episodes
    assert (episode.kind, episode.ending) == ("peak", Ending.LEARNED)


def test_a_fall_goes_through_storage_one_sample_at_a_time():
    found, episode = findings(fallen(np.full(72, 0.3), days_after=2, sigma=0.5)), None
    for index in range(len(found.verdicts)):
        if not episode or episode.is_open:
            touched = advance(episode, found.verdicts.take([index]))
            episode = Episode.from_data(json.loads(json.dumps(touched[0].to_data()))) if touched else None
    assert episode.is_lasting
    assert [episode] == found.episodes
