"""Small array helpers. numpy's own medians take ten times as long at these sizes."""

import math

import numpy as np

from busyhour.core.arrays import Floats

SIGMA_PER_MEAN_DEVIATION = math.sqrt(math.pi / 2)


def middles(values: Floats) -> tuple[Floats, Floats]:
    """The two middle values along the first axis, leaving out NaN. They are NaN where all are.

    >>> [middle.tolist() for middle in middles(np.array([[4, 1], [1, np.nan], [2, 3]]))]
    [[2.0, 1.0], [2.0, 3.0]]
    """
    ordered = np.sort(values.reshape(len(values), -1), axis=0)
    counts, columns = (ordered == ordered).sum(axis=0), np.arange(ordered.shape[1])
    shape = values.shape[1:]
    return ordered[(counts - 1) // 2, columns].reshape(shape), ordered[counts // 2, columns].reshape(shape)


def median(values: Floats) -> float:
    ordered = np.sort(values, axis=None)
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def share(part: Floats, whole: Floats) -> Floats:
    """The quotient, or zero where the whole is zero."""
    return part / np.where(whole > 0, whole, np.inf)


def limited(values: Floats, reach: Floats | float) -> Floats:
    return np.minimum(np.maximum(values, -reach), reach)


def rounded(values: Floats, places: int = 5) -> Floats:
    """Rounded at the fit, numbers are short when stored and still give the very same forecast."""
    return np.rint(values * 10.0**places) / 10.0**places + 0.0
