"""OLDNERT as published: Eiweck, Pattinson, Behringer and Seewald,
"A New Approach for Outlier Detection in Near Real Time".

A sample is compared with its group: the same time of day on the days of the same class.
"""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers.day_classes import peers, pooled_classes
from busyhour.core.outliers.history import Samples
from busyhour.core.outliers.settings import Detection, Method
from busyhour.core.outliers.verdicts import PEAK, Rule, Verdicts, kinds
from busyhour.core.robust import mean, quantiles, ratio
from busyhour.core.series import DAY_S, Series

FEWEST_IN_GROUP = 3
_OUTER_FENCE = 3.0
_COEFFICIENTS = 5
_VALUES_PER_COEFFICIENT = 4
_ROUNDING = 1e-9
"""A share of the expected value that counts as no difference, so that a flat group flags no equal value."""
_HIGHEST_SCORE = 1000.0


@dataclass(frozen=True, eq=False)
class _Fences:
    """Limits on the residuals of each group."""

    rule: Rule
    size: Ints
    centre: Floats
    low: Floats
    high: Floats
    outer_low: Floats
    outer_high: Floats


def judge_live(samples: Samples, detection: Detection, into: Verdicts) -> Floats:
    """Judge samples on the groups before them. Returns the expected mean of the day of each peak."""
    history, grid, columns = samples.history, samples.history.grid, samples.columns
    ages = np.arange(1, detection.days + 1)
    before = history.columns_before(columns, ages * grid.slots_per_day)
    values = samples.read(before)
    pooled = pooled_classes(*_whole_days(samples, ages)) if detection.cluster_days else None
    in_group = peers(grid.day_class[columns], grid.day_class[before], np.isfinite(values), pooled)
    groups = np.where(in_group, values, np.nan)

    # The polynomial goes no more than a week past the group's last value.
    own_age = np.maximum(ages[np.isfinite(groups).argmax(axis=1)] - 7, 0)
    fitted, expected, leverage = _trend(groups, ages, own_age, detection.seasonal)
    fences = _fences(groups - fitted, detection)
    _fill(into, np.maximum(expected, 0), fences, np.arange(len(into)), widening=np.sqrt(1 + leverage))

    day_mean = np.full(len(into), np.nan)
    if detection.uses_heuristics and (peaks := np.flatnonzero(into.kind == PEAK)).size:
        days, _ = _whole_days(samples.take(peaks), ages)
        usual = mean(mean(np.where(in_group[peaks, :, None], days, np.nan), axis=1), -1)
        day_mean[peaks] = usual * np.nan_to_num(ratio(into.expected[peaks], mean(groups[peaks], -1)), nan=1)
    return day_mean


def judge_in_hindsight(series: Series, detection: Detection, into: Verdicts) -> Floats:
    """Judge every sample in a group that includes it, as the paper does. Returns the mean of its day."""
    grid, day = series.grid, series.grid.day - series.grid.day.min()
    days = np.full((day.max() + 1, grid.slots_per_day), np.nan)
    days[day, grid.slot_of_day] = series.values
    classes = np.zeros(len(days), np.int64)
    classes[day] = grid.day_class
    pooled = pooled_classes(days[None], classes[None, :, None]) if detection.cluster_days else None

    for day_class in np.unique(grid.day_class):
        own = np.full(grid.slots_per_day, day_class)
        groups = np.where(peers(own, classes[None], np.isfinite(days.T), pooled), days.T, np.nan)
        fitted, _, _ = _trend(groups, np.arange(len(days)), np.zeros_like(own), detection.seasonal)
        chosen = np.flatnonzero(grid.day_class == day_class)
        part, slots = into.take(chosen), grid.slot_of_day[chosen]
        expected = np.broadcast_to(fitted, groups.shape)[slots, day[chosen]]
        _fill(part, expected, _fences(groups - fitted, detection), slots, widening=1.0)
        into.put(chosen, part)
    # A daily total is its own day's mean, which no peak could exceed.
    return into.expected if grid.interval_s == DAY_S else mean(days, -1)[day]


