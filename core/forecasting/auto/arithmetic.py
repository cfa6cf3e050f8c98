"""Small array helpers. At these sizes numpy's own sums along an axis take far longer."""

import math
from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Floats

SIGMA_PER_MEAN_DEVIATION = math.sqrt(math.pi / 2)
"""For a Gaussian."""
TINY = 1e-24
"""Keeps a variance above zero."""
LARGEST_LOG = 20.0
"""Keeps an exponential finite."""
_LONGEST_CACHED = 2000


def row_sums(table: Floats) -> Floats:
    return table @ _ones(table.shape[1])


def column_sums(table: Floats) -> Floats:
    return _ones(len(table)) @ table


def quotient(part: Floats, whole: Floats) -> Floats:
    """Zero where the whole is zero."""
    return part / (whole if whole.all() else np.where(whole > 0, whole, np.inf))


def clipped(values: Floats, limit: Floats | float) -> Floats:
    """To the range from -limit to limit."""
    return np.minimum(np.maximum(values, -limit), limit)


def rounded(values: Floats, places: int = 5) -> Floats:
    """Rounded at the fit, numbers are short when stored and still give the very same forecast."""
    return np.rint(values * 10.0**places) / 10.0**places


def _ones(size: int) -> Floats:
    return _cached_ones(size) if size <= _LONGEST_CACHED else np.ones(size)


@lru_cache(maxsize=256)
def _cached_ones(size: int) -> Floats:
    return np.ones(size)
