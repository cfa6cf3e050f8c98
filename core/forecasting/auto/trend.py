"""The slope and the shifts of the daily level, by generalised least squares with Gaussian priors.

    trend(t) = g t + Σ δ_b [t ≥ b]

t is in days, and 0 on the last. g serves only the next days: months ahead belong to `core.growth`.
Shifts are found by forward selection on Bayes factors. A shift inflates the random walk that it is tested
against, so the likeliest is judged by the evidence with and without it, with the variances estimated anew.
"""

import math
from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.arithmetic import column_sums
from busyhour.core.forecasting.auto.daily import DailyLevels
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.variances import (
    Posterior,
    Variances,
    cosines,
    estimate_variances,
    frequencies,
    from_cosines,
    regress,
)

_SIZE_SIGMA = 30 * TUNING.shift_sigma
"""A shift's size is estimated under this wide prior, to leave it unshrunk."""
_LARGE_LOG_FACTOR = 3


@dataclass(frozen=True, eq=False)
class Trend:
    """A regression of the level on time and on some shifts, in that order."""

    starts: tuple[int, ...]
    """The index of each shift's first day."""
    terms: Floats
    """The cosine terms of each regressor."""
    sigmas: Floats
    """Of their priors."""
    posterior: Posterior
    variances: Variances

    @property
    def slope(self) -> float:
        return float(self.posterior.means[0])

    @property
    def shifts(self) -> dict[int, float]:
        """The size of each, by the index of its first day, in order."""
        return dict(sorted(zip(self.starts, self.posterior.means[1:].tolist(), strict=True)))


def fit_trend(daily: DailyLevels, level: Floats, time: Floats) -> Trend:
    """`level` and `time` are the cosine terms of the daily levels and of their days."""
    calm_sigma = TUNING.slope_sigma + TUNING.slope_sigma_per_noise * daily.sigma

    def fitted(starts: tuple[int, ...], terms: Floats, without_shifts: Floats) -> Trend:
        # The prior admits the least-squares slope, or else fast growth would pass for shifts.
        admitted = max(calm_sigma, abs(float(without_shifts @ time)) / max(float(time @ time), 1))
        variances = estimate_variances(without_shifts, time * admitted, daily.weekday_df)
        sigmas = np.array([max(admitted, TUNING.widest_slope_sigma), *[_SIZE_SIGMA] * len(starts)])
        return Trend(starts, terms, sigmas, regress(terms, sigmas, level, variances.spectrum), variances)

    def with_shift(base: Trend, start: int, prior_odds: float) -> tuple[float, Trend]:
        """And the log of its posterior odds."""
        terms = np.vstack([base.terms, cosines((np.arange(level.size + 1) >= start).astype(np.float64))])
        sizes, covariance = regress(
            terms, np.append(base.sigmas, _SIZE_SIGMA), level, base.variances.spectrum
        )
        trial = fitted((*base.starts, start), terms, level - sizes[1:] @ terms[1:])
        if trial.variances.log_evidence - base.variances.log_evidence > _LARGE_LOG_FACTOR:
            # The shift had inflated the variances that its size was estimated with, so both are redone.
            trial = fitted(trial.starts, terms, level - trial.posterior.means[1:] @ terms[1:])
        log_factor = trial.variances.log_evidence - base.variances.log_evidence
        return math.log(prior_odds) + log_factor + _log_occam_factor(sizes[-1], covariance[-1, -1]), trial

    chosen = fitted((), time[None], level)
    while len(chosen.starts) < TUNING.most_shifts:
        trials = [with_shift(chosen, *candidate) for candidate in _candidates(level, chosen).items()]
        log_odds, best = max(trials, key=lambda trial: trial[0], default=(0, chosen))
        if log_odds <= 0:
            break
        chosen = best
    sigmas = np.append(_slope_sigma(chosen, calm_sigma), chosen.sigmas[1:])
    posterior = regress(chosen.terms, sigmas, level, chosen.variances.spectrum)
    return Trend(chosen.starts, chosen.terms, sigmas, posterior, chosen.variances)


def _slope_sigma(found: Trend, calm_sigma: float) -> float:
    """The prior of g, by empirical Bayes: the unshrunk estimate's square less twice its variance."""
    variance = float(found.posterior.covariance[0, 0])
    information = max(1 / variance - float(found.sigmas[0]) ** -2, 1e-3)
    unshrunk = found.slope / variance / information
    return min(math.sqrt(max(calm_sigma**2, unshrunk**2 - 2 / information)), TUNING.widest_slope_sigma)


def _log_occam_factor(size: float, variance: float) -> float:
    """What integrating over a shift's size costs, by Laplace's approximation. The prior is flat beyond 2σ."""
    return -math.log1p(TUNING.shift_sigma**2 / variance) / 2 - min(abs(size) / TUNING.shift_sigma, 2) ** 2 / 2


def _candidates(level: Floats, base: Trend) -> dict[int, float]:
    """The days on which a shift is worth a test, with their prior odds."""
    odds = {} if (start := _likeliest(level, base)) is None else {start: TUNING.shift_odds}
    for last in base.starts[-1:]:
        # A shift in the middle of a day shows as two, on that day and the next.
        beside = (at for at in (last - 1, last + 1) if 0 < at <= level.size + 1 - TUNING.shortest_shift_days)
        odds |= dict.fromkeys(beside, TUNING.split_shift_odds)
    return {start: prior for start, prior in odds.items() if start not in base.starts}


def _likeliest(level: Floats, base: Trend) -> int | None:
    """The day with the largest score statistic, if that is large."""
    days, spectrum, edge = level.size + 1, base.variances.spectrum, TUNING.shortest_shift_days
    if days <= 2 * edge:
        return None
    means, covariance = base.posterior
    # A step at day i has the walk's spectrum times 1 - cos 2iω, so one FFT gives each one's information.
    power = np.zeros(days)
    power[1:] = frequencies(days).spectra[-1] / (days * spectrum)
    waves = np.fft.fft(power).real
    weighted = np.concatenate([level[None], base.terms]) / spectrum
    products = from_cosines(weighted).cumsum(axis=1)[:, edge - 1 : -edge]
    information = (
        waves[0] - waves[edge : days - edge + 1] - column_sums(products[1:] * (covariance @ products[1:]))
    )
    statistics = (products[0] - means @ products[1:]) ** 2 / np.maximum(information, 1e-9)
    index = int(statistics.argmax())
    return index + edge if statistics[index] > TUNING.shift_z**2 else None