def _whole_days(samples: Samples, ages: Ints) -> tuple[Floats, Ints]:
    """[samples, age in days, step of the day]: the values of earlier days, and their classes."""
    history, columns = samples.history, samples.columns
    grid, steps = history.grid, history.steps_per_day
    lags = (ages[:, None] * grid.slots_per_day - np.arange(steps) * history.stride).ravel()
    since_midnight = grid.slot_of_day[columns, None] // history.stride * history.stride
    before = history.columns_before(columns, lags + since_midnight)
    shape = (-1, len(ages), steps)
    return samples.read(before).reshape(shape), grid.day_class[before].reshape(shape)


def _trend(groups: Floats, days: Ints, own_day: Ints, seasonal: bool) -> tuple[Floats, Floats, Floats]:
    """Each group's mean or least-squares polynomial, at `days` and at `own_day`, and the leverage there.

    The polynomials are made orthonormal on each group's own days (Stieltjes' procedure), which needs
    no matrix and is stable however the gaps fall. A short group gets a lower degree.
    """
    level, leverage = mean(groups, -1), np.zeros(len(groups))
    if not seasonal:
        return level[:, None], level, leverage
    known = np.column_stack([np.isfinite(groups), np.zeros(len(groups), bool)])
    values = np.column_stack([np.nan_to_num(groups), np.zeros(len(groups))])
    x = np.column_stack([np.broadcast_to(days, groups.shape), own_day]) / len(days)
    size = known.sum(axis=1, keepdims=True)
    fitted = np.zeros_like(x) + level[:, None]
    previous, basis = np.zeros_like(x), np.ones_like(x) / np.sqrt(np.maximum(size, 1))
    for coefficients in range(2, _COEFFICIENTS + 1):
        raised = x * basis
        for lower in (basis, previous):
            raised -= lower * (raised * lower * known).sum(axis=1, keepdims=True)
        norm = np.sqrt((raised**2 * known).sum(axis=1, keepdims=True))
        previous, basis = (
            basis,
            raised / np.where(size >= coefficients * _VALUES_PER_COEFFICIENT, norm, np.inf),
        )
        fitted += basis * (basis * values).sum(axis=1, keepdims=True)
        leverage += basis[:, -1] ** 2
    return fitted[:, :-1], fitted[:, -1], leverage


def _fences(residuals: Floats, detection: Detection) -> _Fences:
    size = np.isfinite(residuals).sum(axis=1)
    if detection.method is Method.SIX_SIGMA:
        reach, never = 3 * np.sqrt(mean(residuals**2, -1)), np.full(len(size), np.inf)
        return _Fences(Rule.SIX_SIGMA, size, np.zeros(len(size)), -reach, reach, -never, never)
    first, centre, third = quantiles(residuals, 0.25, 0.5, 0.75, axis=-1)
    inner, outer = detection.fence * (third - first), _OUTER_FENCE * (third - first)
    return _Fences(Rule.IQR, size, centre, first - inner, third + inner, first - outer, third + outer)


def _fill(into: Verdicts, expected: Floats, fences: _Fences, group: Ints, widening: Floats | float) -> None:
    """Write the verdicts on samples that belong to these groups."""
    into.warming_up[:] = fences.size[group] < FEWEST_IN_GROUP
    expected = np.where(into.warming_up, np.nan, expected)
    slack, value = _ROUNDING * np.abs(expected), into.value
    centre, lower, upper, outer_lower, outer_upper = (
        expected + widening * limit[group]
        for limit in (fences.centre, fences.low, fences.high, fences.outer_low, fences.outer_high)
    )
    reach = np.where(value > centre, upper - centre, centre - lower) + slack
    distance = np.abs(value - centre)
    into.score[:] = distance / np.maximum(np.maximum(reach, distance / _HIGHEST_SCORE), np.finfo(float).tiny)
    into.kind[:] = kinds(value, lower - slack, upper + slack)
    into.problematic[:] = (value < outer_lower - slack) | (value > outer_upper + slack)
    into.rule[:] = fences.rule.code
    into.side[:] = np.where(into.flagged, np.where(into.kind == PEAK, 1, -1), 0)
    into.expected[:], into.lower[:], into.upper[:] = (np.maximum(v, 0) for v in (expected, lower, upper))
