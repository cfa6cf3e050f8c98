"""Searches that solve a whole array of monotonic problems at once."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Bools, Floats, Ints

TOLERANCE = 1 + 1e-9
"""A loss this close to its target meets it, so that solving for a load and back gives the same channels."""


def floats(*arrays: ArrayLike) -> tuple[Floats, ...]:
    """The arguments as float arrays of one shape."""
    return tuple(np.broadcast_arrays(*(np.asarray(array, float) for array in arrays)))


def fewest(suffice: Callable[[Ints], Bools], low: ArrayLike, high: ArrayLike) -> Ints:
    """The least whole numbers from `low` to `high` that suffice, given that `high` does.

    >>> fewest(lambda n: n * n >= np.array([10, 49]), 0, [20, 20]).tolist()
    [4, 7]
    """
    least, most = np.floor(low).astype(np.int64), np.ceil(high).astype(np.int64)
    while np.any(least < most):
        middle = (least + most) // 2
        enough = suffice(middle) | (least == most)
        least, most = np.where(enough, least, middle + 1), np.where(enough, middle, most)
    return most


def root(rising: Callable[..., Floats], low: ArrayLike, high: ArrayLike, *arguments: ArrayLike) -> Floats:
    """Where `rising(x, *arguments)` crosses zero. An end that rounding has put past the root is the root."""
    from scipy.optimize.elementwise import find_root  # slow to load

    found = find_root(rising, floats(low, high), args=floats(*arguments))  # type: ignore[arg-type]
    return np.where(found.status == -1, np.where(found.f_bracket[0] > 0, low, high), found.x)


def single_root(rising: Callable[[float], float], low: float, high: float, error: float = 1e-14) -> float:
    """`root` for one number, at a small part of its cost: the root, or the end that is nearest to it."""
    from scipy.optimize import brentq  # slow to load

    known = cache(rising)
    if known(low) >= 0:
        return low
    return high if known(high) <= 0 else float(brentq(known, low, high, xtol=error, maxiter=200))
