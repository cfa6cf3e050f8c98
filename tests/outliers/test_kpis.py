"""The rules for declared rates, availability and throughput."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from busyhour.core.kpis import Kpi, KpiKind
from busyhour.core.outliers import Detection, judge_kpi, kpi_lookback
from tests.outliers.traffic import AUSTRIA, grid_of, load, noisy

SUCCESS = Kpi(KpiKind.SUCCESS_RATE, "%", "attempts")
DROPS = Kpi(KpiKind.FAILURE_RATE, "%", "attempts")
AVAILABILITY = Kpi(KpiKind.AVAILABILITY, "%")
THROUGHPUT = Kpi(KpiKind.THROUGHPUT, "Mbit/s")
WARNING, MINOR, MAJOR, CRITICAL = range(4)
GRID = grid_of(2)
NOON = 8 * 24 + 12


def judged(kpi, values, first=NOON, grid=GRID, weights=None, loads=None, accepted_s=None, **settings):
    columns = np.arange(first, grid.size)
    others = (None if other is None else other[None] for other in (weights, loads))
    return judge_kpi(
        grid, values[None], 0 * columns, columns, kpi, Detection(**settings), *others, accepted_s
    )


def failures(share, busiest=1000, grid=GRID, seed=0):
    """In percent, and the attempts."""
    random = np.random.default_rng(seed)
    attempts = random.poisson(load(grid, busiest, rest_day=1)) + 1
    return 100 * random.binomial(attempts, share) / attempts, attempts.astype(float)


@pytest.mark.parametrize(
    ("kpi", "usual", "value", "attempts", "severity"),
    [
        (DROPS, 0.015, 0, 1000, None),
        (DROPS, 0.015, 60, 1000, CRITICAL),
        (DROPS, 0.015, 60, 20, MAJOR),
        (SUCCESS, 0.005, 96, 1000, MINOR),
        (SUCCESS, 0.005, 96, 30_000, MAJOR),
        (SUCCESS, 0.005, 80, 1000, MAJOR),
        (SUCCESS, 0.005, 96, 50, None),
        (SUCCESS, 0.005, 50, 2, None),
        (SUCCESS, 0.005, 0, 3, None),
        (SUCCESS, 0.005, 100.2, 1000, None),
    ],
)
def test_a_rate_is_weighed_by_its_attempts(kpi, usual, value, attempts, severity):
    values, weights = failures(usual)
    values = 100 - values if kpi is SUCCESS else values
    values[NOON], weights[NOON] = value, attempts
    verdicts = judged(kpi, values, weights=weights)
    assert np.flatnonzero(verdicts.flagged).tolist() == ([] if severity is None else [0])
    assert verdicts.quiet[0] == (attempts < 20)
    if severity is not None:
        failing = (value if kpi is DROPS else 100 - value) / 100
        assert (verdicts.severity[0], verdicts.side[0]) == (severity, -1)
        assert verdicts.affected[0] == pytest.approx((failing - usual) * attempts, rel=0.1)


@pytest.mark.parametrize("attempts", [300, 3000, 30_000])
def test_the_limit_is_the_binomial_quantile_for_one_point_more_than_usual(attempts):
    verdicts = judged(DROPS, np.full(GRID.size, 2.0), weights=np.full(GRID.size, float(attempts)))
    assert verdicts.upper[0] / 100 * attempts == pytest.approx(binom.isf(0.001, attempts, 0.03), abs=2)


@pytest.mark.parametrize("busiest", [5, 100, 20_000])
@pytest.mark.parametrize("share", [0.001, 0.02, 0.2])
@pytest.mark.parametrize("interval_s", [900, 3600])
def test_chance_alone_seldom_degrades_a_rate(share, busiest, interval_s):
    grid = grid_of(5, interval_s)
    values, weights = failures(share, busiest, grid)
    flagged = judged(DROPS, values, 0, grid, weights).flagged
    assert (flagged[1:] > flagged[:-1]).sum() <= 2


def test_periods_too_light_to_tell_alone_are_judged_together():
    values, weights = np.full(GRID.size, 0.5), np.full(GRID.size, 150.0)
    values[NOON : NOON + 4] = 4
    assert judged(DROPS, values, weights=weights).flagged[:5].tolist() == [False, False, True, True, False]


def test_a_fraction_and_a_rate_without_attempts_are_judged_too():
    values = 1 - failures(0.005)[0] / 100
    values[NOON] = 0.9
    verdicts = judged(Kpi(KpiKind.SUCCESS_RATE), values)
    assert np.flatnonzero(verdicts.flagged).tolist() == [0]
    assert verdicts.outlier(0).reason.startswith("Success rate: 0.9 where 0.99")


def test_three_days_are_enough_and_a_fault_stays_one_for_three_more():
    values, weights = failures(0.005)
    values[[60, 72]], values[NOON:] = 20, 20
    verdicts = judged(DROPS, values, 0, weights=weights)
    assert np.flatnonzero(verdicts.flagged[:NOON]).tolist() == [72]
    assert verdicts.flagged[NOON : NOON + 72].all()
    assert not judged(DROPS, values, weights=weights, accepted_s=[GRID.time_s(NOON)]).flagged.any()


def sleeping(latest_start=0, seed=0):
    values, random = np.full(GRID.size, 100.0), np.random.default_rng(seed)
    for midnight in range(0, GRID.size, 24):
        start = midnight + random.integers(latest_start + 1)
        values[start : start + 6] = random.uniform(2, 14), 0, 0, 0, 0, 0
    return values


@pytest.mark.parametrize("latest_start", [0, 3])
def test_a_cell_that_sleeps_is_degraded_only_when_it_should_be_awake(latest_start):
    values = sleeping(latest_start)
    values[[NOON + 2, NOON + 4, NOON + 6]] = 0, 80, 97
    verdicts = judged(AVAILABILITY, values, NOON - 24)
    assert np.flatnonzero(verdicts.flagged).tolist() == [26, 28]
    assert verdicts.severity[verdicts.flagged].tolist() == [CRITICAL, MINOR]
    assert verdicts.quiet[15]


def test_a_cell_that_fails_to_wake_is_found_and_one_outage_is_no_habit():
    values, six = sleeping(), NOON - 6
    values[six : six + 6] = values[six + 26 : six + 29] = 0
    flagged = np.flatnonzero(judged(AVAILABILITY, values, six).flagged).tolist()
    assert flagged == [1, 2, 3, 4, 5, 26, 27, 28]


def test_a_cell_that_stays_down_shows_no_recovery_until_it_is_up():
    values = np.full(GRID.size, 100.0)
    values[NOON - 96 : -1] = 0
    verdicts = judged(AVAILABILITY, values, NOON - 96)
    assert (verdicts.flagged | verdicts.quiet).tolist() == [True] * (len(verdicts) - 1) + [False]


@pytest.mark.parametrize(
    ("utilization", "share", "flags"),
    [
        (0.5, 0.2, [True, True]),
        (0.5, 0.7, [False, False]),
        (0.93, 1, [False, False]),
        (0.99, 0.3, [False, False]),
        (0.04, 0.1, [False, False]),
    ],
)
def test_throughput_is_degraded_far_below_its_curve_and_not_for_being_slow(utilization, share, flags):
    loads = noisy(load(GRID, 0.6, rest_day=1), 0.05)
    loads[NOON : NOON + 2] = utilization
    values = noisy(40 * (1.07 - loads), 0.1, seed=1)
    values[NOON : NOON + 2] *= share
    verdicts = judged(THROUGHPUT, values, loads=loads)
    assert verdicts.flagged.tolist() == flags + [False] * (len(verdicts) - 2)
    assert judged(THROUGHPUT, values).warming_up.all()


@pytest.mark.parametrize("kpi", [SUCCESS, AVAILABILITY, THROUGHPUT], ids=lambda kpi: kpi.kind)
@pytest.mark.parametrize("interval_s", [900, 3600, 86400])
def test_a_verdict_depends_only_on_the_week_before_it(kpi, interval_s):
    grid, random = grid_of(3, interval_s, AUSTRIA, 1773615600), np.random.default_rng(0)
    loads = random.uniform(0.1, 0.9, (2, grid.size))
    weights, values = np.rint(1000 * loads), 100 * (1.07 - loads) if kpi is THROUGHPUT else 100 - loads
    values *= random.choice([1, 0.1, np.nan], values.shape, p=[0.94, 0.03, 0.03])
    rows, columns = random.integers(0, 2, 12), random.integers(0, grid.size, 12)
    values[rows[:4], columns[:4]] = 1
    together = judge_kpi(grid, values, rows, columns, kpi, Detection(), weights, loads)
    assert together.flagged.any()
    for i, (row, column) in enumerate(zip(rows, columns, strict=True)):
        first = max(column - kpi_lookback(interval_s), 0)
        own, *others = (table[row : row + 1, first : column + 1] for table in (values, weights, loads))
        alone = judge_kpi(grid.part(first, column + 1), own, [0], [column - first], kpi, Detection(), *others)
        np.testing.assert_array_equal(alone.kind, together.kind[[i]])
        np.testing.assert_allclose(alone.lower, together.lower[[i]], rtol=1e-9)


_PALETTES = st.lists(st.sampled_from([0, np.nan, 1e-30, 0.5, 1, 99, 100, 250, 1e15]), min_size=1, max_size=3)


@given(st.sampled_from([SUCCESS, DROPS, AVAILABILITY, THROUGHPUT]), _PALETTES, _PALETTES, st.booleans())
def test_any_values_give_a_finite_band_around_what_is_not_flagged(kpi, palette, others, is_weighed):
    grid, random = grid_of(1, 4 * 3600), np.random.default_rng(0)
    values, other = (random.choice(np.array(choices, float), grid.size) for choices in (palette, others))
    verdicts = judged(kpi, values, 0, grid, other if is_weighed else None, other)
    known = verdicts.take(~verdicts.warming_up & ~np.isnan(values))
    assert known.flagged.sum() == verdicts.flagged.sum()
    assert np.isfinite([known.expected, known.lower, known.upper, known.score]).all()
    assert np.all((known.lower >= 0) & (known.lower <= known.upper))
    assert np.all((known.score >= 1 - 1e-6) | ~known.flagged)
