"""The daily sines and cosines."""

from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.series import Grid

_LARGEST_CACHED = 150_000


def phase_of(grid: Grid) -> float:
    """How far into its slot of the day a period starts, as a share of the interval."""
    return int(grid.calendar.clock_s(grid.start_s)) % grid.interval_s / grid.interval_s


def waves(slots: int, harmonics: int, phase: float = 0.0) -> Floats:
    """A row for each slot of the day: 1, sin ωt, cos ωt, sin 2ωt, cos 2ωt and so on.

    >>> waves(4, 1)[1].tolist()
    [1.0, 1.0, 0.0]
    """
    build = _cached_waves if slots * (2 * harmonics + 1) <= _LARGEST_CACHED else _waves
    return build(slots, harmonics, phase)


def _waves(slots: int, harmonics: int, phase: float) -> Floats:
    angles = np.outer(np.arange(slots) + phase, np.arange(1, harmonics + 1)) % slots * (2 * np.pi / slots)
    columns = np.ones((slots, 2 * harmonics + 1))
    columns[:, 1::2], columns[:, 2::2] = np.sin(angles), np.cos(angles)
    # sin(π) comes out as 1e-16, which would pass for a term that can be fitted.
    columns[np.abs(columns) < 1e-12] = 0
    columns.flags.writeable = False
    return columns


_cached_waves = lru_cache(maxsize=32)(_waves)


def wave_coefficients(curves: Floats, harmonics: int) -> Floats:
    """The least-squares coefficients of `waves` at phase 0, for each row's curve over the whole day."""
    basis = waves(curves.shape[-1], harmonics)
    coefficients: Floats = curves @ basis / np.maximum(np.square(basis).sum(axis=0), 1)
    return coefficients
