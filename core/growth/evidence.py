"""What each series says by itself of its slope and its variances.

Both come from its changes over k weeks in the last year, since

    E[y[w + k] - y[w]] = k drift,      Var(y[w + k] - y[w]) = 2 noise + k step
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats, Ints
from busyhour.core.growth.seasons import YEAR_WEEKS, Season, yearly_season
from busyhour.core.growth.tuning import TUNING
from busyhour.core.growth.weeks import WeeklyLevels

_SIGMAS_PER_MEAN_DEVIATION = math.sqrt(math.pi / 2)
_FEWEST_WEEKS = 4
"""Fewer show a slope but no variance."""
_QUARTER_WEEKS = 13
_LEAST_VARIANCE = 1e-8


class Evidence(NamedTuple):
    """An entry for each series. Slopes and variances are NaN where it has too few weeks."""

    logs: Floats
    """The last year's weekly levels, without the season. The last column is each series' last week."""
    seasons: list[Season]
    weeks: Floats
    """How many of those are known."""
    slope: Floats
    change_variance: Floats
    """From one week to the next."""
    step_variance: Floats
    """The part of that which lasts."""
    sampling_variance: Floats


def evidence_of(levels: Sequence[WeeklyLevels]) -> Evidence:
    seasons = [yearly_season(own.logs) for own in levels]
    spans = np.array([min(own.logs.size, YEAR_WEEKS) for own in levels])
    logs = np.full((len(levels), max(int(spans.max()), 2)), np.nan)
    for row, span, own, season in zip(logs, spans.tolist(), levels, seasons, strict=True):
        if span:
            row[-span:] = own.logs[-span:] - season.of_past(span) if season.logs.size else own.logs[-span:]
    weeks, sampling = _known(logs), np.array([own.sampling_variance for own in levels])
    lags, slope = _lags(spans), _slope(_without_steps(logs, sampling), spans)
    overfit = np.where(weeks < _FEWEST_WEEKS, np.nan, [season.overfit for season in seasons])
    near = _variance(np.diff(logs) - slope[:, None]) * overfit * weeks / np.maximum(weeks - 2, 1)
    near = np.maximum(near, 2 * sampling + _LEAST_VARIANCE)
    # Changes about the series' own slope hide a part of their variance: all of it, over the whole span.
    far = (
        _variance(_changes(logs, lags) - (lags * slope)[:, None])
        * overfit
        / (1 - lags / np.maximum(spans, 2))
    )
    # The weekly means of a pure walk change by only two thirds of its step's variance.
    seen = np.clip((far - near) / np.maximum(lags - 1, 1), 0, 3 / 2 * near)
    # Bursts revert: what the scatter of the days explains is not expected to last.
    expected = TUNING.lasting_share * np.maximum(near - 2 * sampling, near / 2)
    trust = weeks / (weeks + TUNING.lasting_share_weeks)
    return Evidence(logs, seasons, weeks, slope, near, trust * seen + (1 - trust) * expected, sampling)


def mean_path(found: Evidence) -> WeeklyLevels:
    """A series whose change in each week is the mean of these series' changes, without their sudden steps."""
    changes = np.diff(_without_steps(found.logs, found.sampling_variance))
    known = changes == changes
    means = np.where(known, changes, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    weeks = int(robust.median(found.weeks[found.weeks > 1]))
    return replace(WeeklyLevels.none(), logs=np.append(0, means).cumsum()[-weeks:])


def _slope(logs: Floats, spans: Ints) -> Floats:
    """The median change. Growth or decline that has clearly slowed of late is taken at its new pace."""
    lags = _lags(spans)
    slope = robust.median(_changes(logs, lags), axis=1) / lags
    recent = np.clip(spans // 3, _FEWEST_WEEKS, _QUARTER_WEEKS)
    lags, ages = _lags(recent), np.arange(logs.shape[1])[::-1]
    slopes = _changes(np.where(ages < recent[:, None], logs, np.nan), lags) / lags[:, None]
    lately = robust.median(slopes, axis=1)
    error = np.maximum(np.sqrt(_variance(slopes - lately[:, None])), TUNING.usual_step / recent)
    slowed = np.sign(slope) * (slope - lately) > np.maximum(TUNING.clear_sigmas * error, np.abs(slope) / 2)
    return np.where(slowed, np.where(slope * lately > 0, lately, 0), slope)


def _known(logs: Floats) -> Floats:
    counts: Floats = (logs == logs).sum(axis=1, dtype=np.float64)
    return counts


def _lags(spans: Ints) -> Ints:
    lags: Ints = np.clip(spans // 2, 1, TUNING.lag_weeks)
    return lags


def _changes(logs: Floats, lags: Ints) -> Floats:
    earlier = np.arange(logs.shape[1]) - lags[:, None]
    changes: Floats = logs - logs[np.arange(len(logs))[:, None], earlier]
    changes[earlier < 0] = np.nan
    return changes


def _without_steps(logs: Floats, sampling: Floats) -> Floats:
    """A sudden change of level, as when a neighbour closes, is no growth."""
    changes = np.diff(logs)
    apart = changes - robust.median(changes, axis=1)[:, None]
    sigma = np.maximum(robust.mad_sigma(apart, 0, axis=1), np.sqrt(2 * sampling))
    smooth = logs.copy()
    smooth[:, 1:] -= np.where(np.abs(apart) > TUNING.odd_sigmas * sigma[:, None], apart, 0).cumsum(axis=1)
    return smooth


def _variance(deviations: Floats) -> Floats:
    """Of each row, from its winsorised mean absolute deviation."""
    sizes = np.abs(deviations)
    winsorised = np.minimum(sizes, TUNING.odd_sigmas * robust.median(sizes, axis=1)[:, None])
    variance: Floats = np.square(_SIGMAS_PER_MEAN_DEVIATION * robust.mean(winsorised, axis=1))
    return variance
