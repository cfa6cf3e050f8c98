"""Reading samples back."""

from dataclasses import replace

import numpy as np

from busyhour.api.context import Context
from busyhour.api.conventions.fields import caveats, or_nulls
from busyhour.api.history.doubts import weight_caveats
from busyhour.api.history.schemas import Samples, SamplesQuery
from busyhour.api.history.sources import own_or_total
from busyhour.api.history.stored_series import Source
from busyhour.api.history.totals import GroupTotal
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import reserve
from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.kpis import KpiReadings
from busyhour.core.kpis.doubts import range_caveats
from busyhour.core.kpis.readings import quotient
from busyhour.core.series import CALLS, Series, format_span, parse_interval
from busyhour.core.series.coarsening import Aggregate, Coarser, coarsen
from busyhour.db import Connection
from busyhour.db.network import elements

_BYTES_A_SAMPLE = 330
"""As a number and a timestamp, in lists and in the reply's text."""


def read_samples(context: Context, element_id: str, query: SamplesQuery) -> Samples:
    with context.database.reading() as tx:
        element = elements.get(tx, element_id)
        source = own_or_total(tx, element, query.metric)
        found, weights = _read(tx, source, query) if source else (None, None)
    kpi = source.kpi if source else stored_settings(element.settings).kpi(query.metric)
    unit, aggregate, coverage = kpi.unit, None, None
    if source and found and query.interval:
        is_summed = kpi.is_amount if kpi.kind else unit == CALLS
        aggregate = query.aggregate or (Aggregate.SUM if is_summed else Aggregate.MEAN)
        found, coverage = _coarsened(source, found, weights, parse_interval(query.interval), aggregate)
    return Samples(
        element=element.id,
        metric=query.metric,
        unit=unit,
        interval=format_span(found.grid.interval_s) if found else None,
        aggregate=aggregate,
        timestamps=found.grid.timestamps() if found else [],
        values=or_nulls(found.values) if found else [],
        coverage=coverage,
        warnings=caveats(found.warnings) if found else [],
    )


def _read(tx: Connection, source: Source, query: SamplesQuery) -> tuple[Series | None, Floats | None]:
    """An element's own samples come whole or are refused. A large group's total starts later by default."""
    first, end, cut = source.latest(query) if source.is_total else (*source.slots(query), ())
    if first == end:
        return None, None
    stored_s = source.stored.interval_s
    size = source.stored.lattice.grid(first, end, source.settings.calendar).size
    shown = size * stored_s // max(parse_interval(query.interval) if query.interval else 0, stored_s)
    reserve(
        "the samples",
        (100 if source.kpi.weight else 40) * size + _BYTES_A_SAMPLE * shown,
        "give from and to, or a longer interval",
    )
    found, weights = source.read_weighted(tx, first, end)
    doubts = () if isinstance(source, GroupTotal) else range_caveats(query.metric, source.kpi, found.values)
    return replace(found, warnings=(*cut, *found.warnings, *doubts)), weights


def _coarsened(
    source: Source, found: Series, weights: Floats | None, interval_s: int, aggregate: Aggregate
) -> tuple[Series, list[float]]:
    kpi, longer = source.kpi, Coarser.over(found.grid, interval_s)
    coarse, reported = coarsen(found, interval_s, aggregate), ~np.isnan(found.values)
    if weights is not None and aggregate is Aggregate.MEAN and interval_s > found.grid.interval_s:
        readings = KpiReadings.weighed(found.values, weights)
        above, below = (np.add.reduceat(term, longer.starts) for term in readings.terms(kpi))
        coarse, reported = replace(coarse, values=quotient(above, below)), readings.reported
    doubts = [] if isinstance(source, GroupTotal) else [*weight_caveats([source])]
    if kpi.kind and kpi.is_ratio and aggregate is Aggregate.SUM:
        message = f"A sum of values of the kind {kpi.kind} means nothing; leave out aggregate."
        doubts.append(Caveat("summed_rate", message))
    return replace(coarse, warnings=(*coarse.warnings, *doubts)), longer.coverage(reported).tolist()
