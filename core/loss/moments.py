"""Moments of counts, gaps and loads, and the sampling noise between a rate and what is measured of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammainc

from busyhour.core.arrays import Floats


@dataclass(frozen=True)
class Moments:
    """The first one to four moments, kept as cumulants, since raw ones cancel when the mean is large.

    >>> Moments.from_raw([10, 120]).peakedness
    2.0
    """

    cumulants: tuple[float, ...]

    @classmethod
    def from_raw(cls, raw: Sequence[float], about: float = 0.0) -> Self:
        """From E[X - about], E[(X - about)²]..."""
        found: list[float] = []
        for n, moment in enumerate(raw):
            found.append(moment - sum(math.comb(n, k) * found[k] * raw[n - 1 - k] for k in range(n)))
        return cls((found[0] + about, *found[1:]))

    @classmethod
    def of(cls, values: Floats, shares: Floats | None = None) -> Self:
        mean = float(np.average(values, weights=shares))
        weights = np.full(values.size, 1 / values.size) if shares is None else shares
        away = values - mean
        squares = away * away
        central = (weights @ squares, weights @ (squares * away), weights @ (squares * squares))
        return cls.from_raw([0.0, *map(float, central)], mean)

    @property
    def order(self) -> int:
        return len(self.cumulants)

    @property
    def mean(self) -> float:
        return self.cumulants[0]

    @property
    def variance(self) -> float | None:
        return self.cumulants[1] if self.order > 1 else None

    @property
    def peakedness(self) -> float | None:
        return self.cumulants[1] / self.mean if self.order > 1 and self.mean > 0 else None

    @property
    def skewness(self) -> float | None:
        return self._standardised(3)

    @property
    def excess(self) -> float | None:
        return self._standardised(4)

    @property
    def raw(self) -> list[float]:
        raw = [1.0]
        for n in range(self.order):
            raw.append(sum(math.comb(n, k) * self.cumulants[k] * raw[n - k] for k in range(n + 1)))
        return raw[1:]

    @property
    def relative(self) -> list[float]:
        """M_n = E[Xⁿ] / E[X]ⁿ; none if the mean is zero."""
        return [moment / self.mean**n for n, moment in enumerate(self.raw, 1)] if self.mean > 0 else []

    def _standardised(self, n: int) -> float | None:
        if self.order < n or self.cumulants[1] <= (1e-12 * self.mean) ** 2:
            return None
        return float(self.cumulants[n - 1] / self.cumulants[1] ** (n / 2))


@dataclass(frozen=True)
class Noise:
    """At a steady rate λ, the second to fourth cumulants of a measurement are these multiples of λ."""

    second: float
    third: float
    fourth: float

    @classmethod
    def of_mean_traffic(cls, holding_time_s: float, interval_s: float) -> Self:
        """For Erlangs averaged over an interval T, with exponential holding times h.

        The variance is about 2h/T times the load when T is long, and nears a count's when it is short.

        >>> round(Noise.of_mean_traffic(90, 3600).second, 3)
        0.049
        """
        r = holding_time_s / interval_s
        return cls(
            *(
                float(math.factorial(n + 1) * r**n * (gammainc(n, 1 / r) - n * r * gammainc(n + 1, 1 / r)))
                for n in (1, 2, 3)
            )
        )

    def added_to(self, rate: Moments) -> Moments:
        """The moments of the measurement, given those of the rate."""
        return Moments(tuple(k + self._part(rate.cumulants[:n]) for n, k in enumerate(rate.cumulants)))

    def taken_from(self, measured: Moments) -> Moments:
        """The moments of the rate, given those of the measurement. Its variance may come out negative."""
        rate: list[float] = []
        for cumulant in measured.cumulants:
            rate.append(cumulant - self._part(rate))
        return Moments(tuple(rate))

    def _part(self, lower: Sequence[float]) -> float:
        """What noise adds to a cumulant, from the rate's lower ones, by the law of total cumulance."""
        weights = (
            (),
            (self.second,),
            (self.third, 3 * self.second),
            (self.fourth, 3 * self.second**2 + 4 * self.third, 6 * self.second),
        )[len(lower)]
        return sum(weight * cumulant for weight, cumulant in zip(weights, lower, strict=True))


POISSON = Noise(1, 1, 1)
"""The noise of a count. Its weights above are the Stirling numbers that join factorial and raw moments."""
NO_NOISE = Noise(0, 0, 0)


def gap_moments(rates: Floats, shares: Floats) -> Moments:
    """Of the time between calls: n! ∫λ^(1-n) / ∫λ. Rates must be positive."""
    mean = rates @ shares
    return Moments.from_raw(
        [float(math.factorial(n) * shares @ rates ** (1 - n) / mean) for n in range(1, 5)]
    )


def wait_moments(rates: Floats, shares: Floats) -> Moments:
    """Of the time from an arbitrary instant to the next call: n! ∫λ^(-n). Rates must be positive."""
    return Moments.from_raw([float(math.factorial(n) * shares @ rates**-n) for n in range(1, 5)])
