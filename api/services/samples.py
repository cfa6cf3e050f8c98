"""Reading history back, and deleting it."""

from busyhour.api.alarms.changes import clear_all
from busyhour.api.context import Context
from busyhour.api.schemas.common import or_nulls
from busyhour.api.schemas.elements import stored_settings
from busyhour.api.schemas.samples import Erased, Samples, SamplesQuery
from busyhour.api.schemas.stored import HistoryQuery
from busyhour.api.services.call_records import CALL_METRICS, forget_calls
from busyhour.api.services.history import Source, source_of
from busyhour.core.series import CALLS, format_span, parse_interval
from busyhour.core.series.coarsening import Aggregate, coarsen
from busyhour.db import Connection, alarms, calls, elements, samples, series


def read_samples(context: Context, element_id: str, query: SamplesQuery) -> Samples:
    with context.database.reading() as tx:
        element = elements.get(tx, element_id)
        source = source_of(tx, element, query.metric)
        first, end = source.slots(query) if source else (0, 0)
        found = source.read(tx, first, end) if source and first < end else None
    unit, aggregate = stored_settings(element.settings).unit_of(query.metric), None
    if found and query.interval:
        aggregate = query.aggregate or (Aggregate.SUM if unit == CALLS else Aggregate.MEAN)
        found = coarsen(found, parse_interval(query.interval), aggregate)
    return Samples(
        element=element.id,
        metric=query.metric,
        unit=unit,
        interval=format_span(found.grid.interval_s) if found else None,
        aggregate=aggregate,
        timestamps=found.grid.timestamps() if found else [],
        values=or_nulls(found.values) if found else [],
    )


def delete_samples(context: Context, element_id: str, query: HistoryQuery) -> Erased:
    with context.database.writing() as tx:
        element = elements.get(tx, element_id, locked=True)
        metrics = [query.metric]
        if query.metric in CALL_METRICS and calls.log_of(tx, element.key):
            # Counts and Erlangs go together, or importing the calls again would double the one that stayed.
            metrics = list(CALL_METRICS)
            forget_calls(tx, element, query)
        sources = [source for metric in metrics if (source := source_of(tx, element, metric))]
        return Erased(
            deleted=sum(erase(tx, source, *source.slots(query), context.now_s()) for source in sources)
        )


def erase(tx: Connection, source: Source, first: int, end: int, now_s: int) -> int:
    """Delete slots of a series whose element is locked. With its last sample go the series and its models."""
    if first >= end:
        return 0
    deleted, any_left = samples.erase(tx, source.stored, first, end)
    if not any_left:
        raised = alarms.open_of(tx, [source.element.key])
        clear_all(tx, [alarm for alarm in raised if alarm.metric == source.stored.metric], now_s)
        series.delete(tx, source.stored.key)
    return deleted
