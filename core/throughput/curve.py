"""A cell's curve of users' throughput against its utilization u, fitted for many cells at once.

    throughput = rate × (1 + floor − u)

With a floor of zero this is the processor-sharing queue. Real cells keep some speed when they are full, as
users give up or are turned away. docs/methods/throughput.md has the derivation.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import special

from busyhour.core import robust
from busyhour.core.arrays import Bools, Floats, Ints

FEWEST_HOURS = 5
_BINS = 8
TYPICAL_FLOOR = 0.07
# The floor's prior is Student's t with four degrees of freedom, on the log of the floor plus this offset.
_FLOOR_OFFSET, _FLOOR_SPREAD = 0.05, 0.15
_LOG_FLOORS = np.linspace(np.log(_FLOOR_OFFSET), np.log(2), 96)
_UNSEEN_ERROR, _UNSEEN_REACH = 0.16, 0.05
"""How far ln(throughput) strays from the line at loads not yet seen, and within how much load it does so."""
_LEAST_ERROR = 0.005


@dataclass(frozen=True, eq=False)
class Curves:
    """Each field has an entry for each cell, which is NaN if the cell has too few hours.

    The methods take a value for each cell, or a row of values for each cell.
    """

    rate_mbps: Floats
    floor: Floats
    floor_low: Floats
    floor_high: Floats
    """One standard deviation either way."""
    centre: Floats
    """The mean utilization of the hours that were fitted. The curve turns about it as the floor changes."""
    level_error: Floats
    """The standard error of ln(throughput) there."""
    lightest: Floats
    heaviest: Floats
    """The range of utilization that was fitted."""
    unseen_error: Floats
    """What the error of ln(throughput) grows by outside that range."""
    hourly_scatter: Floats
    hours: Ints
    rises: Bools
    """Whether throughput clearly rises with load, which no queue explains."""

    def __getitem__(self, cells: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[cells] for field in fields(self)))

    def where(self, keep: Bools, other: Self) -> Self:
        """Its own curves for the cells to keep, and the other's for the rest."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return type(self)(*(np.where(keep, own, others) for own, others in pairs))

    def throughput_mbps(self, utilization: Floats) -> Floats:
        """The median over the hours with that utilization."""
        rate, floor = _beside(utilization, self.rate_mbps, self.floor)
        return rate * _free(floor, utilization)

    def error(self, utilization: Floats) -> Floats:
        """The standard error of the log of `throughput_mbps`."""
        low, high, centre = _beside(utilization, self.floor_low, self.floor_high, self.centre)
        lightest, heaviest = _beside(utilization, self.lightest, self.heaviest)
        level, unseen = _beside(utilization, self.level_error, self.unseen_error)
        turned_up, turned_down = (_free(floor, utilization) / _free(floor, centre) for floor in (high, low))
        beyond = np.abs(utilization - np.clip(utilization, lightest, heaviest))
        strayed = unseen**2 * -np.expm1(-beyond / _UNSEEN_REACH)
        error: Floats = np.sqrt(level**2 + np.log(turned_up / turned_down) ** 2 / 4 + strayed)
        return error

    def bounds_mbps(self, utilization: Floats, level: float) -> tuple[Floats, Floats]:
        """`level` is the chance that the true curve lies between them."""
        middle = self.throughput_mbps(utilization)
        factor = np.exp(special.ndtri((1 + level) / 2) * self.error(utilization))
        return middle / factor, middle * factor

    def scatter(self, utilization: Floats) -> Floats:
        """The standard deviation of the log of one hour's throughput about the curve."""
        (scatter,) = _beside(utilization, self.hourly_scatter)
        return scatter * _noisiness(utilization)

    def max_utilization(self, target_mbps: Floats) -> Floats:
        """Where the curve falls to the target: 0 if it never reaches it, and 1 if it stays above it."""
        rate, floor = _beside(target_mbps, self.rate_mbps, self.floor)
        return np.clip(1 + floor - target_mbps / rate, 0, 1)


def fit_curves(utilization: Floats, throughput_mbps: Floats) -> Curves:
    """From matrices of cells by hours. Utilization is a fraction, and NaN is missing.

    Only the busier half of a cell's hours count, since a few users at its edge make quiet hours slow and
    noisy. They are cut by load into eight bins, whose medians no single fault can move.

    >>> load = np.linspace(0.1, 0.9, 50)[None]
    >>> curves = fit_curves(load, 40 * (1 - load))
    >>> curves.rate_mbps.round(), curves.max_utilization(np.array([10.0])).round(2)
    (array([40.]), array([0.75]))
    """
    usable = (utilization > 0) & (throughput_mbps > 0)
    hours = usable.sum(axis=1)
    load, speed = _busier_half(np.where(usable, utilization, np.nan), throughput_mbps, hours)
    loads = robust.median(load, axis=2)
    # With the typical slope taken out, the spread of loads within a bin doesn't blur its median.
    rates = robust.median(np.log(speed / _free(TYPICAL_FLOOR, load)), axis=2)
    log_speeds = rates + np.log(_free(TYPICAL_FLOOR, loads))
    with np.errstate(invalid="ignore", divide="ignore"):
        floor_low, floor, floor_high = _floors(loads, log_speeds)
        log_rate, variance = _mean_and_variance(log_speeds - np.log(_free(floor[:, None], loads)))
        misses = np.log(speed / _free(floor[:, None, None], load)) - log_rate[:, None, None]
        scaled = np.abs(misses / _noisiness(load)).reshape(len(hours), _BINS * load.shape[2])
        return Curves(
            rate_mbps=np.exp(log_rate),
            floor=floor,
            floor_low=floor_low,
            floor_high=floor_high,
            centre=_mean_and_variance(loads)[0],
            # The variance of Student's t, as the bins' own variance is estimated.
            level_error=np.sqrt(variance / (_count(loads) - 3) + _LEAST_ERROR**2),
            lightest=np.fmin.reduce(loads, axis=1),
            heaviest=np.fmax.reduce(loads, axis=1),
            unseen_error=np.full(len(hours), _UNSEEN_ERROR),
            hourly_scatter=np.maximum(robust.SIGMAS_PER_MAD * robust.median(scaled, axis=1), _LEAST_ERROR),
            hours=hours,
            rises=_rises(loads, log_speeds),
        )


