"""What each series says by itself of its slope and its variances.

Both come from its changes over k weeks in the last year, since

    E[y[w + k] - y[w]] = k drift,      Var(y[w + k] - y[w]) = 2 noise + k step
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.growth.seasons import YEAR_WEEKS, Season, yearly_season
from busyhour.core.growth.tuning import TUNING
from busyhour.core.growth.weeks import WeeklyLevels

_SIGMAS_PER_MEAN_DEVIATION = math.sqrt(math.pi / 2)
_FEWEST_WEEKS = 4
"""Fewer show a slope but no variance."""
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
    weeks, lags = (logs == logs).sum(axis=1).astype(np.float64), np.clip(spans // 2, 1, TUNING.lag_weeks)

    earlier = np.arange(logs.shape[1]) - lags[:, None]
    long = np.where(earlier >= 0, logs - np.take_along_axis(logs, earlier, axis=1), np.nan)
    slope = robust.median(long, axis=1) / lags
    overfit = np.where(weeks < _FEWEST_WEEKS, np.nan, [season.overfit for season in seasons])
    sampling = np.array([own.sampling_variance for own in levels])
    near = _variance(np.diff(logs) - slope[:, None]) * overfit
    near = np.maximum(near, 2 * sampling + _LEAST_VARIANCE)
    # Changes about the series' own slope hide a part of their variance: all of it, over the whole span.
    far = _variance(long - (lags * slope)[:, None]) * overfit / (1 - lags / np.maximum(spans, 2))
    lasting = np.clip((far / near - 1) / np.maximum(lags - 1, 1), 0, 1)
    trust = weeks / (weeks + TUNING.lasting_share_weeks)
    step = near * (trust * lasting + (1 - trust) * TUNING.lasting_share)
    return Evidence(logs, seasons, weeks, slope, near, step, sampling)


def _variance(deviations: Floats) -> Floats:
    """Of each row, from its winsorised mean absolute deviation."""
    sizes = np.abs(deviations)
    winsorised = np.minimum(sizes, TUNING.odd_sigmas * robust.median(sizes, axis=1)[:, None])
    variance: Floats = np.square(_SIGMAS_PER_MEAN_DEVIATION * robust.mean(winsorised, axis=1))
    return variance
