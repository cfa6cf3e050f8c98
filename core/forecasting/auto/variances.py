"""How the daily level moves: the variances of its noise, its passing swings and its random walk.

In the cosine transform of the days, each of these has nearly independent terms of a known spectrum. So the
likelihood of every candidate mixture is one matrix product, and all are weighed rather than one chosen.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from busyhour.core.arrays import Floats, Ints

MEMORIES = np.array([0.0, 0.6, 0.88, 1.0])
"""The share of each component that is left after a day: noise, a quick and a slow swing, and the walk."""
LONGEST_DAYS = 1461

_USUAL_NOISE, _USUAL_SWING, _USUAL_WALK = 0.05, 0.05, 0.005
"""The centres of wide, heavy-tailed priors for the σ."""
_BANDS = 36
_LOWEST = math.log(math.pi / (LONGEST_DAYS + 14))
_BAND_WIDTH = (math.log(math.pi) - _LOWEST) / _BANDS


@dataclass(frozen=True, eq=False)
class Frequencies:
    """What depends only on the number of days."""

    spectra: Floats
    """A row for each component at unit variance; for the walk, that of a day's step."""
    band: Ints
    band_sizes: Ints
    last_day: Floats
    """Each cosine's value on the last day."""


@lru_cache(maxsize=256)
def frequencies(days: int) -> Frequencies:
    angles = np.arange(1, days, dtype=np.float64) * (np.pi / days)
    band = ((np.log(angles) - _LOWEST) / _BAND_WIDTH).astype(np.int64)
    last_day = np.cos(angles * (days - 0.5)) * math.sqrt(2 / days)
    return Frequencies(_spectra(angles), band, np.bincount(band, minlength=_BANDS), last_day)


def cosines(values: Floats) -> Floats:
    """The cosine transform without its first term, the mean."""
    return fft.dct(values, norm="ortho")[..., 1:]


def from_cosines(terms: Floats) -> Floats:
    padded = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    padded[..., 1:] = terms
    return fft.idct(padded, norm="ortho")


def weigh(level: Floats, trend: Floats, spent: int) -> tuple[Floats, float]:
    """The components' variances and the log evidence, from the cosine terms of a level and of time.

    `trend` is scaled so that its coefficient, which is integrated out, has a standard Gaussian prior.
    `spent` degrees of freedom have been taken out of the level before.
    """
    sigmas, prior, precision, log_precision = _candidates()
    known = frequencies(level.size + 1)
    sums = [np.bincount(known.band, part, _BANDS) for part in (level * level, level * trend, trend * trend)]
    squares, products, information = np.array(sums) @ precision
    information += 1
    sizes = known.band_sizes * (1 - spent / max(level.size, 1))
    fit = sizes @ log_precision - squares + products * products / information - np.log(information)
    log_posterior = prior + fit / 2
    best = log_posterior.max()
    weights = np.exp(np.maximum(log_posterior - best, -60))
    total = weights.sum()
    # A mean of variances would be ruled by the prior's far tail, so the σ are averaged.
    noise, quick, slow, walk = (weights @ sigmas / total).tolist()
    variances = [noise**2, quick * (quick + slow), slow * (quick + slow), walk**2]
    return np.array(variances), float(best + math.log(total))


def _spectra(angles: Floats) -> Floats:
    memory = MEMORIES[:, None]
    spectra: Floats = np.where(memory < 1, 1 - memory**2, 1) / (1 + memory**2 - 2 * memory * np.cos(angles))
    return spectra


@cache
def _candidates() -> tuple[Floats, Floats, Floats, Floats]:
    """The mixtures' standard deviations, their log prior, and in each band their precision and its log."""
    axes = np.geomspace(0.002, 0.9, 13), np.geomspace(0.003, 0.4, 8), np.geomspace(0.0005, 0.1, 9), [0, 1]
    noise, swing, walk, slow = (axis.ravel() for axis in np.meshgrid(*axes))
    sigmas = np.column_stack([noise, swing * (1 - slow), swing * slow, walk])
    distance = np.log(swing / _USUAL_SWING) ** 2 + np.log(walk / _USUAL_WALK) ** 2
    prior = -3 * np.log1p(distance / 5) - (np.log(noise / _USUAL_NOISE) / 2) ** 2 / 2
    centres = np.exp(_LOWEST + (np.arange(_BANDS) + 0.5) * _BAND_WIDTH)
    precision = 1 / (_spectra(centres).T @ np.square(sigmas).T)
    return sigmas, prior, precision, np.log(precision)
