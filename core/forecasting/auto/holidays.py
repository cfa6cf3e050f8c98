"""The holiday's curve: the weekly rest day's, until holidays of its own say otherwise."""

import math
from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.numbers import share
from busyhour.core.forecasting.auto.profile import Harmonics, Profile, curves_of, harmonics_of, power_of

_REST_DAYS = [6, 5, 4]
_UNSEEN_SIGMA = 0.15
_USUAL_DIFFERENCE = 0.15
"""Of a holiday's harmonics from the rest day's, as a share of their size."""


@dataclass(frozen=True, eq=False)
class Holiday:
    harmonics: Harmonics
    variance: Floats
    level_sigma: float
    """How far the log of one holiday's level may lie from the curve."""
    seen: int


def fit_holiday(profile: Profile, values: Floats, known: Floats) -> Holiday:
    """`values` are the history's holidays at a level of 1."""
    usual = profile.harmonics.mean(axis=0)
    rest = profile.harmonics[
        _REST_DAYS[int(power_of(profile.harmonics[_REST_DAYS] - usual).sum(axis=1).argmax())]
    ]
    prior = power_of(rest - usual) / 2 + _USUAL_DIFFERENCE**2 * power_of(rest)
    apart = min(abs(math.log((abs(rest[0]) + 1e-9) / (abs(usual[0]) + 1e-9))), 0.5)
    unseen_variance = _UNSEEN_SIGMA**2 + apart**2
    seen = known.any(axis=1)
    if not seen.any():
        return Holiday(rest, prior, math.sqrt(unseen_variance), 0)
    values, known = values[seen], known[seen]
    misses = (values - curves_of(rest, values.shape[1])) * known
    days = float(known.sum() / np.count_nonzero(known.any(axis=0)))
    shown, error = harmonics_of(share(misses.sum(axis=0), known.sum(axis=0))), profile.noise / days
    prior = np.maximum(prior, power_of(shown) - 3 * error)
    gains = prior / (prior + error) * days / (days + 0.2)  # holidays differ among themselves too
    harmonics = rest + gains * shown
    expected = known @ np.maximum(curves_of(harmonics, values.shape[1]), 0)
    misses_of_level = np.minimum(2 * np.abs(share(values.sum(axis=1), expected) - 1), 1)
    variance = (unseen_variance + float(misses_of_level @ misses_of_level)) / len(values)
    return Holiday(harmonics, gains * error, math.sqrt(variance), len(values))
