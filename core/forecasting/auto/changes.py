"""Changes that the level's model doesn't see: a new shape of the week, and a last day unlike the rest."""

import math

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto.numbers import share
from busyhour.core.forecasting.auto.weeks import Weeks, hour_of_slot

_FEWEST_WEEKS, _MOST_WEEKS = 2, 26
_LEAST_CONTRAST = 2.0
"""How many times further the later weeks must lie from the earlier ones than either from their like."""
_CHANCE_CELLS = 30
"""Weeks of few values, such as daily totals, differ more by chance."""


def new_pattern_start(values: Floats, known: Floats, end: int) -> int:
    """The first day of the weeks before `end` that agree with each other and not with earlier ones, or 0."""
    count = min(end // 7, _MOST_WEEKS)
    if count < 2 * _FEWEST_WEEKS:
        return 0
    sums, seen = (
        _by_hour(table[end - 7 * count : end]).reshape(count, -1) for table in (values * known, known)
    )
    weeks, seen = share(sums, seen), np.minimum(seen, 1) * (sums.sum(axis=1, keepdims=True) > 0)
    # The level has its own model, so each week is scaled to the same one.
    weeks = share(weeks, share(weeks.sum(axis=1), seen @ share(weeks.sum(axis=0), seen.sum(axis=0)))[:, None])
    squares, pairs = np.square(weeks) @ seen.T, seen @ seen.T
    np.fill_diagonal(pairs, 0)
    totals = np.array([squares + squares.T - 2 * weeks @ weeks.T, pairs])
    splits = np.arange(_FEWEST_WEEKS, count - _FEWEST_WEEKS + 1)
    corners = totals.cumsum(axis=1).cumsum(axis=2)
    before = corners[:, splits - 1, splits - 1]
    across = corners[:, splits - 1, -1] - before
    after = corners[:, -1:, -1] - before - 2 * across
    alike = np.maximum(share(*before), share(*after)) + 1e-6
    cells = np.minimum(np.minimum(before[1], after[1]) / 2, seen.shape[1])
    contrast = share(*across) / alike * cells / (_LEAST_CONTRAST * cells + _CHANCE_CELLS)
    best = int(contrast.argmax())
    return end - 7 * (count - int(splits[best])) if contrast[best] > 1 else 0


def latest_change(values: Floats, known: Floats, curves: Floats, weeks: Weeks, day_sigma: float) -> float:
    """The log of the last 24 hours' traffic over the model's, or 0 where a day may differ that much."""
    last = weeks.places[-weeks.slots :]
    seen = known.ravel()[last]
    actual, expected = float(values.ravel()[last] @ seen), float(curves.take(last, mode="wrap") @ seen)
    if not (actual and day_sigma) or expected < curves.sum() / 14:
        return 0.0
    change = 2 * math.log(actual / expected)
    return change if abs(change) > 4 * math.hypot(day_sigma, 0.02) else 0.0


def recent_change(change: float) -> Caveat:
    return Caveat(
        "recent_change",
        f"the last day's traffic is {math.exp(change):.2g} times the level; it is taken for a passing event, "
        "with wider bands, until it has lasted three days",
    )


def _by_hour(table: Floats) -> Floats:
    if table.shape[1] <= 24:
        return table
    return np.add.reduceat(table, hour_of_slot(table.shape[1]).searchsorted(np.arange(24)), axis=1)
