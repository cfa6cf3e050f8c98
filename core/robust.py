"""Robust statistics that skip NaN, and give NaN for nothing without a warning.

They work along the first axis unless told otherwise. numpy's own `nanmedian` and `nanquantile` loop in Python
over short rows, and take many times longer. A column's result never depends on the columns beside it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[Any]
"""Floats of either precision. Results keep it."""

SIGMAS_PER_MAD = 1.4826
"""A Gaussian's standard deviation over its median absolute deviation."""
_MOST_TO_EXCHANGE, _FEWEST_COLUMNS_TO_EXCHANGE = 12, 500
"""Many short columns are sorted fastest by operations on whole rows."""


def median(values: Reals, axis: int = 0) -> Reals:
    """
    >>> median(np.array([[4, 1], [1, np.nan], [2, 3]])).tolist(), float(median(np.array([3.0, 1, 9])))
    ([2.0, 2.0], 3.0)
    """
    low, high = middles(values, axis)
    middle: Reals = (low + high) / 2
    return middle


def middles(values: Reals, axis: int = 0) -> tuple[Reals, Reals]:
    """The low and the high median, which are the same value where the count is odd."""
    if values.ndim == 1 and values.size:
        ordered = np.sort(values)
        size = values.size if ordered[-1] == ordered[-1] else int(np.count_nonzero(ordered == ordered))
        return ordered[(size - 1) // 2], ordered[size // 2]
    stack = np.moveaxis(values, axis, 0) if axis else values
    known = count(stack)
    low, high = _of_rank(stack, (known - 1) >> 1, known >> 1)
    return low, high


def median_of_others(stack: Reals) -> Reals:
    """For each value, the median of the others.

    >>> median_of_others(np.array([1.0, 9, 2])).tolist()
    [5.5, 1.5, 5.0]
    """
    known = count(stack)
    half = known >> 1
    below, middle, above = _of_rank(stack, half - 1, half, half + 1)
    odd = (known & 1).astype(stack.dtype)
    # Leaving a value out drops one of the middle two or three: itself, or the nearest to it.
    top = np.where(odd, above, middle)
    others: Reals = top - np.minimum(np.maximum(stack, below), top)
    others += np.where(known > 1, below + middle * odd, np.nan)
    others /= 1 + odd
    return others


def running_median(values: Reals) -> Reals:
    """Over seven values. It passes a step unblurred; at the ends, three values make one and two don't."""
    if values.size < 7:
        return np.full(values.size, median(values))
    medians = np.empty(values.size)
    windows = values[np.arange(values.size - 6)[:, None] + np.arange(7)]
    windows.sort()
    medians[3:-3] = windows[:, 3]
    for end, inner in ((slice(3), 3), (slice(-3, None), -4)):
        three = values[end].tolist()
        medians[end] = min(max(medians[inner], min(three)), max(three))
    return medians


def quantiles(values: Reals, *shares: float, axis: int = 0) -> list[Reals]:
    """Linear interpolation between order statistics, like numpy's default.

    >>> [float(q) for q in quantiles(np.array([4, np.nan, 1, 2]), 0.25, 0.5)]
    [1.5, 2.0]
    """
    stack = np.moveaxis(values, axis, 0) if axis else values
    last = np.maximum(count(stack) - 1, 0)
    ranks = [last * np.float64(share) for share in shares]
    below = [rank.astype(np.intp) for rank in ranks]
    found = _of_rank(stack, *below, *(np.minimum(rank + 1, last) for rank in below))
    return [
        low + (high - low) * (rank - whole).astype(values.dtype)
        for low, high, rank, whole in zip(found, found[len(shares) :], ranks, below, strict=False)
    ]


def mad_sigma(values: Reals, centre: Reals | float | None = None, axis: int = 0) -> Reals:
    """A standard deviation from the median absolute deviation, about the median or another centre.

    >>> float(mad_sigma(np.array([1.0, 2, 3, 4, 1000]))), float(mad_sigma(np.array([-2.0, 2, 9]), centre=0))
    (1.4826, 2.9652)
    """
    if centre is None:
        centre = np.expand_dims(median(values, axis), axis)
    return SIGMAS_PER_MAD * median(np.abs(values - centre), axis)


def count(stack: Reals) -> Reals:
    """How many are not NaN."""
    known = (stack == stack).view(np.int8)
    # Bytes add up several times faster than anything that needs a cast.
    counted: Reals = known.sum(axis=0, dtype=np.int8 if len(stack) < 128 else np.int32)
    return counted


def total(values: Reals, axis: int = 0) -> Reals:
    """Of values that are never negative."""
    parts = np.fmax(values, 0, order="C")
    # numpy adds a lone column in pairs and several row by row, which would round differently.
    is_lone_column = axis != -1 and math.prod(parts.shape[axis:][1:]) == 1 and parts.size
    summed: Reals = parts.cumsum(axis).take(-1, axis) if is_lone_column else parts.sum(axis)
    return summed


def mean(values: Reals, axis: int = 0) -> Reals:
    """Of values that are never negative."""
    known = count(np.moveaxis(values, axis, 0) if axis else values)
    return ratio(total(values, axis), known.astype(values.dtype))


def ratio(numerator: Reals, denominator: Reals) -> Reals:
    """NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _of_rank(stack: Reals, *ranks: Reals) -> list[Reals]:
    """For each array of ranks, the value of that rank in each column. NaN ranks last."""
    size, columns = len(stack), stack[:1].size
    if not columns:
        return [np.full(stack.shape[1:], np.nan, stack.dtype) for _ in ranks]
    if size > _MOST_TO_EXCHANGE or columns < _FEWEST_COLUMNS_TO_EXCHANGE:
        table = stack.reshape(size, -1).T.copy()
        table.sort()
        starts = np.arange(0, table.size, size).reshape(stack.shape[1:])
        return [table.take(starts + np.minimum(np.maximum(rank, 0), size - 1)) for rank in ranks]
    ordered, found = list(stack), []
    for turn in range(size):  # odd-even exchange of neighbours
        for i in range(turn % 2, size - 1, 2):
            ordered[i : i + 2] = np.fmin(*ordered[i : i + 2]), np.maximum(*ordered[i : i + 2])
    for rank in ranks:
        highest = int(rank.max())
        found.append(ordered[min(max(highest, 0), size - 1)].copy())
        for lower in range(int(rank.min()), highest):
            np.copyto(found[-1], ordered[max(lower, 0)], where=rank == lower)
    return found
