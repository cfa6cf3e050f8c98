"""From weekly levels to a model of growth, for many series at once."""

from collections.abc import Sequence

import numpy as np

from busyhour.core.growth.evidence import evidence_of
from busyhour.core.growth.levels import filtered_level
from busyhour.core.growth.model import Growth
from busyhour.core.growth.pooling import USUAL, Prior, shrunk, variances
from busyhour.core.growth.weeks import WeeklyLevels

_NUMBERS = "level", "drift", "level_variance", "drift_variance", "step_variance", "noise_variance", "slope"


def fit_growth(levels: Sequence[WeeklyLevels], prior: Prior = USUAL) -> list[Growth | None]:
    """None for a series that never had traffic."""
    if not levels:
        return []
    found = evidence_of(levels)
    step, noise, error = variances(found, prior)
    drift, drift_variance = shrunk(
        found.slope, error, found.weeks, prior.drift, prior.drift_variance, prior.shared_luck
    )
    drift_variance += prior.shared_variance
    level, level_variance = filtered_level(found.logs, drift, step, noise)
    # Noise in the log averages out above zero.
    columns = np.array([level + noise / 2, drift, level_variance, drift_variance, step, noise, found.slope])
    return [
        Growth(own.end_s, **dict(zip(_NUMBERS, numbers, strict=True)), season=season.logs.round(5))
        if own.logs.size
        else None
        for own, season, numbers in zip(levels, found.seasons, columns.T.tolist(), strict=True)
    ]
