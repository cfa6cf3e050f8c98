"""The kinds of KPI, and all that follows from a metric's declaration."""

from dataclasses import dataclass
from enum import StrEnum

from busyhour.core.kpis import units


class KpiKind(StrEnum):
    TRAFFIC = "traffic"
    COUNT = "count"
    GAUGE = "gauge"
    UTILIZATION = "utilization"
    THROUGHPUT = "throughput"
    SUCCESS_RATE = "success_rate"
    FAILURE_RATE = "failure_rate"
    AVAILABILITY = "availability"
    AVERAGE = "average"


SUMMED = frozenset({KpiKind.TRAFFIC, KpiKind.COUNT, KpiKind.GAUGE})
"""The kinds that are summed over cells. Only these can weigh another metric."""
_BETTER_WHEN_HIGHER = frozenset({KpiKind.THROUGHPUT, KpiKind.SUCCESS_RATE, KpiKind.AVAILABILITY})


@dataclass(frozen=True)
class Kpi:
    """What a metric is. One that is not declared has no kind, and only its unit tells how it adds up.

    >>> drops = Kpi(KpiKind.FAILURE_RATE, "%", weight="calls")
    >>> drops.is_ratio, drops.ceiling, drops.lower_is_worse
    (True, 100.0, False)
    """

    kind: KpiKind | None = None
    unit: str | None = None
    weight: str | None = None
    """The metric that holds its attempts or its volume."""
    numerator: str | None = None
    """With one, it has no samples of its own: it is `scale` × that metric ÷ `weight`."""
    limit: float | None = None
    """In its unit: a floor if `lower_is_worse`, and otherwise a ceiling."""
    scale: float = 1.0

    @property
    def is_ratio(self) -> bool:
        """Whether it is averaged over cells, and not summed."""
        return units.is_share(self.unit) if self.kind is None else self.kind not in SUMMED

    @property
    def is_amount(self) -> bool:
        """Whether it is summed over time, and not averaged."""
        if self.kind is KpiKind.TRAFFIC:
            return not units.is_intensity(self.unit)
        return units.is_amount(self.unit) if self.kind is None else self.kind is KpiKind.COUNT

    @property
    def is_harmonic(self) -> bool:
        """Whether its weight is a volume, so that its mean is the whole volume over the whole time."""
        return self.kind is KpiKind.THROUGHPUT and self.weight is not None and self.numerator is None

    @property
    def is_traffic(self) -> bool:
        """Whether a fall in it is traffic lost. A metric that is not declared is taken for traffic."""
        return self.kind in (None, KpiKind.TRAFFIC)

    @property
    def lower_is_worse(self) -> bool:
        """Which way is bad, and so whether a limit is a floor."""
        return self.kind in _BETTER_WHEN_HIGHER

    @property
    def ceiling(self) -> float | None:
        """The most that a declared share can be: 100 in percent, or else 1. No metric is below 0."""
        if self.kind in (None, KpiKind.THROUGHPUT, KpiKind.AVERAGE, *SUMMED):
            return None
        return 100.0 if units.is_share(self.unit) else 1.0

    @property
    def mbps(self) -> float:
        """What one of a throughput's unit is in Mbit/s. A unit that is not known is taken for Mbit/s."""
        return (units.bits_per_second_in(self.unit) or 1e6) / 1e6


def scale_of_counters(unit: str | None, numerator_unit: str | None, weight_unit: str | None) -> float:
    """What turns a ratio of two counters into a unit.

    >>> scale_of_counters("%", None, None), scale_of_counters("Mbit/s", "MB", "s")
    (100.0, 8.0)
    """
    bits, seconds = units.bits_in(numerator_unit), units.seconds_in(weight_unit)
    if bits and seconds and (speed := units.bits_per_second_in(unit)):
        return bits / seconds / speed
    return 100.0 if units.is_share(unit) else 1.0
