"""The curve of each weekday: daily harmonics and day-by-harmonic terms, shrunk by how much they show.

A term with the power p, in units of its sampling variance, keeps the share 1 - 1/p of itself. One term's p
is too noisy for that, so it is pooled with the neighbouring harmonics'.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.numbers import middles, share
from busyhour.core.forecasting.auto.weeks import by_week, cell_sums

Harmonics = NDArray[np.complex128]
"""A real FFT over the slots of the day, divided by their number."""

_MOST_HARMONICS = 48
_HALF_LIFE_DAYS = 42
_RECENT_HALF_LIFE_DAYS = 4
_ALWAYS_FOLLOWED = 0.3
"""The share of a recent change in a strong harmonic that is followed even if chance could explain it."""
_TINY = 1e-24

_CONTRASTS = np.linalg.svd(np.eye(7) - 1 / 7)[0][:, :6].T
_WEEKEND = np.array([0, 0, 0, 0, 0.2, 1, 1])
_DAYS_APART = np.abs((np.arange(7) - np.arange(7)[:, None] + 3) % 7 - 3)
_USUAL_CONTRASTS = _CONTRASTS @ (np.outer(_WEEKEND, _WEEKEND) + 0.3 * 0.5**_DAYS_APART) @ _CONTRASTS.T
"""Until the data says otherwise, weekends differ from working days, and neighbouring days are alike."""


@dataclass(frozen=True, eq=False)
class Profile:
    harmonics: Harmonics
    """For each weekday."""
    curves: Floats
    """Their values in each slot, never negative."""
    noise: Floats
    """The variance of one day's harmonics."""
    common_variance: Floats
    """Of the estimated harmonics that all days share."""
    day_parts: Floats
    """Each weekday's load on the six independent contrasts between days."""
    contrast_variance: Floats
    """For each contrast and harmonic."""
    leverage: Floats
    """For each weekday, the share of a value that comes back in its own fitted value."""
    degrees: float
    drift: float
    """How far the shape has lately moved beyond chance, as a share of the noise's variance."""


def harmonics_of(curves: Floats) -> Harmonics:
    return np.fft.rfft(curves, norm="forward")[..., : _MOST_HARMONICS + 1]


def curves_of(harmonics: Harmonics, slots: int) -> Floats:
    return np.fft.irfft(harmonics, slots, norm="forward")


def power_of(harmonics: Harmonics) -> Floats:
    return harmonics.real**2 + harmonics.imag**2


