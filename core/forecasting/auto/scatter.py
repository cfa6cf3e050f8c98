"""How single periods scatter about the curves: spread by hour, skew, memory, and the mean that results."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.forecasting.auto.numbers import SIGMA_PER_MEAN_DEVIATION, limited, median, rounded, share
from busyhour.core.forecasting.auto.profile import Profile, kept_share
from busyhour.core.forecasting.auto.weeks import by_week, cell_sums, hour_of_slot, hour_sums

_SCORES = np.linspace(-3, 3, 13)
"""The Gaussian scores at which the residuals' quantiles are kept."""
_SHARES = special.ndtr(_SCORES)
_HEAVY_TAILED = special.stdtrit(6, _SHARES) / 1.15
"""Student's t with the mean deviation of a standard Gaussian: the shape until residuals show another."""
_HALF_LIFE_DAYS = 28
_SHAPE_DAYS = 42
_EVENT_SPREADS = 6
"""Bursts count toward the mean up to this far above the curve."""
_DRIFT_AHEAD = 4
"""A shape that has drifted will go on: over the next week, by about twice as far as its recent mean has."""
_MOST_MEMORY = 0.98


@dataclass(frozen=True, eq=False)
class Scatter:
    """All on the scale of the curves."""

    hour_spreads: Floats
    quiet: float
    exponent: float
    """Spread grows as the curve plus `quiet`, to this power: 0 for Poisson counts, 1 for bursty traffic."""
    busy_from: float
    shapes: Floats
    """The quantiles of residual over spread at `_SCORES`, for quiet cells and for busy ones."""
    hour_corrections: Floats
    """Make each hour's mean match the history's."""

    @classmethod
    def none(cls, slots: int) -> "Scatter":
        hours = min(slots, 24)
        return cls(np.zeros(hours), 0.0, 0.0, 0.0, np.zeros((2, _SCORES.size)), np.ones(hours))

    def spreads(self, curves: Floats) -> Floats:
        return self.hour_spreads[hour_of_slot(curves.shape[1])] * (curves + self.quiet) ** self.exponent

    def means(self, curves: Floats, spreads: Floats) -> Floats:
        return _mean_squares(curves, spreads) * self.hour_corrections[hour_of_slot(curves.shape[1])]

    def shape(self, p: float) -> tuple[float, float]:
        """The p quantile for quiet and for busy cells. Past the ends it goes on as a wide Gaussian would."""
        score = float(special.ndtri(p))
        inside = min(max(score, -3.0), 3.0)
        below, part = divmod(min(2 * (inside + 3), _SCORES.size - 1.000001), 1)
        quiet, busy = (
            low + part * (high - low) + 2 * (score - inside)
            for low, high in self.shapes[:, int(below) : int(below) + 2].tolist()
        )
        return quiet, busy


@dataclass(frozen=True)
class Memory:
    """The latest residual, which the next hours will share."""

    latest: float
    """Over its spread, as a mean over the last `step_s`."""
    step_s: int
    correlation: float
    """From one step to the next."""
    variance_share: float
    """How much of a period's variance lies in the means over steps."""

    def at(self, ahead_s: Ints) -> tuple[Floats, Floats]:
        """The expected residual and the variance left, this long after the history's end."""
        rate = math.log(max(self.correlation, 1e-12))
        left = np.exp(np.maximum((ahead_s / self.step_s + 0.5) * rate, -50))
        return self.latest * left, 1 - self.variance_share * left**2


