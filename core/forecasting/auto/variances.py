"""The variances of the daily level's three random components, by Whittle's likelihood.

    z_d = trend_d + noise_d + swing_d + walk_d
    swing_d = ρ swing_(d-1) + shock,      walk_d = walk_(d-1) + step

In the discrete cosine transform of the days, these have nearly independent terms. At the frequency ω their
variances are σ²_noise, σ²_swing (1 - ρ²) / (1 + ρ² - 2ρ cos ω) and σ²_step / (2 - 2 cos ω). So the likelihood
of every triple of σ on a grid is one matrix product, and the estimate is the posterior mean.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.tuning import TUNING

MEMORIES = np.array([0.0, TUNING.swing_memory, 1.0])
"""The share of the noise, the swing and the walk that is left after a day."""

_GRID_POINTS = 13, 8, 9
_MOST_DAYS_BY_MATRIX = 200
"""Up to here, a product with the transform's matrix is quicker than a call of the FFT."""
_BANDS = 36
"""Frequencies are pooled in so many bands, evenly spaced in their logarithm."""
_LOWEST = math.log(math.pi / (TUNING.longest_days + 14))
_BAND_WIDTH = (math.log(math.pi) - _LOWEST) / _BANDS


@dataclass(frozen=True, eq=False)
class Frequencies:
    """What depends only on the number of days."""

    spectra: Floats
    """A row for each component at unit variance."""
    in_band: Floats
    """1 where a frequency (row) lies in a band (column). Bands without any are left out."""
    precisions: Floats
    """For each of those bands, and each triple of σ."""
    log_determinants: Floats
    """Of the precision of all terms, for each triple."""
    last_day: Floats
    """Each cosine's value on the last day."""


class Variances(NamedTuple):
    of_components: Floats
    """Of the noise, the swing, and a step of the walk."""
    spectrum: Floats
    """The variance of each cosine term."""
    log_evidence: float


@lru_cache(maxsize=32)
def frequencies(days: int) -> Frequencies:
    angles = np.arange(1, days, dtype=np.float64) * (np.pi / days)
    band = ((np.log(angles) - _LOWEST) / _BAND_WIDTH).astype(np.int64)
    used, sizes = np.unique(band, return_counts=True)
    precisions = _grid()[2][used]
    return Frequencies(
        spectra=_spectra(angles),
        in_band=(band[:, None] == used).astype(np.float64),
        precisions=precisions,
        log_determinants=sizes @ _grid()[3][used],
        last_day=np.cos(angles * (days - 0.5)) * math.sqrt(2 / days),
    )


def cosines(values: Floats) -> Floats:
    """The cosine transform without its first term, the mean."""
    if values.shape[-1] <= _MOST_DAYS_BY_MATRIX:
        return values @ _cosine_matrix(values.shape[-1])
    return fft.dct(values, norm="ortho")[..., 1:]


def from_cosines(terms: Floats) -> Floats:
    if terms.shape[-1] < _MOST_DAYS_BY_MATRIX:
        return terms @ _cosine_matrix(terms.shape[-1] + 1).T
    padded = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    padded[..., 1:] = terms
    return fft.idct(padded, norm="ortho")


@lru_cache(maxsize=16)
def _cosine_matrix(days: int) -> Floats:
    return np.ascontiguousarray(fft.dct(np.eye(days), norm="ortho")[:, 1:])


def estimate_variances(level: Floats, slope: Floats, used_df: int) -> Variances:
    """From the cosine terms of a level and of time.

    `slope` is scaled so that its coefficient, which is integrated out, has a standard Gaussian prior.
    `used_df` degrees of freedom have been taken out of the level before.
    """
    sigmas, log_prior, *_ = _grid()
    known = frequencies(level.size + 1)
    sums = np.array([level * level, level * slope, slope * slope]) @ known.in_band
    squares, products, information = sums @ known.precisions
    information += 1
    log_determinants = known.log_determinants * (1 - used_df / max(level.size, 1))
    log_posterior = (
        log_determinants - squares + products**2 / information - np.log(information)
    ) / 2 + log_prior
    best = log_posterior.max()
    weights = np.exp(np.maximum(log_posterior - best, -60))
    total = weights.sum()
    # A mean of variances would be ruled by the prior's far tail, so the σ are averaged.
    variances = np.square(sigmas @ weights / total)
    return Variances(variances, variances @ known.spectra, float(best + math.log(total)))


def _spectra(angles: Floats) -> Floats:
    memory = MEMORIES[:, None]
    spectra: Floats = np.where(memory < 1, 1 - memory**2, 1) / (1 + memory**2 - 2 * memory * np.cos(angles))
    return spectra


@cache
def _grid() -> tuple[Floats, Floats, Floats, Floats]:
    """The triples of σ as columns, their log prior, and in each band their precision and its log."""
    least, usual, largest = np.array([TUNING.noise_sigmas, TUNING.swing_sigmas, TUNING.walk_sigmas]).T
    sigmas = np.array(np.meshgrid(*map(np.geomspace, least, largest, _GRID_POINTS))).reshape(3, -1)
    noise, swing, walk = np.log(sigmas / usual[:, None]) ** 2
    df = TUNING.movement_prior_df
    log_prior = -(df + 1) / 2 * np.log1p((swing + walk) / df) - noise / TUNING.noise_prior_width**2 / 2
    centres = np.exp(_LOWEST + (np.arange(_BANDS) + 0.5) * _BAND_WIDTH)
    precisions = 1 / (_spectra(centres).T @ np.square(sigmas))
    return sigmas, log_prior, precisions, np.log(precisions)


class Posterior(NamedTuple):
    means: Floats
    covariance: Floats


def regress(terms: Floats, sigmas: Floats, level: Floats, spectrum: Floats) -> Posterior:
    """Generalised least squares of `level` on the rows of `terms`, with priors N(0, σ²)."""
    scaled = terms * sigmas[:, None]
    weighted = scaled / spectrum
    precision = weighted @ scaled.T + np.eye(len(terms))
    inverse = 1 / precision if len(terms) == 1 else np.linalg.inv(precision)
    return Posterior(inverse @ (weighted @ level) * sigmas, inverse * sigmas * sigmas[:, None])
