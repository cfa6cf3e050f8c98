"""The stored series that a scenario acts on."""

from collections.abc import Iterable

from busyhour.api.history.stored_series import Source
from busyhour.core.kpis import Kpi, KpiKind
from busyhour.db import Connection
from busyhour.db.history import series


def is_demand(kpi: Kpi) -> bool:
    """Whether the metric doubles when demand does, as a rate of failures doesn't."""
    return kpi.kind in (None, KpiKind.UTILIZATION) or not kpi.is_ratio


def own_series(tx: Connection, element_keys: Iterable[int], metric: str) -> list[Source]:
    keys = [stored.key for stored in series.of_elements(tx, element_keys, metric)]
    return [Source(*found) for found in series.with_elements(tx, keys)]