def fit_scatter(
    profile: Profile, values: Floats, known: Floats, trust: Floats, ages: Floats, reach: Floats
) -> tuple[Scatter, Floats]:
    """The scatter, and the table of residuals over their spread."""
    curves, leverage, hour = profile.curves, profile.leverage, hour_of_slot(values.shape[1])
    # As if each value had been left out of the fit, which is how a forecast meets the next.
    residuals = ((by_week(values) - curves) / (1 - np.minimum(leverage, 0.6))[:, None]).reshape(known.shape)
    residuals *= known
    weights = known * (0.5 ** (ages / _HALF_LIFE_DAYS) + 1e-4)[:, None]
    totals = cell_sums(weights)
    quiet = 0.1 * float(curves.max()) + 1e-9
    sizes = np.abs(residuals)
    if ages[0] >= 21:
        sizes = np.minimum(sizes, 1.5 * reach + sizes.sum() / known.sum())
    cell_sizes = cell_sums(weights * sizes)
    exponent = _exponent(curves + quiet, cell_sizes, totals)
    growth = (curves + quiet) ** exponent
    sums, counts = hour_sums(cell_sizes.sum(axis=0)), hour_sums((totals * growth).sum(axis=0))
    hour_spreads = rounded(SIGMA_PER_MEAN_DEVIATION * share(_blurred(sums), _blurred(counts)))
    spreads = hour_spreads[hour] * growth
    scores = (by_week(residuals) / (spreads + 1e-9)).reshape(known.shape)

    busy_from = median(curves[totals > 0])
    capped = np.minimum(by_week(values), curves + np.maximum(_EVENT_SPREADS * spreads, 2 * reach)).reshape(
        known.shape
    )
    corrections = _corrections(capped * capped, _mean_squares(curves, spreads), weights * trust)
    shapes = _shapes(
        by_week(scores),
        by_week(known * (ages < _SHAPE_DAYS)[:, None]) * (curves > spreads),
        curves >= busy_from,
    )
    shapes = rounded(shapes * math.sqrt(1 + min(_DRIFT_AHEAD * profile.drift, 3)), 3)
    return Scatter(hour_spreads, quiet, exponent, busy_from, shapes, rounded(corrections, 4)), scores


def fit_memory(scores: Floats, known: Floats, interval_s: int) -> Memory:
    """From the latest residuals over their spread, in order of time."""
    size = max(3600 // interval_s, 1)
    first = scores.size % size
    scores = limited(scores[first:], 3.0)
    steps = scores.reshape(-1, size).mean(axis=1)
    if steps.size < 8 or not steps.any():
        return Memory(0.0, size * interval_s, 0.0, 0.0)
    correlation = min(max(float(steps[1:] @ steps[:-1] / (steps @ steps)), 0.0), _MOST_MEMORY)
    variance_share = float(size * (steps @ steps) / (scores @ scores)) * float(known[-size:].mean())
    return Memory(float(steps[-1]), size * interval_s, correlation, variance_share)


def _corrections(actual: Floats, expected: Floats, weights: Floats) -> Floats:
    """Actual over expected traffic for each hour, where that clearly differs from the whole day's."""
    sums = hour_sums((weights * actual).sum(axis=0))
    wholes = hour_sums((cell_sums(weights) * expected).sum(axis=0))
    if not wholes.any():
        return np.ones(wholes.size)
    overall = sums.sum() / wholes.sum()
    chance = hour_sums(np.square(by_week(weights) * (by_week(actual) - overall * expected)).sum(axis=(0, 1)))
    excess = sums - overall * wholes
    corrections: Floats = overall + share(excess, wholes) * kept_share(share(excess**2, chance))
    return corrections


def _exponent(curves: Floats, sizes: Floats, weights: Floats) -> float:
    """The slope of the residuals' size against the curve, in logs; ½ where the curve is too flat to tell."""
    if not sizes.any():
        return 0.5
    logs = np.log(curves)
    logs -= np.vdot(logs, weights) / weights.sum()
    variance = float(np.vdot(logs * logs, weights) / weights.sum())
    lean = float(np.vdot(logs, sizes) / sizes.sum())
    return min(max((lean + 0.5 * 0.01) / (variance + 0.01), 0.0), 1.0)


def _mean_squares(curves: Floats, spreads: Floats) -> Floats:
    """The square of a mean root misses the variance; a cell that is always empty has none."""
    return curves**2 + spreads * np.minimum(spreads, curves)


def _blurred(by_hour: Floats) -> Floats:
    if by_hour.size < 24:
        return by_hour
    around = np.concatenate([by_hour[-1:], by_hour, by_hour[:1]])
    return by_hour / 2 + (around[2:] + around[:-2]) / 4


def _shapes(scores: Floats, used: Floats, busy: Bools) -> Floats:
    groups = [scores[(used > 0) & cells] for cells in (~busy, busy)]
    pooled = _quantiles(np.concatenate(groups), _HEAVY_TAILED, 10)
    return np.array([_quantiles(group, pooled, 150) for group in groups])


def _quantiles(scores: Floats, prior: Floats, prior_size: float) -> Floats:
    """Each leans on the prior as far as few scores lie beyond it."""
    if not scores.size:
        return prior
    found = np.interp(_SHARES * (scores.size + 1) - 1, np.arange(scores.size), np.sort(scores))
    beyond = 2 * scores.size * np.minimum(_SHARES, 1 - _SHARES)
    return np.maximum.accumulate(prior + beyond / (beyond + prior_size) * (limited(found, 8.0) - prior))
