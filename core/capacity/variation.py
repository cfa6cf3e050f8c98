"""How much the load of the busy hours varies about what is expected.

In week w, the loads of the week's busiest hours j are

    x[w, j] = level[w] × profile[j] × (1 + e[w, j]),    Var(e) = variation + sampling noise
"""

from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Floats
from busyhour.core.forecasting.auto.arithmetic import SIGMA_PER_MEAN_DEVIATION
from busyhour.core.growth.weeks import PROFILE_WEEKS

_BUSY_HOURS = 14
_WINSOR_SIGMAS = 3.5
"""The root of an hour's load is winsorised this far from its week's median."""
_STEEPEST_DROP = 0.2
"""A neighbouring hour that is lower by more than this share shows a step in the load, not a slope."""


class Scatter(NamedTuple):
    variance: float
    """Of e."""
    typical: float
    """The load at which it was measured."""
    latest: float
    """The busiest hour's in the last week."""


def busy_scatter(table: Floats, usual: Floats) -> Scatter | None:
    """`table` has a row for each week, and `usual` is the shape of such a row. None without any traffic."""
    table = table[np.fmax.reduce(table, axis=1) > 0][-PROFILE_WEEKS:]
    usual = usual * (table == table).any(axis=0)
    busy = (-usual).argsort(kind="stable")[: _BUSY_HOURS * max(usual.size // (7 * 24), 1)]
    busy = busy[usual[busy] > 0]
    expected, observed = usual[busy], table[:, busy]
    observed = observed[np.fmax.reduce(observed, axis=1, initial=0) > 0]
    if not observed.size:
        return None
    known = observed == observed
    observed = expected * _winsorised(observed / expected, known)
    exposure = known * (observed.sum(axis=1) / (known @ expected))[:, None]
    size = int(np.count_nonzero(exposure))
    freedom = size - len(exposure) - busy.size + 1
    if 2 * freedom >= busy.size:  # each hour was seen often enough to have its own mean
        fitted = exposure * observed.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-300)
    else:
        fitted, freedom = exposure * expected, max(size - 2, 1)
    residuals, squares = (observed - fitted).ravel(), float(np.vdot(fitted, fitted))
    if not squares:
        return None
    variance = float(residuals @ residuals) / squares * size / freedom
    return Scatter(variance, squares / float(fitted.sum()), float(fitted[-1].max()))


def slope_variance(usual: Floats, busiest: int) -> float:
    """What the rise and fall around the busiest hour suggests within it: a parabola through three hours."""
    drops = (1 - usual[(busiest + side) % usual.size] / usual[busiest] for side in (-1, 1))
    before, after = (min(drop, _STEEPEST_DROP) if drop > 0 else 0 for drop in drops)
    return float((before - after) ** 2 / 48 + (before + after) ** 2 / 720)


def _winsorised(ratios: Floats, known: Bools) -> Floats:
    """Zero where unknown. The centre is the low median, as events mostly raise a load."""
    roots = np.sqrt(ratios)
    centres = robust.middles(roots, 1)[0][:, None]
    deviations, count = np.where(known, roots - centres, 0), np.count_nonzero(known)
    sizes = np.abs(deviations)
    sigma = SIGMA_PER_MEAN_DEVIATION * np.minimum(sizes, 4 * sizes.sum() / count).sum() / count
    limit = np.where(centres > 0, _WINSOR_SIGMAS * sigma, np.inf)
    return np.where(known, (centres + np.copysign(np.minimum(sizes, limit), deviations)) ** 2, 0)
