"""The level's regression: growth, bends, shifts and yearly waves, by least squares with Gaussian priors."""

import math
from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.daily import DailyLevels
from busyhour.core.forecasting.auto.shifts import SHIFT_SIGMA, find_shifts
from busyhour.core.forecasting.auto.variances import cosines, frequencies, weigh

YEAR_DAYS = 365.25
_YEARLY_HARMONICS = np.arange(1, 7)
_YEARLY_FROM_DAYS = 700
_YEARLY_SIGMA = 0.1
_GROWTH_SIGMA, _GROWTH_PER_NOISE = 0.001, 0.015
"""The prior σ of a day's growth: 44% a year for calm traffic, and more as its days vary more."""
_WIDEST_GROWTH_SIGMA = 0.02
_BEND_EVERY_DAYS = 56
_BEND_SIGMA, _BEND_PER_GROWTH = 0.0001, 0.05
_USUALLY_STRAIGHT, _STRAIGHT_SIGMA = 0.3, 0.4
"""The prior for where growth lies between compound (0) and straight (1)."""


@dataclass(frozen=True, eq=False)
class Trend:
    """A fit to the logs of the daily levels."""

    columns: Floats
    """A row for each term, on the history's days and then on the days ahead."""
    terms: Floats
    """The columns' cosine terms over the history."""
    estimates: Floats
    covariance: Floats
    rest: Floats
    """The cosine terms of what the fit leaves."""
    mixture: Floats
    """The variances of its components."""
    bend_variance: float
    """How much growth may change in a day."""
    shifts: dict[int, float]
    """The size of each, by the index of its first day."""
    yearly: Floats


def yearly_waves(days: Floats) -> Floats:
    angles = np.outer(_YEARLY_HARMONICS, days * (2 * np.pi / YEAR_DAYS))
    return np.vstack([np.sin(angles), np.cos(angles)])


def fit_trend(daily: DailyLevels, days: Floats, ahead_days: Floats) -> Trend:
    """`days` count up to 0, the last."""
    times, span = np.concatenate([days, ahead_days]), -float(days[0])
    spectra = frequencies(days.size).spectra
    growth_sigma = _GROWTH_SIGMA + _GROWTH_PER_NOISE * min(daily.sigma, 0.5)
    level, slope = cosines(np.array([daily.logs, days * growth_sigma]))
    yearly, yearly_sigmas, plain = np.empty((0, times.size)), np.empty(0), level
    if span >= _YEARLY_FROM_DAYS:
        yearly = yearly_waves(times)
        yearly_sigmas, plain = _yearly_part(cosines(yearly[:, : days.size]), level, slope, daily.spent)
    starts, plain, mixture = find_shifts(plain, slope, daily.spent)
    spectrum = mixture @ spectra
    growth, widening = _rough_growth(plain, slope, spectrum)
    growth *= growth_sigma
    bends = np.arange(-_BEND_EVERY_DAYS, _BEND_EVERY_DAYS / 2 - span, -_BEND_EVERY_DAYS)
    bend_sigma = _BEND_SIGMA + _BEND_PER_GROWTH * min(abs(growth), _WIDEST_GROWTH_SIGMA)
    columns = np.vstack(
        [
            _straightening(times, growth, span),
            times,
            np.maximum(times - bends[:, None], 0),
            times >= days[starts, None],
            yearly,
        ]
    )
    sigmas = [_STRAIGHT_SIGMA, min(growth_sigma * widening, _WIDEST_GROWTH_SIGMA), *[bend_sigma] * bends.size]
    sigmas += [*[3 * SHIFT_SIGMA] * len(starts), *yearly_sigmas]
    terms = cosines(columns[:, : days.size])
    estimates, covariance = _regress(terms, np.array(sigmas), level - _USUALLY_STRAIGHT * terms[0], spectrum)
    estimates[0] += _USUALLY_STRAIGHT
    # Straightness is held between 0 and 1, and the other terms make up for that.
    estimates -= covariance[0] / covariance[0, 0] * (estimates[0] - min(max(estimates[0], 0), 1))
    sizes, year = np.split(estimates[2 + bends.size :], [len(starts)])
    return Trend(
        columns=columns,
        terms=terms,
        estimates=estimates,
        covariance=covariance,
        rest=level - estimates @ terms,
        mixture=mixture,
        bend_variance=bend_sigma**2 / _BEND_EVERY_DAYS,
        shifts=dict(zip(starts, sizes.tolist(), strict=True)),
        yearly=year,
    )


def _regress(terms: Floats, sigmas: Floats, level: Floats, spectrum: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and covariance of coefficients whose priors are N(0, sigma²)."""
    scaled = terms * sigmas[:, None]
    inverse = np.linalg.inv(scaled / spectrum @ scaled.T + np.eye(len(terms)))
    covariance: Floats = inverse * sigmas * sigmas[:, None]
    return covariance @ (terms @ (level / spectrum)), covariance


def _rough_growth(level: Floats, slope: Floats, spectrum: Floats) -> tuple[float, float]:
    """Growth in units of its prior's σ, and how far that σ widens so that clear growth isn't damped."""
    information = float(slope @ (slope / spectrum)) + 1e-9
    unshrunk = float(level @ (slope / spectrum)) / information
    variance = max(1.0, unshrunk**2 - 2 / information)
    return unshrunk * information / (information + 1 / variance), math.sqrt(variance)


def _straightening(times: Floats, growth: float, span: float) -> Floats:
    """What turns compound growth into a straight line with the same rise over the history."""
    rise = min(growth * span, 3.0)
    if rise <= 1e-6:
        return np.zeros_like(times)
    return np.log1p(-math.expm1(-rise) / span * times) - rise / span * times


def _yearly_part(waves: Floats, level: Floats, slope: Floats, spent: int) -> tuple[Floats, Floats]:
    """The prior σ of each yearly wave, learned from how much they show, and the level without them."""
    shape = np.tile(1 / _YEARLY_HARMONICS, 2)
    sigmas, plain = _YEARLY_SIGMA * shape, level
    for _ in range(3):
        spectrum = weigh(plain, slope, spent)[0] @ frequencies(level.size + 1).spectra
        estimates, covariance = _regress(np.vstack([waves, slope]), np.append(sigmas, 1), level, spectrum)
        plain = level - estimates[:-1] @ waves
        sigmas = shape * math.sqrt(np.mean((estimates**2 + covariance.diagonal())[:-1] / shape**2))
    return sigmas, plain
