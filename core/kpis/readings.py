"""A KPI's values with their weights, and the one rule by which they are combined.

Every ratio is a quotient of two sums, over cells and over time alike. With values v and weights w:

    a rate, utilization or availability    Σ w v ÷ Σ w      (w = 1 without a weight)
    a throughput                           Σ w ÷ Σ (w ÷ v)  (the volume over the time that it took)
"""

from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.kpis.kinds import Kpi

_LARGEST_QUOTIENT = 1e60


class KpiReadings(NamedTuple):
    """A row for each element and a column for each period, with NaN for missing."""

    values: Floats
    weights: Floats | None = None
    """None for a KPI without a weight. Where it is 0 the value is NaN, though the element did report."""

    @classmethod
    def of(cls, kpi: Kpi, samples: Floats, weights: Floats | None) -> "KpiReadings":
        """From the samples of the KPI, or those of its numerator, and those of its weight.

        >>> rate = Kpi(weight="attempts", numerator="drops", scale=100)
        >>> KpiReadings.of(rate, np.array([1.0, 0, np.nan]), np.array([50.0, 0, 20]))
        KpiReadings(values=array([ 2., nan, nan]), weights=array([50.,  0., nan]))
        """
        if weights is None:
            return cls(samples)
        return cls.weighed(quotient(kpi.scale * samples, weights) if kpi.numerator else samples, weights)

    @classmethod
    def weighed(cls, values: Floats, weights: Floats) -> "KpiReadings":
        is_idle = weights == 0
        return cls(np.where(is_idle, np.nan, values), np.where(np.isnan(values) & ~is_idle, np.nan, weights))

    @property
    def reported(self) -> Bools:
        """Where there is all that it takes to count a period."""
        return ~np.isnan(self.values if self.weights is None else self.weights)

    def terms(self, kpi: Kpi) -> tuple[Floats, Floats]:
        """What each reading adds above and below the line of a mean; 0 and 0 if nothing."""
        values, weights = self.values, 1.0 if self.weights is None else self.weights
        # A volume that moved at a speed of 0 is a rounding error, which would make any mean 0.
        counts = self.reported & (values > 0 if kpi.is_harmonic else ~np.isnan(values))
        above, below = (
            (weights, quotient(weights, values)) if kpi.is_harmonic else (weights * values, weights)
        )
        return np.where(counts, above, 0), np.where(counts, below, 0)

    def over_cells(self, kpi: Kpi) -> "KpiReadings":
        """One row for all that reported in each period. `Totalling` also allows for those that did not.

        >>> rates = KpiReadings(np.array([[1.0], [1], [50]]), np.array([[1000.0], [1000], [2]]))
        >>> from busyhour.core.kpis import KpiKind
        >>> rates.over_cells(Kpi(KpiKind.FAILURE_RATE)).values.round(2)
        array([[1.05]])
        """
        above, below = (term.sum(axis=0, keepdims=True) for term in self.terms(kpi))
        has_any = self.reported.any(axis=0, keepdims=True)
        values = quotient(above, below) if kpi.is_ratio else np.where(has_any, above, np.nan)
        if self.weights is None:
            return KpiReadings(values)
        return KpiReadings(values, np.where(has_any, np.nansum(self.weights, axis=0), np.nan))

    def over_time(self, kpi: Kpi, starts: Ints) -> "KpiReadings":
        """Longer periods, which begin at the columns `starts`. One that lacks any of its parts is missing."""
        if starts.size == self.values.shape[-1]:
            return self
        above, below = (np.add.reduceat(term, starts, axis=-1) for term in self.terms(kpi))
        is_whole = np.logical_and.reduceat(self.reported, starts, axis=-1)
        values = np.where(is_whole, above if kpi.is_amount else quotient(above, below), np.nan)
        weights = None if self.weights is None else np.add.reduceat(self.weights, starts, axis=-1)
        return KpiReadings(values, weights)


def quotient(above: Floats | Ints | float, below: Floats | Ints) -> Floats:
    """NaN where there is nothing to divide by, or so little that later sums would overflow."""
    is_defined = _LARGEST_QUOTIENT * below > above
    result: Floats = np.divide(above, below, out=np.full(is_defined.shape, np.nan), where=is_defined)
    return result
