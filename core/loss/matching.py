"""Myskja's moment matching: the intensity curve whose moments are those of a sample."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.loss import curves
from busyhour.core.loss.curves import Curve
from busyhour.core.loss.moments import Moments, gap_moments
from busyhour.core.loss.solving import single_root

Wanted = Literal["auto", "constant", "linear", "two_piece_linear", "power"]

MOMENTS_NEEDED: dict[Wanted, int] = {"auto": 1, "constant": 1, "linear": 2, "power": 3, "two_piece_linear": 4}

_STEEPEST = 1e6
"""The limit on a and x. Beyond it a curve no longer changes in any way that matters to a loss."""
_NOISE = np.sqrt([2, 6, 24])
"""The standard errors of the second to fourth standardised cumulants of a normal sample, times √N."""


@dataclass(frozen=True)
class Match:
    curve: Curve
    given_up: Literal["second", "third"] | None = None
    """The moment that no curve of the family has; the curve is then the nearest."""
    misfit: float | None = None
    """What a numerical search left: the root of the sum of the moments' squared errors, each scaled."""


def match_rate(rate: Moments, family: Wanted, starts: int = 6) -> Match:
    """Match the moments of the rate itself, which counts and Erlangs give once their noise is taken out.

    >>> match_rate(Moments((10, 12)), "linear").curve.parameters
    {'h': 4.0, 'k': 12.0, 'a': 3.0}
    """
    if family == "constant" or rate.order == 1 or rate.mean == 0:
        return Match(curves.constant(rate.mean))
    mean, variance = rate.cumulants[:2]
    if variance <= 1e-12 * mean**2:
        return Match(curves.constant(mean), "second" if variance < -1e-12 * mean**2 else None)
    if family == "two_piece_linear":
        scale, wanted = _NOISE * variance ** np.array([1, 1.5, 2]), np.array(rate.cumulants[1:])
        return _search(
            family, mean, lambda *levels: (Moments.of(*levels).cumulants[1:] - wanted) / scale, starts
        )
    if family != "linear" and rate.order > 2:
        return _power_match(mean, variance, rate.cumulants[2])
    rise = 2 * math.sqrt(3 * variance)
    if rise <= 2 * mean * (1 + 1e-12):
        return Match(curves.linear(max(mean - rise / 2, 0), rise))
    return (
        Match(curves.linear(0, 2 * mean), "second")
        if family == "linear"
        else Match(_delayed(mean, variance, 1))
    )


def match_gaps(gaps: Moments, family: Wanted, linear_moment: int = 2, starts: int = 6) -> Match:
    """Match the moments of the time between calls. `auto` is a straight line.

    >>> round(match_gaps(Moments.from_raw([1, 2.15]), "linear").curve.parameters["a"], 4)
    1.6008
    """
    mean, relative = 1 / gaps.mean, np.array(gaps.relative[1:])
    if family == "constant" or gaps.order == 1:
        return Match(curves.constant(mean))
    if relative[0] <= 2 + 1e-9:
        return Match(curves.constant(mean), "second" if relative[0] < 2 - 1e-9 else None)
    if family in ("power", "two_piece_linear"):
        wanted = relative[: MOMENTS_NEEDED[family] - 1]
        return _search(
            family,
            mean,
            lambda *levels: gap_moments(*levels).relative[1 : wanted.size + 1] / wanted - 1,
            starts,
        )
    if linear_moment == 3:
        r = float(relative[1]) / 6
        if r < 1:
            return Match(curves.constant(mean), "third")
        a = min(2 * (r - 1 + math.sqrt(r * (r - 1))), _STEEPEST)
    else:
        a = single_root(lambda a: (2 + a) * math.log1p(a) / a - relative[0], 1e-9, _STEEPEST)
    h = mean / (1 + a / 2)
    return Match(curves.linear(h, h * a))


def _power_match(mean: float, variance: float, third: float) -> Match:
    """A power curve where its start h would not be negative, else a delayed one."""
    spread, skewness = variance / mean**2, third / variance**1.5
    least_x = spread + math.sqrt(spread * (spread + 1))
    if skewness >= _skewness(least_x):
        x = single_root(lambda x: _skewness(x) - skewness, least_x, max(_STEEPEST, least_x))
        q = math.sqrt((2 * x + 1) * variance) / x
        return Match(curves.power(max(mean - q, 0), (x + 1) * q, x), "third" if x >= _STEEPEST else None)
    # β - 1, where β = F₃F₁/F₂². It is 0 for a rate that is either off or at one level, and never less.
    excess = (third / mean**3 + spread - spread**2) / (1 + spread) ** 2
    if excess <= 0:
        return Match(_delayed(mean, variance, 0), "third" if excess < -1e-12 else None)
    x = (2 * excess + math.sqrt((1 + excess) * excess)) / max(1 - 3 * excess, 1e-15)
    return Match(_delayed(mean, variance, min(x, least_x)))


def _skewness(x: float) -> float:
    """Of θ^x."""
    return 2 * (x - 1) * math.sqrt(2 * x + 1) / (3 * x + 1)


def _delayed(mean: float, variance: float, x: float) -> Curve:
    k = (variance / mean + mean) * (2 * x + 1) / (x + 1)
    return curves.delayed_power(min(mean * (x + 1) / k, 1), k, x)


def _search(family: Wanted, mean: float, errors: Callable[[Floats, Floats], Floats], starts: int) -> Match:
    """Least squares from the best few points of a fixed grid, since the misfit has long flat valleys."""
    from scipy.optimize import least_squares  # slow to load

    shape, axes, bounds = _SEARCHES[family]

    def misfits(point: Floats) -> Floats:
        return errors(*shape(mean, *point).levels(8))

    grid = sorted(map(np.array, product(*axes)), key=lambda point: float(np.linalg.norm(misfits(point))))
    fits = []
    for start in grid[:starts]:
        fits.append(least_squares(misfits, start, bounds=bounds, gtol=1e-13, max_nfev=40 * starts))
        if fits[-1].cost < 1e-18:
            break
    best = min(fits, key=lambda fit: fit.cost)
    return Match(shape(mean, *best.x), misfit=math.sqrt(2 * best.cost))


def _two_pieces(mean: float, log_a: float, b: float, c: float) -> Curve:
    a = math.exp(log_a)
    return curves.two_piece_linear(mean / (1 + a * (1 + b - c) / 2), a, float(b), float(c))


def _power(mean: float, log_a: float, log_x: float) -> Curve:
    a, x = math.exp(log_a), math.exp(log_x)
    h = mean / (1 + a / (x + 1))
    return curves.power(h, h * a, x)


_LOG_A, _LOG_LIMIT = (-2.0, -0.5, 0.5, 1.5, 3.0), math.log(_STEEPEST)
_SEARCHES: dict[
    Wanted, tuple[Callable[..., Curve], list[tuple[float, ...]], tuple[list[float], list[float]]]
] = {
    "two_piece_linear": (
        _two_pieces,
        [_LOG_A, (0.1, 0.5, 0.9), (0.15, 0.55, 0.85)],
        ([-_LOG_LIMIT, 0, 0], [_LOG_LIMIT, 1, 1]),
    ),
    "power": (_power, [_LOG_A, (-1.5, 0.0, 1.5)], ([-_LOG_LIMIT, -5], [_LOG_LIMIT, 5])),
}
