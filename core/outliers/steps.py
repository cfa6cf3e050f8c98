"""The rule `step`: a sudden change on smooth traffic, too small to leave the band.

    s(t) = e(t) - median(e(t - 1), e(t - 2), e(t - 3))          with t in hours, and e from `noise`

Differencing removes what the whole day shares, so s is far less noisy than e. A step is flagged when s is
large beside the steps usual at that time of day, both with e taken from the weekly profile and with e taken
from the daily one. The first knows that Sundays start late; the second has seven times the data.
"""

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers.band import Band
from busyhour.core.outliers.baseline import in_order
from busyhour.core.outliers.noise import has_neighbours, pooled
from busyhour.core.outliers.tuning import TUNING, Step
from busyhour.core.robust import SIGMAS_PER_MAD, Reals, median


def step_limits(
    band: Band, value: Floats, least: Step, widening: float, min_change: float
) -> tuple[Ints, Floats]:
    """The samples that may end a step of this size and duration, and the limit that each must pass."""
    hours, size = least.hours, least.size * min_change
    noise, sign = band.noise, np.where(value > band.expected, 1, -1)
    edge = sign * np.fmax.reduce(sign * np.stack([band.low, band.high, band.former, band.recent]))
    evidence = widening * np.where(sign > 0, TUNING.step_upward, 1)
    change, far = size / np.where(sign > 0, 1 - size, 1), evidence * TUNING.step_residual_sigmas
    by_noise = noise.scale.moved(edge, sign * far * noise.sigma[0])
    is_far = (sign * (value - by_noise) > 0) & (sign * (value - edge) > change * edge)
    is_far &= edge > TUNING.step_least_offsets * noise.scale.offset * noise.scale.typical
    is_far &= (sign * in_order(noise.residuals)[::-1][: hours - 1] > far).all(axis=0)
    chosen = np.flatnonzero(is_far & (value > 0) & ~band.warming_up & has_neighbours(len(noise.sigma)))
    if not chosen.size:
        return chosen, np.empty(0)

    sign, value, scale = sign[chosen], value[chosen], noise.scale.take(chosen)
    weekly, daily = (sign * residuals for residuals in _residuals(band, chosen, value, edge[chosen]))
    step, sigma = _step(weekly, hours, len(noise.sigma))
    daily_step, daily_sigma = _step(daily, hours, len(noise.sigma))
    step = np.minimum(step, weekly[-1])  # The part that only undoes an earlier change is no fault.
    before, needed = scale.moved(value, -sign * step), evidence[chosen] * least.sigmas
    floor = TUNING.step_quiet_floor * band.baseline.day_load[chosen]
    limits = [
        by_noise[chosen],
        before + sign * change[chosen] * np.maximum(before, floor),
        scale.moved(value, sign * (needed * sigma - step)),
        scale.moved(value, sign * (needed * daily_sigma - daily_step)),
    ]
    return chosen, sign * np.max(sign * np.stack(limits), axis=0)


def _residuals(band: Band, chosen: Ints, value: Floats, expected: Floats) -> tuple[Reals, Reals]:
    """[step, sample]: e by the weekly profile and by the daily one, ending with the sample itself."""
    noise, scale = band.noise, band.noise.scale.take(chosen)
    weekly = in_order(noise.residuals[..., chosen] * noise.sigma[:, chosen])
    days = scale.root(band.baseline.past[..., chosen]).reshape(-1, len(noise.sigma), len(chosen))
    root, profile = scale.root(value), median(days)
    return np.vstack([weekly, root - scale.root(expected)]), np.vstack(
        [in_order(days - profile), root - profile[0]]
    )


def _step(residuals: Reals, hours: int, steps_per_day: int) -> tuple[Reals, Reals]:
    """How far all of the last `hours` lie above the hours before them, and the σ of such differences."""
    lags = range(hours, hours + TUNING.step_reference_hours)
    before = robust.median(np.stack([np.roll(residuals, lag, axis=0) for lag in lags]))
    sizes = np.abs(residuals - before)[:-1].reshape(-1, steps_per_day, residuals.shape[1])
    sigma = pooled(SIGMAS_PER_MAD * median(sizes))[0]
    return residuals[-hours:].min(axis=0) - before[-1], sigma