@lru_cache(maxsize=64)
def wave_counts(slots: int) -> Floats:
    """The terms in each harmonic: a sine and a cosine, but one in the mean and at half the slots."""
    order = np.arange(min(slots // 2, _MOST_HARMONICS) + 1)
    return np.where(2 * order % slots == 0, 1.0, 2.0)


@lru_cache(maxsize=64)
def pooling(size: int) -> Floats:
    """Averages over neighbouring harmonics, more widely among the high ones."""
    place = np.sqrt(np.arange(size) + 0.5)
    kernel: Floats = np.exp(-0.5 * ((place - place[:, None]) / 0.5) ** 2)
    kernel /= kernel.sum(axis=0)
    return kernel


def kept_share(power: Floats, threshold: float = 1.0) -> Floats:
    return 1 - threshold / np.maximum(power, threshold)


def fit_profile(values: Floats, trust: Floats, ages: Floats, weekly: bool) -> Profile:
    """`values` are at a level of 1, `trust` is each one's weight, and `ages` are each day's."""
    slots = values.shape[1]
    decay = 0.5 ** (ages / _HALF_LIFE_DAYS)
    weights = trust * decay[:, None]
    means = _cell_means(values, weights, weekly)
    terms, counts = harmonics_of(means), wave_counts(slots)
    day_weights = weights.sum(axis=1) / np.count_nonzero(weights.any(axis=0))
    totals, squares = np.array([day_weights, day_weights * decay]).reshape(2, -1, 7).sum(axis=1)
    present = totals > 0
    # The variance of each weekday's mean, in units of one day's.
    thinning = np.minimum(share(squares, totals**2), 1)
    used = float(totals @ thinning) if weekly else float(squares.sum() / totals.sum())
    noise = _noise(
        (by_week(values) - means).reshape(values.shape), weights, terms[present], totals.sum() - used
    )
    error = noise * float(thinning[present].mean())

    common, common_error = terms[present].mean(axis=0), error / present.sum()
    power = power_of(common) / common_error
    kept = kept_share(0.7 * power + 0.3 * np.exp(np.log1p(power) @ pooling(power.size)))
    kept[0] = 1
    day_parts, contrasts, gains = _contrasts(np.where(present[:, None], terms - common, 0), error)
    harmonics = common * kept + day_parts @ (gains * contrasts)

    recent = trust * (0.5 ** (ages / _RECENT_HALF_LIFE_DAYS))[:, None]
    drift = share((cell_sums(recent * values) - cell_sums(recent) * means).sum(axis=0), recent.sum(axis=0))
    extra = recent.sum(axis=1) / recent.sum() - day_weights / day_weights.sum()
    moved, chance = harmonics_of(drift), noise * float(extra @ extra) + _TINY
    shown = (power_of(moved) / chance) @ pooling(moved.size)
    followed = kept_share(shown)
    followed += _ALWAYS_FOLLOWED * (kept - followed)
    followed[0] = 0  # the level has its own model
    harmonics += followed * moved

    own = kept @ counts / present.sum() + day_parts**2 @ (gains @ counts)
    return Profile(
        harmonics=harmonics,
        curves=np.maximum(curves_of(harmonics, slots), 0),
        noise=noise,
        common_variance=kept * common_error + followed * chance,
        day_parts=day_parts,
        contrast_variance=gains * error,
        leverage=own / slots * thinning,
        drift=max(float(((shown - 1) * chance)[1:] @ counts[1:]), 0) / float(noise @ counts),
        degrees=float((kept + gains.sum(axis=0)) @ counts),
    )


def _cell_means(values: Floats, weights: Floats, weekly: bool) -> Floats:
    """A cell without data takes the curve of all days, at its own weekday's level."""
    sums, totals = cell_sums(weights * values), cell_sums(weights)
    if weekly and totals.all():
        return sums / totals
    seen = np.flatnonzero(totals.any(axis=0))
    common = share(sums.sum(axis=0), totals.sum(axis=0))
    common = np.interp(np.arange(common.size), seen, common[seen], period=common.size)
    if not weekly:
        return np.tile(common, (7, 1))
    pad = 0.05 * float(common.sum()) * totals.max() + _TINY
    day_levels = (sums.sum(axis=1) + pad) / (totals @ common + pad)
    return np.where(totals > 0, share(sums, totals), day_levels[:, None] * common)


def _noise(misses: Floats, weights: Floats, weekdays: Harmonics, free: float) -> Floats:
    """The variance of a day's harmonics. Where weekdays don't repeat, the most alike of them stand in."""
    squares = power_of(harmonics_of(misses * np.sqrt(weights))).sum(axis=0)
    free = max(free, 0)
    borrowed = max(3 - free, 0)
    if borrowed:
        typical = sum(middles(weekdays.real)) / 2 + 0.5j * sum(middles(weekdays.imag))
        squares += borrowed * 1.6 * middles(power_of(weekdays - typical))[1]
    noise: Floats = squares / (free + borrowed)
    return (noise + noise @ pooling(noise.size)) / 2 + _TINY


def _contrasts(differences: Harmonics, error: Floats) -> tuple[Floats, Harmonics, Floats]:
    """The ways in which the weekdays differ, such as a weekend on any days; their terms; the shares kept."""
    scores = _CONTRASTS @ differences / np.sqrt(error)
    low = 1 / (1 + np.arange(error.size) / 3)
    scatter = ((scores * low) @ scores.conj().T).real + 4 * low.sum() * _USUAL_CONTRASTS
    directions = np.linalg.eigh(scatter)[1].T
    power = power_of(directions @ scores)
    # The directions were picked for their power, so it takes more than 1 to count.
    gains = kept_share(0.3 * power + 0.7 * power @ pooling(error.size), 1.5)
    day_parts = directions @ _CONTRASTS
    return day_parts.T, day_parts @ differences, gains
