"""Signs that a metric is not what it is taken for."""

from collections.abc import Iterator

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, quoted
from busyhour.core.kpis.kinds import Kpi, KpiKind
from busyhour.core.kpis.suggestions import ROUNDING, Column
from busyhour.core.kpis.titles import Title

_NEARLY_FULL = 90.0


def range_caveats(metric: str, kpi: Kpi, values: Floats) -> Iterator[Caveat]:
    """Of a declared share whose values don't fit its unit."""
    if kpi.ceiling is None or not (largest := float(np.fmax.reduce(values, axis=None, initial=0))):
        return
    if largest > ROUNDING * kpi.ceiling:
        remedy = (
            "Check its kind and its counters"
            if kpi.ceiling > 1
            else "If it is in percent, give it the unit %"
        )
        message = (
            f"{quoted(metric)} reaches {largest:g}, but is declared as a share that ends at {kpi.ceiling:g}. "
            f"{remedy}. The values are kept and used as they are."
        )
        yield Caveat("share_out_of_range", message)
    elif kpi.lower_is_worse and largest <= 1 < kpi.ceiling:
        message = (
            f"{quoted(metric)} is declared in percent, but none of these values is above 1. "
            "If they are fractions, give it the unit 'fraction'."
        )
        yield Caveat("fractions_as_percent", message)


def summed_ratio_caveats(
    metric: str, kpi: Kpi, totals: Floats, cells: Ints | int, unit_above: str | None
) -> Iterator[Caveat]:
    """Of a metric that is not declared, and so is summed over cells. `unit_above` is that of their group."""
    if kpi.kind or kpi.is_ratio or kpi.is_amount or not (is_known := ~np.isnan(totals)).any():
        return
    column, title = (
        Column.of((totals / cells)[is_known]),
        Title.read(f"{metric} ({unit_above or kpi.unit or ''})"),
    )
    kind = title.kind(are_counts=bool(np.mean(totals[is_known] % 1 == 0) > 0.5))
    stands_near_full = column.median >= _NEARLY_FULL and abs(column.largest - 100) < 0.1
    if Kpi(kind).is_ratio or (
        kind in (None, KpiKind.COUNT) and stands_near_full and not kpi.unit and metric != KpiKind.TRAFFIC
    ):
        message = (
            f"{quoted(metric)} looks like a rate or an average, but it is not declared, so the cells' values "
            "were summed. Declare its kind in the setting metrics, on this element or above it."
        )
        yield Caveat("undeclared_rate", message)
