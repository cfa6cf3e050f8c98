"""The distributions of counts and gaps that a curve implies, beside those of a constant rate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from busyhour.core.arrays import Floats
from busyhour.core.loss.curves import Curve

_BINS = 80


@dataclass(frozen=True)
class CountDistribution:
    """The probability of each `width` whole counts from `calls` on."""

    calls: Floats
    width: int
    matched: Floats
    poisson: Floats
    observed: Floats | None


@dataclass(frozen=True)
class GapDensities:
    """Densities per second, at the middles of even bins."""

    time_s: Floats
    gap: Floats
    wait: Floats
    exponential: Floats
    observed: Floats | None


def count_distribution(curve: Curve, scale: float, counts: Floats | None) -> CountDistribution:
    """P(r) = ∫ λ^r e^(-λ) / r!, where λ is `scale` times the curve."""
    rates, shares = curve.levels(64)
    means, time_below = scale * rates, shares.cumsum() - shares / 2
    low, high = np.interp([1e-3, 1 - 1e-3], time_below, means).tolist()
    first, last = max(math.floor(low - 4 * math.sqrt(low)), 0), math.ceil(high + 4 * math.sqrt(high)) + 3
    width = math.ceil((last - first) / _BINS)
    edges = np.arange(first, last + width, width, dtype=float)

    def poisson_below(mean: Floats | float) -> Floats:
        return np.where(edges > 0, pdtr(np.maximum(edges - 1, 0), mean), 0)

    if high - low > 60 * math.sqrt(high):  # Poisson's own spread is far less than a bin, and than the nodes'
        below = np.interp(edges, means, time_below, left=0)
    else:
        below = shares @ poisson_below(means[:, None])
    observed = None if counts is None else np.histogram(counts, edges - 0.5)[0] / counts.size
    poisson = np.diff(poisson_below(float(means @ shares)))
    return CountDistribution(edges[:-1], width, np.diff(below).clip(0), poisson.clip(0), observed)


def gap_densities(curve: Curve, scale: float, gaps_s: Floats | None) -> GapDensities:
    """Between calls, ∫λ²e^(-λt) / ∫λ; from an arbitrary instant to the next call, ∫λe^(-λt).

    λ is `scale` times the curve, in calls a second.
    """
    rates, shares = curve.levels()
    per_s = scale * rates
    mean = float(per_s @ shares)
    edges = np.linspace(0, 6 / mean, _BINS + 1)
    time_s = (edges[1:] + edges[:-1]) / 2
    waits = per_s * np.exp(-time_s[:, None] * per_s)
    observed = None if gaps_s is None else np.histogram(gaps_s, edges)[0] / (gaps_s.size * edges[1])
    return GapDensities(
        time_s, waits @ (shares * per_s / mean), waits @ shares, mean * np.exp(-mean * time_s), observed
    )