def widening_gain(utilization: Floats, factor: Floats) -> Floats:
    """What multiplying a typical cell's bandwidth does to its users' throughput."""
    return factor * _free(TYPICAL_FLOOR, utilization / factor) / _free(TYPICAL_FLOOR, utilization)


def _free(floor: Floats | float, utilization: Floats) -> Floats:
    return np.maximum(1 + floor - np.minimum(utilization, 1), 1e-3)


def _noisiness(utilization: Floats) -> Floats:
    """An hour averages over users in proportion to its load. Near full load, small changes of it matter."""
    return np.sqrt(1 / np.maximum(utilization, 0.02) + (0.15 / _free(TYPICAL_FLOOR, utilization)) ** 2)


def _beside(values: Floats, *columns: Floats) -> list[Floats]:
    return [column[:, None] if np.ndim(values) > 1 else column for column in columns]


def _busier_half(utilization: Floats, throughput_mbps: Floats, hours: Ints) -> list[Floats]:
    """Both as arrays of cells by bins by hours, padded with NaN. Short histories keep an hour a bin."""
    kept = np.where(hours < FEWEST_HOURS, 0, np.maximum(hours // 2, np.minimum(hours, _BINS)))
    edges = (kept[:, None] * np.arange(_BINS + 1) // _BINS)[:, :, None]
    ranks = edges[:, :-1] + np.arange(np.diff(edges, axis=1).max(initial=1))
    if not hours.any():
        return [np.full(ranks.shape, np.nan)] * 2
    cells, in_bin = np.arange(len(hours))[:, None, None], ranks < edges[:, 1:]
    chosen = np.argsort(-utilization, axis=1, kind="stable")[cells, ranks * in_bin]
    return [np.where(in_bin, values[cells, chosen], np.nan) for values in (utilization, throughput_mbps)]


def _count(values: Floats) -> Ints:
    count: Ints = np.isfinite(values).sum(axis=-1)
    return count


def _mean_and_variance(values: Floats) -> tuple[Floats, Floats]:
    mean = np.nansum(values, axis=-1) / _count(values)
    return mean, np.nansum((values - mean[..., None]) ** 2, axis=-1) / _count(values)


def _floors(loads: Floats, log_speeds: Floats) -> list[Floats]:
    """The posterior's mean less a standard deviation, the mean, and the mean plus one.

    With the rate and the noise integrated out, the likelihood is a power of the residuals' variance.
    """
    candidates = np.exp(_LOG_FLOORS) - _FLOOR_OFFSET
    _, variance = _mean_and_variance(log_speeds[:, None] - np.log(_free(candidates[:, None], loads[:, None])))
    surprise = (_LOG_FLOORS - np.log(TYPICAL_FLOOR + _FLOOR_OFFSET)) / _FLOOR_SPREAD
    log_prior = -2.5 * np.log1p(surprise**2 / 4)
    log_likelihood = (1 - _count(loads)[:, None]) / 2 * np.log(variance + _LEAST_ERROR**2)
    weights = special.softmax(log_prior + log_likelihood, axis=1)
    mean = (weights * _LOG_FLOORS).sum(axis=1)
    deviation = np.sqrt((weights * (_LOG_FLOORS - mean[:, None]) ** 2).sum(axis=1))
    return [np.maximum(np.exp(mean + side * deviation) - _FLOOR_OFFSET, 0) for side in (-1, 0, 1)]


def _rises(loads: Floats, log_speeds: Floats) -> Bools:
    """By a one-sided t test of the bins' correlation, at 1%."""
    (load, load_variance), (speed, speed_variance) = map(_mean_and_variance, (loads, log_speeds))
    covariance, _ = _mean_and_variance((loads - load[:, None]) * (log_speeds - speed[:, None]))
    correlation = covariance / np.sqrt((load_variance + 1e-12) * (speed_variance + _LEAST_ERROR**2))
    freedom = _count(loads) - 2
    rises: Bools = correlation * np.sqrt(freedom / (1 - correlation**2)) > special.stdtrit(freedom, 0.99)
    return rises
