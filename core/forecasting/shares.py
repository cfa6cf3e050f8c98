"""Shares, such as the utilisation of a cell's resource blocks, which can't pass 100%."""

import numpy as np

from busyhour.core.errors import Caveat
from busyhour.core.kpis import Kpi, KpiKind
from busyhour.core.kpis.units import is_share
from busyhour.core.series import Series

FULL = 100.0
UNDECLARED = Kpi()

_LARGEST_ROUNDING_ERROR = 5.0
_PINNED_FROM = 99.0
_RECENT_DAYS = 28
_RARE = 0.01
"""Of the values. So few are glitches or single bursts, and say nothing of the series."""


def ceiling_of(series: Series, kpi: Kpi = UNDECLARED) -> float | None:
    """As declared, or else 100 for a percentage, unless it is often above that, like several cores' load."""
    if kpi.kind:
        return kpi.ceiling
    if not is_share(series.unit):
        return None
    beyond = np.count_nonzero(series.values > FULL + _LARGEST_ROUNDING_ERROR)
    return FULL if beyond <= max(_RARE * np.count_nonzero(~np.isnan(series.values)), 1) else None


def pinned_caveats(series: Series, kpi: Kpi = UNDECLARED) -> tuple[Caveat, ...]:
    """A share that stands at 100% shows the capacity, not the demand."""
    if kpi.kind not in (None, KpiKind.UTILIZATION) or (ceiling := ceiling_of(series, kpi)) is None:
        return ()
    recent = series.values[~np.isnan(series.values)][-_RECENT_DAYS * series.grid.slots_per_day :]
    pinned = np.count_nonzero(recent >= _PINNED_FROM / FULL * ceiling)
    if pinned <= max(_RARE * recent.size, 1):
        return ()
    message = (
        f"{pinned:,} of the last {recent.size:,} values stand at 100%, so the demand beyond that is hidden; "
        "the true load and its growth are higher than they look"
    )
    return (Caveat("demand_hidden", message),)
