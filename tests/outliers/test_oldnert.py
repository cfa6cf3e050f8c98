"""The published rules, against numpy's statistics on each group."""

from datetime import date, timedelta

import numpy as np
import pytest

from busyhour.core.outliers import Detection, Heuristics, Method, review
from busyhour.core.outliers.day_classes import pooled_classes
from busyhour.core.outliers.verdicts import DIP, NORMAL, PEAK, ZERO
from busyhour.core.series import Calendar, Holidays, Series
from tests.outliers.judged import live
from tests.outliers.traffic import WEEK, grid_of, load, noisy

GRID = grid_of(23)
NOON = 22 * WEEK + 2 * 24 + 12
NIGHT = NOON - 9


def traffic(grid=GRID):
    return noisy(load(grid, night=0.2), 0.05)


def hindsight(values, method=Method.IQR, grid=GRID, **settings):
    return review(Series(grid, values), Detection(method, **settings))


def limits(residuals, method):
    if method is Method.SIX_SIGMA:
        return np.array([-3, 3]) * residuals.std()
    first, third = np.quantile(residuals, [0.25, 0.75])
    return np.array([first - 1.5 * (third - first), third + 1.5 * (third - first)])


@pytest.mark.parametrize("method", [Method.IQR, Method.SIX_SIGMA])
@pytest.mark.parametrize("degree", [0, 4])
def test_the_band_is_the_rule_on_the_residuals_of_the_group(method, degree):
    values = traffic() * np.linspace(1, 3, GRID.size)
    values[NOON - 5 * WEEK] = np.nan
    group = values[NOON % WEEK :: WEEK]
    weeks = np.flatnonzero(np.isfinite(group))

    curve = np.polynomial.Polynomial.fit(weeks, group[weeks], degree)
    whole = hindsight(values, method, seasonal=degree > 0).take([NOON])
    assert whole.expected == pytest.approx(curve(22))
    assert np.r_[whole.lower, whole.upper] == pytest.approx(
        np.maximum(curve(22) + limits(group[weeks] - curve(weeks), method), 0)
    )

    before = weeks[:-1]
    curve = np.polynomial.Polynomial.fit(before, group[before], degree)
    design, now = np.vander(before / 22, degree + 1), np.ones(degree + 1)
    widening = np.sqrt(1 + now @ np.linalg.solve(design.T @ design, now) - 1 / len(before))
    ahead = live(GRID, values, NOON, method=method, seasonal=degree > 0).take([0])
    assert np.r_[ahead.lower, ahead.upper] == pytest.approx(
        np.maximum(curve(22) + widening * limits(group[before] - curve(before), method), 0)
    )


def test_the_polynomial_uncovers_an_outlier_that_the_season_hides():
    values = traffic() * (2 + np.sin(np.linspace(0, 2 * np.pi, GRID.size)))
    column = NOON - 15 * WEEK
    values[column] *= 0.55
    assert [hindsight(values, seasonal=s).kind[column] for s in (False, True)] == [NORMAL, DIP]


def test_a_short_group_gets_no_polynomial_to_overfit():
    grid = grid_of(7)
    plain, seasonal = (hindsight(traffic(grid), grid=grid, seasonal=s) for s in (False, True))
    assert seasonal.expected == pytest.approx(plain.expected)


def test_iqr_has_two_fences():
    values = np.tile(np.arange(100.0, 123).repeat(WEEK), (3, 1))
    # With the last week the lowest, the quartiles are 104.5 and 115.5, and the fences at 88 and 71.5.
    values[:, NOON] = 89, 87, 71
    verdicts = [hindsight(series).take([NOON]) for series in values]
    assert [(v.kind[0], v.problematic[0]) for v in verdicts] == [(NORMAL, False), (DIP, False), (DIP, True)]
    assert [hindsight(series, fence=3).kind[NOON] for series in values] == [NORMAL, NORMAL, DIP]


def test_no_value_of_ten_is_beyond_three_sigma_of_a_group_that_includes_it():
    grid = grid_of(10)
    values = traffic(grid)
    values[-12] = 1e6
    assert not hindsight(values, Method.SIX_SIGMA, grid).flagged.any()
    assert live(grid, values, grid.size - 12, method=Method.SIX_SIGMA).kind[0] == PEAK


