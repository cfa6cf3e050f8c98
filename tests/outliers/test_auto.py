"""What `auto` flags and what it lets pass, on synthetic traffic."""

from datetime import date

import numpy as np
import pytest

from busyhour.core.outliers import Detection, advance, review
from busyhour.core.outliers.verdicts import NORMAL, PEAK, ZERO
from busyhour.core.series import Calendar, Holidays, Series
from tests.outliers.judged import episodes, live
from tests.outliers.traffic import WEEK, erlangs, grid_of, load, noisy

GRID = grid_of(7)
SINCE = 5 * WEEK
NOON = SINCE + 2 * 24 + 12


def random(seed=0):
    return np.random.default_rng(seed)


def weeks_into(grid):
    return np.arange(grid.size) / (7 * grid.slots_per_day)


FAMILIES = {
    "smooth": lambda grid: noisy(load(grid), 0.03),
    "rough": lambda grid: noisy(load(grid), 0.15),
    "bursty": lambda grid: noisy(load(grid, night=0.02), 0.8, correlation=0.3),
    "level": lambda grid: noisy(load(grid, night=1, rest_day=1), 0.1),
    "growing": lambda grid: noisy(load(grid)) * 1.1 ** weeks_into(grid),
    "fading": lambda grid: noisy(load(grid)) * 0.95 ** weeks_into(grid),
    "counts": lambda grid: random().poisson(load(grid, 60, night=0.01)).astype(float),
    "office": lambda grid: random().poisson(load(grid, 200, night=0, rest_day=0)).astype(float),
    "erlangs": lambda grid: erlangs(load(grid, 4, night=0.02), random()),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_sound_traffic_raises_less_than_one_alarm_a_month(family):
    grid = grid_of(17)
    assert len(episodes(grid, FAMILIES[family](grid), SINCE)) <= 2


@pytest.mark.parametrize("interval_s", [60, 900, 3600, 4 * 3600, 86400])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_daytime_outage_is_flagged_on_its_only_sample(family, interval_s):
    column = NOON * 3600 // interval_s
    grid = grid_of(6, interval_s).part(0, column + 1)
    values = FAMILIES[family](grid)
    values[column] = 0
    assert episodes(grid, values, column) == [("zero", column, column + 1)]


@pytest.mark.parametrize("interval_s", [900, 3600, 86400])
@pytest.mark.parametrize(("kind", "factor"), [("dip", 0.25), ("peak", 3.5)])
@pytest.mark.parametrize("family", ["smooth", "level", "growing", "fading", "office"])
def test_dips_and_peaks_are_one_episode_with_their_own_edges(family, kind, factor, interval_s):
    grid = grid_of(6, interval_s)
    first = NOON * 3600 // interval_s
    end = first + max(3 * 3600 // interval_s, 1)
    values = FAMILIES[family](grid)
    values[first:end] *= factor
    assert episodes(grid, values, SINCE * 3600 // interval_s) == [(kind, first, end)]


def test_expected_is_the_true_load_and_the_score_is_1_at_the_edge_of_the_band():
    values = noisy(load(GRID), 0.05)
    verdicts = live(GRID, values, SINCE)
    assert np.abs(np.log(verdicts.expected / load(GRID)[SINCE:])).mean() < 0.04
    values = noisy(load(GRID), 0.3, correlation=0)  # too rough for the step rule to narrow the band
    verdicts = live(GRID, values, NOON)
    for edge in (verdicts.lower, verdicts.upper):
        values[NOON] = edge[0]
        assert live(GRID, values, NOON).score[0] == pytest.approx(1)


def test_on_a_flat_series_only_the_huge_change_counts():
    values = np.full(GRID.size, 7.0)
    values[[NOON, NOON + 24]] = 7.01, 700
    assert episodes(GRID, values, SINCE) == [("peak", NOON + 24, NOON + 25)]


def test_a_smaller_min_change_and_a_higher_sensitivity_each_find_more():
    values = noisy(load(GRID), 0.02)
    values[NOON] *= 0.7
    assert episodes(GRID, values, SINCE) == []
    assert episodes(GRID, values, SINCE, min_change=0.2) == [("dip", NOON, NOON + 1)]
    values = noisy(load(GRID), 0.3)
    flagged = [live(GRID, values, SINCE, sensitivity=s, min_change=0).flagged for s in (0.5, 1, 2, 4)]
    assert np.all(np.diff(np.array(flagged, int), axis=0) >= 0)
    assert flagged[0].sum() == 0 < flagged[2].sum() < flagged[3].sum()


def test_a_change_too_small_for_one_sample_is_flagged_when_it_lasts():
    values = noisy(load(GRID), 0.2, correlation=0)
    values[NOON : NOON + 2] = 0.3 * load(GRID)[NOON : NOON + 2]
    assert live(GRID, values, NOON).flagged[:2].tolist() == [False, True]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("night", [1, 0.1])
@pytest.mark.parametrize(("kind", "factor", "days"), [("peak", 2.5, (1, 4)), ("dip", 0.35, (14, 15))])
def test_a_lasting_shift_is_one_alarm_and_then_the_new_normal(kind, factor, days, night, seed):
    grid, first = grid_of(11), 4 * WEEK + 41 * seed
    values = noisy(load(grid, night=night, rest_day=night**0.2), seed=seed)
    values[first:] *= factor
    [(found, start, end)] = episodes(grid, values, 4 * WEEK)
    assert found == kind
    assert start - first < 12
    assert days[0] < (end - first) / 24 < days[1] + 0.5

    noon = 7 * WEEK + 60
    values[noon : noon + 2] /= factor**2
    assert episodes(grid, values, 4 * WEEK)[1][1:] == (noon, noon + 2)


def test_the_return_from_a_long_fault_is_no_fault():
    values = noisy(load(GRID))
    values[NOON : NOON + 4 * 24] *= 0.3
    assert [kind for kind, *_ in episodes(GRID, values, SINCE)] == ["dip"]


def test_a_new_daily_habit_is_learned_within_days():
    values = noisy(load(GRID))
    values[SINCE + 20 :: 24] *= 3
    assert 1 <= len(episodes(GRID, values, SINCE)) <= 3


@pytest.mark.parametrize("family", ["smooth", "bursty", "office"])
def test_a_dead_cell_stays_one_open_alarm_beyond_the_baseline(family):
    grid = grid_of(18)
    values = FAMILIES[family](grid)
    values[NOON:] = 0
    [alarm] = advance(None, live(grid, values, SINCE))
    assert (alarm.kind, alarm.severity, alarm.is_open) == ("zero", "critical", True)
    assert (alarm.start_s, alarm.end_s) == (grid.time_s(NOON), grid.end_s)


@pytest.mark.parametrize("days", [1, 3, 6, 10, 20, 30, 50])
def test_a_repaired_cell_clears_and_raises_nothing_else(days):
    grid = grid_of(18)
    values = noisy(load(grid))
    values[NOON : NOON + 24 * days] = 0
    [alarm] = advance(None, live(grid, values, SINCE))
    assert (alarm.kind, alarm.end_s, alarm.is_open) == ("zero", grid.time_s(NOON + 24 * days), False)


@pytest.mark.parametrize(("kind", "factor"), [("zero", 0), ("dip", 0.2), ("peak", 1000)])
def test_the_same_fault_a_week_later_is_flagged_again(kind, factor):
    values = noisy(load(GRID))
    for first in (NOON, NOON + WEEK):
        values[first : first + 6] *= factor
    assert episodes(GRID, values, SINCE) == [(kind, NOON, NOON + 6), (kind, NOON + WEEK, NOON + WEEK + 6)]


@pytest.mark.parametrize("night", [1, 0.02, 0])
@pytest.mark.parametrize("bursts_hours", [1, 6])
@pytest.mark.parametrize("whole", [False, True])
def test_three_day_hours_of_zero_are_an_outage_however_bursty_the_cell(night, bursts_hours, whole):
    grid = grid_of(4.2)
    for seed in range(8):
        spread = noisy(np.full(grid.size, 30.0), 2.5, seed, correlation=1 - 1 / bursts_hours)
        values = spread.clip(1, 3600) * np.where((grid.slot_of_day >= 7) & (grid.slot_of_day < 22), 1, night)
        values, first = np.floor(values) if whole else values, 4 * WEEK + 9 + seed
        values[first : first + 3] = 0
        assert ZERO in live(grid, values, first).kind[:3]


def test_a_zero_at_night_is_an_outage_only_where_nights_are_never_idle():
    night = NOON - 9
    for family, kind in (("smooth", ZERO), ("counts", NORMAL), ("office", NORMAL)):
        values = FAMILIES[family](GRID)
        values[night] = 0
        assert live(GRID, values, night).kind[0] == kind
        assert live(GRID, values, night, heuristics=True).kind[0] == NORMAL


def test_on_light_counts_one_zero_is_chance_and_a_run_of_them_is_not():
    values = random().poisson(load(GRID, 3, rest_day=1)).astype(float)
    values[NOON - 1 : NOON + 5] = 3, 0, 0, 0, 0, 0
    verdicts = live(GRID, values, NOON)
    assert verdicts.kind[[0, 4]].tolist() == [NORMAL, ZERO]


def test_a_source_that_drops_samples_to_zero_daily_alarms_only_on_a_run():
    values = np.where(random().random(GRID.size) < 0.15, 0, noisy(load(GRID)))
    values[NOON - 1 : NOON + 5] = 100, 0, 0, 0, 0, 0
    assert live(GRID, values, NOON).kind[[0, 4]].tolist() == [NORMAL, ZERO]


@pytest.mark.parametrize(("nights", "kind"), [(2, ZERO), (6, NORMAL)])
def test_earlier_outages_at_night_are_no_habit_until_there_are_several(nights, kind):
    values, night = noisy(load(GRID)), NOON - 9
    for first in night - 24 * np.arange(1, nights + 1):
        values[first - 2 : first + 2] = 0
    values[night] = 0
    assert live(GRID, values, night).kind[0] == kind


def test_outages_by_day_are_no_habit_although_this_weekday_is_light():
    values = noisy(load(GRID, rest_day=1))
    values[NOON % WEEK :: WEEK] /= 5
    values[NOON - 24 * np.array([0, 2, 5, 9, 12])] = 0
    assert live(GRID, values, NOON).kind[0] == ZERO


def test_chance_zeros_on_a_very_light_cell_raise_less_than_an_alarm_a_fortnight():
    grid = grid_of(13)
    cells = [erlangs(load(grid, 0.2, night=0.02), random(seed)) for seed in range(3)]
    assert sum((values[SINCE + 6 :: 24] == 0).sum() for values in cells) > 10
    assert sum(len(episodes(grid, values, SINCE)) for values in cells) / (3 * 8) < 0.5


@pytest.mark.parametrize(("kind", "factor"), [("dip", 0.3), ("peak", 2.6)])
def test_a_change_lost_in_the_noise_of_one_minute_is_found_in_the_mean_of_several(kind, factor):
    first = NOON * 60
    grid = grid_of(6, 60).part(0, first + 240)
    values = random().poisson(load(grid, 12)).astype(float)
    values[first : first + 60] = random().poisson(12 * factor, 60).clip(1)  # a zero would rename the dip
    [(found, start, end)] = episodes(grid, values, first - 240)
    assert found == kind
    assert 0 <= start - first < 20
    assert abs(end - first - 60) < 10


def test_sparse_counts_flag_a_burst_and_no_single_call():
    values = random().poisson(0.03, GRID.size).astype(float)
    values[NOON] = 40
    assert episodes(GRID, values, SINCE) == [("peak", NOON, NOON + 1)]


def test_a_known_holiday_may_be_as_quiet_as_a_rest_day_but_not_dead():
    grid = grid_of(7, calendar=Calendar("UTC", Holidays(dates=(date(2026, 2, 11),))))
    values = noisy(load(grid, rest_day=0.2))
    assert grid.is_holiday[NOON]
    assert [kind for kind, *_ in episodes(GRID, values, SINCE)] == ["dip"]
    assert episodes(grid, values, SINCE) == []
    values[NOON] = 0
    assert episodes(grid, values, SINCE) == [("zero", NOON, NOON + 1)]


def test_the_profile_follows_the_local_clock_over_a_change_to_summer_time():
    grid = grid_of(14, 900, Calendar("Europe/Berlin"))
    values = np.where((grid.slot_of_day >= 32) & (grid.slot_of_day < 68), 100.0, 0)
    verdicts = live(grid, values, 11 * 4 * WEEK)
    assert verdicts.expected == pytest.approx(verdicts.value)


def test_gaps_cost_no_alarms_and_hide_no_fault():
    values = np.where(random().random(GRID.size) < 0.3, np.nan, noisy(load(GRID)))
    values[3 * WEEK : 4 * WEEK] = np.nan
    values[NOON] = 0
    assert episodes(GRID, values, SINCE) == [("zero", NOON, NOON + 1)]


def test_verdicts_start_after_one_week_and_warm_up_for_three():
    values = noisy(load(GRID, rest_day=0.2))
    values[WEEK + 12], values[WEEK + 36] = 0, 900
    verdicts = live(GRID, values, 0)
    assert np.flatnonzero(np.isfinite(verdicts.expected))[0] == WEEK
    assert verdicts.warming_up.tolist() == [True] * 3 * WEEK + [False] * 4 * WEEK
    assert np.flatnonzero(verdicts.flagged).tolist() == [WEEK + 12, WEEK + 36]


def test_in_its_second_week_a_bursty_cell_that_idles_at_night_seldom_raises_an_alarm():
    grid, raised = grid_of(2), []
    for seed in range(5):
        values = noisy(load(grid, 2, night=0.03), 0.8, seed)
        values[(grid.slot_of_day < 6) & (random(seed).random(grid.size) < 0.3)] = 0
        raised += episodes(grid, values, WEEK)
    assert len(raised) <= 1


def test_hindsight_finds_a_fault_on_the_first_day():
    values = noisy(load(GRID))
    values[12] *= 4
    verdicts = review(Series(GRID, values), Detection())
    assert np.flatnonzero(verdicts.flagged).tolist() == [12]
    assert verdicts.kind[12] == PEAK
    assert not verdicts.warming_up.any()
