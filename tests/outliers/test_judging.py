"""The laws that make live verdicts equal those on a whole series."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from busyhour.core.errors import InvalidInputError
from busyhour.core.outliers import Detection, Method, Verdicts, judge, review
from busyhour.core.series import MAX_VALUE, Series
from tests.outliers.traffic import AUSTRIA, grid_of, load, noisy

DETECTIONS = [
    Detection(),
    Detection(baseline_days=10, heuristics=True),
    Detection(baseline_days=98),
    Detection(Method.IQR),
    Detection(Method.IQR, 120, seasonal=True),
    Detection(Method.SIX_SIGMA, 42, cluster_days=True),
]
AUTUMN_CHANGE_S = 1792890000  # 2026-10-25T01:00Z
APRIL_S = 1775599200


def assert_same(these, those):
    for field in fields(Verdicts):
        np.testing.assert_array_equal(getattr(these, field.name), getattr(those, field.name), field.name)


def troubled_fleet(grid):
    random = np.random.default_rng(1)
    values = noisy(np.array([load(grid), load(grid, 5, night=0.01), load(grid, rest_day=0)]), 0.3)
    values[1] = random.poisson(values[1])
    values *= random.choice([1, 0, np.nan, 5], values.shape, p=[0.9, 0.03, 0.05, 0.02])
    values[0, -grid.size // 8 : -grid.size // 20] = 0
    return values


@pytest.mark.parametrize("interval_s", [900, 3600, 7200, 86400])
@pytest.mark.parametrize("detection", DETECTIONS)
def test_a_verdict_depends_only_on_the_lookback_before_it(detection, interval_s):
    grid = grid_of(31, interval_s, AUSTRIA, APRIL_S)
    values, random = troubled_fleet(grid), np.random.default_rng(2)
    change = grid.index_from(AUTUMN_CHANGE_S)
    columns = np.r_[change - 2 : change + 3, random.integers(0, grid.size, 25)]
    rows = random.integers(0, 3, len(columns))
    values[rows[::3], columns[::3]] = 0
    values[rows[1::9], columns[1::9]] = 1e4
    together = judge(grid, values, rows, columns, detection)
    assert together.flagged.any()
    for i, (row, column) in enumerate(zip(rows, columns, strict=True)):
        first = max(column - detection.lookback(interval_s), 0)
        part = grid.part(first, column + 1)
        alone = judge(part, values[row : row + 1, first : column + 1], [0], [column - first], detection)
        assert_same(alone, together.take([i]))


@pytest.mark.parametrize("detection", DETECTIONS)
def test_a_fleet_in_one_period_gets_the_verdicts_of_its_members(detection):
    grid = grid_of(20, 3600, AUSTRIA).part(0, 3300)
    values = troubled_fleet(grid)
    values[:, -1] = 900, 0, 1
    fleet = judge(grid, values, np.arange(3), np.full(3, grid.size - 1), detection)
    for row in range(3):
        assert_same(fleet.take([row]), judge(grid, values, [row], [grid.size - 1], detection))


@pytest.mark.parametrize("interval_s", [900, 3600])
@pytest.mark.parametrize("min_change", [0.2, 0.5])
def test_leaving_out_the_bands_of_plainly_normal_samples_changes_nothing_else(interval_s, min_change):
    grid = grid_of(5, interval_s, AUSTRIA)
    values = np.vstack([troubled_fleet(grid), noisy(load(grid), 0.02)])
    values[-1, ::37] *= 1 - 0.8 * min_change
    rows, columns = np.random.default_rng(0).integers(0, values.shape, (600, 2)).T
    whole, quick = (
        judge(grid, values, rows, columns, Detection(min_change=min_change, draws_bands=draws))
        for draws in (True, False)
    )
    is_rough = (quick.upper < whole.upper) | (quick.lower > whole.lower)
    assert is_rough.any()
    assert not (whole.flagged | (whole.side != 0))[is_rough].any()
    assert_same(replace(whole, lower=quick.lower, upper=quick.upper, score=quick.score), quick)


@pytest.mark.parametrize("method", Method)
def test_the_unit_of_traffic_changes_no_verdict(method):
    grid = grid_of(6)
    values = troubled_fleet(grid)[2]
    small, large = (review(Series(grid, values * scale), Detection(method)) for scale in (2**-10, 2**20))
    np.testing.assert_array_equal(small.kind, large.kind)


@settings(max_examples=60)
@given(
    detection=st.sampled_from(DETECTIONS),
    interval_s=st.sampled_from([3 * 3600, 86400]),
    days=st.integers(1, 45),
    run=st.sampled_from([1, 3, 8, 50]),
    palette=st.lists(
        st.sampled_from([0, np.nan, 5e-324, 1e-30, 1e-9, 1, MAX_VALUE]) | st.floats(0, MAX_VALUE),
        min_size=1,
        max_size=4,
    ),
)
def test_any_values_give_finite_ordered_bands_or_no_verdict(detection, interval_s, days, run, palette):
    grid = grid_of(7, interval_s, AUSTRIA).part(0, days * 86400 // interval_s)
    values = np.random.default_rng(days).choice(np.array(palette, float), grid.size).repeat(run)[: grid.size]
    verdicts = review(Series(grid, values), detection)
    judged = verdicts.take(np.isfinite(verdicts.expected) & np.isfinite(verdicts.value))
    assert judged.flagged.sum() == verdicts.flagged.sum()
    assert np.isfinite([judged.lower, judged.upper, judged.score]).all()
    assert np.all((judged.lower >= 0) & (judged.lower <= judged.upper))
    assert np.all(judged.score[judged.flagged] >= 1 - 1e-6)


def test_no_samples_give_no_verdicts():
    assert len(judge(grid_of(1), np.ones((1, 168)), [], [], Detection())) == 0


def test_a_baseline_under_a_week_is_refused():
    with pytest.raises(InvalidInputError, match=r"6 days.*P7D to P371D"):
        Detection(baseline_days=6)