@pytest.mark.parametrize("method", [Method.IQR, Method.SIX_SIGMA])
@pytest.mark.parametrize("seasonal", [False, True])
def test_rounding_makes_no_outliers_in_a_flat_series(method, seasonal):
    values = np.full(GRID.size, 0.1)
    assert not hindsight(values, method, seasonal=seasonal, heuristics=False).flagged.any()
    assert not live(GRID, values, 22 * WEEK, method=method, seasonal=seasonal, heuristics=False).flagged.any()


@pytest.mark.parametrize(
    ("column", "day_means", "settings", "kind"),
    [
        (NOON, 0, {}, ZERO),
        (NOON - 6, 0, {}, ZERO),
        (NOON + 10, 0, {}, ZERO),
        (NOON - 7, 0, {}, NORMAL),
        (NOON + 11, 0, {}, NORMAL),
        (NIGHT, 0, {"heuristics": False}, ZERO),
        (NIGHT, 0, {"rules": Heuristics(night_zeros=True)}, ZERO),
        (NIGHT, 0, {"rules": Heuristics(night_start_hour=0, night_end_hour=3)}, ZERO),
        (NOON, 0.1, {}, DIP),
        (NIGHT, 0.1, {"heuristics": False}, NORMAL),
        (NIGHT, 0.1, {"rules": Heuristics(night_dips=True)}, DIP),
        (NIGHT, 0.85, {}, NORMAL),
        (NIGHT, 1.2, {}, PEAK),
        (NIGHT, 0.85, {"rules": Heuristics(night_peak_ratio=0.5)}, PEAK),
        (NOON, 2.7, {}, NORMAL),
        (NOON, 3.6, {}, PEAK),
        (NOON, 2.7, {"heuristics": False}, PEAK),
        (NOON, 2.7, {"rules": Heuristics(day_peak_ratio=2)}, PEAK),
    ],
)
def test_each_heuristic_is_a_setting(column, day_means, settings, kind):
    values = traffic()
    values[column] = day_means * values[NOON - 12 : NOON + 12].mean()
    assert hindsight(values, **settings).kind[column] == kind
    assert live(GRID, values, column, method=Method.IQR, **settings).kind[0] == kind


@pytest.mark.parametrize(("holidays", "load_share"), [(1, 0.6), (9, 0.3)])
def test_holidays_borrow_sundays_until_they_are_enough(holidays, load_share):
    wednesdays = tuple(date(2026, 6, 10) - timedelta(weeks=2 * n) for n in range(holidays))
    grid = grid_of(23, calendar=Calendar("UTC", Holidays(dates=wednesdays)))
    values = load(grid) * np.where(grid.is_holiday, 0.5, 1)
    expected = load_share * load(GRID)[NOON]
    assert live(grid, values, NOON, method=Method.IQR).expected[0] == pytest.approx(expected)
    assert hindsight(values, grid=grid).expected[NOON] == pytest.approx(expected, rel=0.03)
    assert hindsight(values, grid=grid).expected[NOON - WEEK] == pytest.approx(load(GRID)[NOON])


def test_clustering_finds_a_week_that_runs_from_sunday_to_thursday():
    share = np.array([1, 1, 1, 1, 0.5, 0.1, 1])
    days = noisy(load(GRID, rest_day=1) * share[GRID.weekday], 0.2).reshape(1, -1, 24)
    [pooled] = pooled_classes(days, GRID.weekday.reshape(1, -1, 24))
    np.testing.assert_array_equal(pooled[:7, :7], share[:, None] == share)


def test_clustered_days_make_groups_large_enough_in_a_short_history():
    grid = grid_of(5)
    values, column = traffic(grid), 4 * WEEK + 12
    values[column] = 0
    kinds = [hindsight(values, Method.SIX_SIGMA, grid, cluster_days=c).kind[column] for c in (False, True)]
    assert kinds == [NORMAL, ZERO]
    working_days = values[12 : 4 * WEEK : 24].reshape(4, 7)[:, :5]
    verdicts = live(grid, values, column, method=Method.IQR, cluster_days=True)
    assert verdicts.expected[0] == pytest.approx(working_days.mean())
